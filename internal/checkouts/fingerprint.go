package checkouts

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
)

// Fingerprints recognise the tokens that have been sent for a checkout, without
// holding them. Each is a short hash of one long word. They are a stored format.
type Fingerprints []string

const maxFingerprints = 200

var (
	longWord   = regexp.MustCompile(`[\w-]{12,}`)
	jsonString = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)
)

func fingerprint(word []byte) string { return fmt.Sprintf("%.6x", sha256.Sum256(word)) }

// With adds the words of some credentials. A word of the reviewed checkout, such
// as its id in a binding, is no secret. A number could be guessed from its hash.
func (f Fingerprints) With(credentials []string, reviewed json.RawMessage) Fingerprints {
	f = slices.Clone(f)
	for _, word := range longWord.FindAll([]byte(strings.Join(credentials, " ")), -1) {
		isMixed := bytes.ContainsAny(word, "0123456789") && len(bytes.Trim(word, "0123456789-")) > 0
		if mark := fingerprint(word); isMixed && !bytes.Contains(reviewed, word) && !slices.Contains(f, mark) {
			f = append(f, mark)
		}
	}
	return f[max(len(f)-maxFingerprints, 0):]
}

// Redact returns data, which is co's JSON, without the words that f recognises.
// Links and the order's name stay whole, since they must go on working.
func (f Fingerprints) Redact(co *checkout.Checkout, data json.RawMessage) json.RawMessage {
	if len(f) == 0 {
		return data
	}
	var orderName []byte
	if co.Order != nil {
		orderName = []byte(co.Order.ID + " " + co.Order.Label)
	}
	redact := func(word []byte) []byte {
		if slices.Contains(f, fingerprint(word)) && !bytes.Contains(orderName, word) {
			return []byte(Redacted)
		}
		return word
	}
	clean := jsonString.ReplaceAllFunc(data, func(text []byte) []byte {
		if bytes.HasPrefix(text, []byte(`"http`)) {
			return text
		}
		return longWord.ReplaceAllFunc(text, redact)
	})
	switch {
	case bytes.Equal(clean, data), !json.Valid(clean): // a word can begin inside an escape
		return data
	case co.SignedJSON() != nil:
		return withoutSignedReply(clean)
	}
	return clean
}
