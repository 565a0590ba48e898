package failures

import (
	"encoding/json"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Businesses quote requests in their errors, and errors end up in logs.

// private lists the members whose contents never appear in an error's text.
var private = map[string]bool{
	"credential": true, "buyer": true, "destinations": true, "billing_address": true, "signals": true,
	"risk_signals": true, "ap2": true, "token": true, "cart_id": true, "platform_reference": true,
	"postal_code": true, "intent": true, "attribution": true,
}

// SecretsIn lists the private values of a request's body.
func SecretsIn(request []byte) (secrets []string) {
	var walk func(v any, inside bool)
	walk = func(v any, inside bool) {
		switch v := v.(type) {
		case string:
			if inside {
				secrets = append(secrets, v)
			}
		case []any:
			for _, element := range v {
				walk(element, inside)
			}
		case map[string]any:
			if isShopPay(v) {
				walk(v["id"], true)
			}
			for name, member := range v {
				if c, ok := member.(map[string]any); ok && name == "credential" {
					walk(c["source"], true)
				}
				if name != "type" && name != "source" {
					walk(member, inside || private[name])
				}
			}
		}
	}
	var body any
	if json.Unmarshal(request, &body) == nil {
		walk(body, false)
	}
	return secrets
}

// isShopPay reports whether an object is an instrument whose id may be its token.
func isShopPay(object map[string]any) bool {
	return object["type"] == "shop_pay" || object["handler_id"] == "shop_pay"
}

// looksPrivate matches what a business may quote from earlier requests: an
// email address, a card number, or the key in a Shopify id.
var looksPrivate = regexp.MustCompile(`[\w.+-]+@[\w-]+\.[\w.-]+|\b\d(?:[ -]?\d){12,18}\b|\b(?:key|cart)=[\w%=-]+`)

// Scrub removes secrets and control characters, and shortens the text.
func Scrub(text string, secrets []string, limit int) string {
	text = looksPrivate.ReplaceAllString(redact(text, secrets, 16*limit), "[redacted]")
	words := strings.FieldsFunc(strings.ToValidUTF8(text, ""), func(r rune) bool { return !unicode.IsPrint(r) || r == ' ' })
	if text = strings.Join(words, " "); len(text) > limit {
		text = strings.ToValidUTF8(text[:limit], "") + "…"
	}
	return text
}

// redact returns the first size bytes of text with the secrets replaced. It
// reads no further, since both can be as long as the business likes.
func redact(text string, secrets []string, size int) string {
	const shortest = 3 // shorter ones hide nothing, and would match everywhere
	byStart := map[string][]string{}
	for _, secret := range secrets {
		for _, s := range Spellings(secret) {
			if len(s) >= shortest {
				byStart[s[:shortest]] = append(byStart[s[:shortest]], s)
			}
		}
	}
	var out strings.Builder
	for text != "" && out.Len() < size {
		longest := 0
		for _, s := range byStart[text[:min(len(text), shortest)]] {
			if len(s) > longest && strings.HasPrefix(text, s) {
				longest = len(s)
			}
		}
		if longest > 0 {
			out.WriteString("[redacted]")
		} else {
			out.WriteByte(text[0])
		}
		text = text[max(longest, 1):]
	}
	return out.String()
}

var (
	// run is a part of a token that any escaping leaves as it is.
	run = regexp.MustCompile(`[A-Za-z0-9]{8,}`)
	// noWord matches a run that is unlikely to be a word or a number of the business's own.
	noWord = regexp.MustCompile(`[a-z][A-Z]|[A-Za-z][0-9]|[0-9][A-Za-z]|.{20}`)
)

// Spellings lists the ways in which a secret is quoted. A token may itself be
// JSON, and is then escaped inside a request.
func Spellings(secret string) []string {
	encoded, _ := json.Marshal(secret) // a string always encodes
	inJSON, inGo := string(encoded[1:len(encoded)-1]), strconv.Quote(secret)
	all := []string{
		secret, strings.ToLower(secret), inGo[1 : len(inGo)-1], inJSON, url.QueryEscape(secret), url.PathEscape(secret),
		strings.ReplaceAll(inJSON, "/", `\/`), // PHP's JSON
		strings.ReplaceAll(secret, `\`, `\\`), // Python's repr
	}
	for _, part := range run.FindAllString(secret, -1) {
		if noWord.MatchString(part) {
			all = append(all, part)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// ScrubCode is Scrub for an error's code, which programs compare. A short word
// such as a name can be part of any code by chance, and is left.
func ScrubCode(code string, secrets []string) string {
	isShortWord := func(s string) bool {
		return len(s) < 12 && !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsLetter(r) })
	}
	return Scrub(code, slices.DeleteFunc(slices.Clone(secrets), isShortWord), 80)
}
