package checkouts

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/ucpkit/ucpkit/checkout"
)

// Fingerprints recognise the tokens that have been sent for a checkout, without
// holding them. Each stands for one long word: it is a short hash of the word's
// end, or for a number, whose hash could be reversed, its length and last four
// digits. They are a stored format.
type Fingerprints []string

const (
	maxFingerprints = 200
	tailLength      = 12
)

var (
	longWord    = regexp.MustCompile(`[\w-]{12,}`)
	longNumber  = regexp.MustCompile(`\d{12,}`)
	startOfTime = regexp.MustCompile(`^\d{4}-\d\d-\d\dT\d\d$`)
	jsonValue   = regexp.MustCompile(`"(?:[^"\\]|\\.)*"(?:\s*:)?|\d{12,}`) // a string, a member's name, or a long number
	jwt         = regexp.MustCompile(`eyJ[\w-]+(?:\.[\w-]*){2,4}`)
	wholeLink   = regexp.MustCompile(`^https?://\S+$`)
)

func markOfTail(tail string) string {
	sum := sha256.Sum256([]byte(tail))
	return hex.EncodeToString(sum[:6])
}

func markOfNumber(digits string) string { return fmt.Sprint(len(digits), ":", digits[len(digits)-4:]) }

// markOf returns "" for a word that is no secret, such as the checkout's id in a binding.
func markOf(word string, reviewed []byte) string {
	switch {
	case !strings.ContainsAny(word, "0123456789"), startOfTime.MatchString(word), bytes.Contains(reviewed, []byte(word)):
		return ""
	case longNumber.FindString(word) == word:
		return markOfNumber(word)
	}
	end := len(word)
	for end > tailLength && bytes.Contains(reviewed, []byte(word[end-tailLength:end])) {
		end--
	}
	return markOfTail(word[end-tailLength : end])
}

// ownPart returns the part of a JWT that no other has, which is usually its signature.
// Unrelated ones share their headers, and the ends of their claims.
func ownPart(token string) string {
	for _, part := range slices.Backward(strings.Split(token, ".")[1:]) {
		if len(part) >= tailLength && markOf(part, nil) != "" {
			return part
		}
	}
	return token
}

// With adds the words of some credentials.
func (f Fingerprints) With(credentials []string, reviewed json.RawMessage) Fingerprints {
	f = slices.Clone(f)
	for _, word := range longWord.FindAllString(jwt.ReplaceAllStringFunc(strings.Join(credentials, " "), ownPart), -1) {
		if mark := markOf(word, reviewed); mark != "" && !slices.Contains(f, mark) {
			f = append(f, mark)
		}
	}
	return f[max(len(f)-maxFingerprints, 0):]
}

// credentialHeader leaves out a header such as X-Merchant-Id, whose value a checkout may need.
var credentialHeader = regexp.MustCompile(`(?i)auth|key|token|secret|password|cookie`)

// WithHeader adds the words of a request's credentials.
func (f Fingerprints) WithHeader(h http.Header) Fingerprints {
	for name, values := range h {
		if credentialHeader.MatchString(name) && name != "Idempotency-Key" {
			f = f.With(values, nil)
		}
	}
	return f
}

// Redact returns data, which is co's JSON, without the words that hold a token.
// Links, co's id and terms, the order's name and the words of the reviewed
// checkout stay whole, since they must go on working.
func (f Fingerprints) Redact(co *checkout.Checkout, data, reviewed json.RawMessage) json.RawMessage {
	if len(f) == 0 {
		return data
	}
	order := cmp.Or(co.Order, &checkout.Order{})
	terms := sync.OnceValue(func() string { return strings.Join(TermsInWords(co), " ") })
	redact := func(word string) string {
		if !f.isIn(word) || bytes.Contains(reviewed, []byte(word)) || strings.Contains(terms(), word) {
			return word
		}
		return Redacted
	}
	redactWhole := func(token string) string {
		if part := ownPart(token); redact(part) != part {
			return Redacted
		}
		return token
	}
	distinct := distinctNames(data)
	clean := jsonValue.ReplaceAllFunc(data, func(found []byte) []byte {
		if isNumber := found[0] != '"'; isNumber && redact(string(found)) == Redacted {
			return []byte("0")
		}
		quoted, isName := bytes.CutSuffix(found, []byte(":"))
		var text string
		if len(quoted) < tailLength || json.Unmarshal(quoted, &text) != nil {
			return found
		}
		if text == order.ID || text == order.Label || wholeLink.MatchString(text) {
			return found
		}
		switch redacted := longWord.ReplaceAllStringFunc(jwt.ReplaceAllStringFunc(text, redactWhole), redact); {
		case redacted == text:
			return found
		case isName:
			quoted, _ = json.Marshal(distinct(redacted)) // a string
			return append(quoted, ':')
		default:
			quoted, _ = json.Marshal(redacted)
			return quoted
		}
	})
	if co.SignedJSON() != nil && !bytes.Equal(clean, data) {
		return withoutSignedReply(clean)
	}
	return clean
}

// distinctNames returns a function that numbers a redacted name, so that it is like no
// other in data. A checkout with two members of one name could not be read back.
func distinctNames(data []byte) func(name string) string {
	taken := sync.OnceValue(func() map[string]bool {
		names := map[string]bool{}
		for _, found := range jsonValue.FindAll(data, -1) {
			var name string
			if quoted, isName := bytes.CutSuffix(found, []byte(":")); isName && json.Unmarshal(quoted, &name) == nil {
				names[name] = true
			}
		}
		return names
	})
	count := 0
	return func(name string) string {
		for {
			count++
			if numbered := fmt.Sprint(name, " ", count); !taken()[numbered] {
				return numbered
			}
		}
	}
}

func (f Fingerprints) isIn(word string) bool {
	for _, digits := range longNumber.FindAllString(word, -1) {
		if slices.Contains(f, markOfNumber(digits)) {
			return true
		}
	}
	for end := tailLength; end <= len(word); end++ { // a token may be joined to other text
		if slices.Contains(f, markOfTail(word[end-tailLength:end])) {
			return true
		}
	}
	return false
}
