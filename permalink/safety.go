package permalink

import (
	"errors"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

func isText(s string) bool { return utf8.ValidString(s) && !strings.ContainsFunc(s, unicode.IsControl) }
func isBlank(r rune) bool  { return unicode.IsSpace(r) || unicode.IsControl(r) }

// Names are matched in lower case and without punctuation.
var (
	secretName = regexp.MustCompile(
		`(token|secret|password|passwd|credential|mandate|apikey|privatekey|authorization|cookie|sessionid|cardnumber|cryptogram)s?$|^(ap2|cvc|cvv|otp|jwt|bearer)$`)
	secretValue   = regexp.MustCompile(`(?i:^bearer \S{8})|\beyJ[\w-]{8,}\.[\w-]*\.[\w-]{8,}`)
	personalName  = regexp.MustCompile(`(email|emailaddress|phone|phonenumber|firstname|lastname|fullname|streetaddress)$`)
	personalValue = regexp.MustCompile(`[\w.+-]@[\w-]+\.[A-Za-z]{2,}`)
)

// A param is a query parameter. path is its name as JSON Pointer tokens.
type param struct {
	path  []string
	value string
}

func (p param) named(pattern *regexp.Regexp) bool {
	return slices.ContainsFunc(p.path, func(token string) bool {
		return pattern.MatchString(strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) || unicode.IsDigit(r) {
				return unicode.ToLower(r)
			}
			return -1
		}, token))
	})
}

// is reports whether the path begins with a pattern, in which "*" is any token.
func (p param) is(patterns ...string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		want := strings.Split(pattern, "/")
		return len(p.path) >= len(want) && slices.EqualFunc(p.path[:len(want)], want, func(a, b string) bool { return a == b || b == "*" })
	})
}

// secret counts a cart's id too: whoever has it can read and change the cart.
func (p param) secret() bool {
	return p.is("payment/instruments", "cart_id") || p.named(secretName) || secretValue.MatchString(p.value)
}

func (p param) personal() bool {
	return p.is("buyer", "context/intent", "fulfillment/methods/*/destinations") || p.named(personalName) || personalValue.MatchString(p.value)
}

// unlinkable is what belongs to a business, to one session, or to a completion.
func (p param) unlinkable() bool {
	return p.is("ucp", "id", "status", "currency", "totals", "messages", "actions", "links", "policies", "expires_at", "continue_url",
		"order", "loyalty", "signals", "buyer/consent", "payment", "platform_reference", "affiliate_attribution", "_ucpkit",
		"line_items/*/id", "line_items/*/parent_id",
		"fulfillment/methods/*/id", "fulfillment/methods/*/line_item_ids", "fulfillment/methods/*/groups")
}

// checkContinueTo accepts only a path that stays on the business's origin, and
// returns the parameters inside it, which leak like any other.
func checkContinueTo(path string) (inside []param, _ error) {
	errUnsafe := errors.New("continue_to must be a path that begins with a slash, with no double slash, scheme, backslash, space or control character")
	u, err := url.Parse(path)
	// Two slashes are refused anywhere in the path: "/a/..//host" resolves to "//host".
	if err != nil || !strings.HasPrefix(path, "/") || strings.HasPrefix(path, "//") || strings.Contains(u.Path, "//") ||
		strings.Contains(path, "://") || !isText(path) || strings.ContainsFunc(path, isBlank) || strings.Contains(path+u.Path, `\`) {
		return nil, errUnsafe
	}
	inside = []param{{value: u.Path}}
	for _, pair := range strings.FieldsFunc(u.RawQuery+"&"+u.EscapedFragment(), func(r rune) bool { return r == '&' || r == ';' }) {
		if decoded, err := url.QueryUnescape(pair); err == nil {
			pair = decoded
		}
		name, value, _ := strings.Cut(pair, "=")
		inside = append(inside, param{pointer(name), value})
	}
	return inside, nil
}
