// Package sdjwt reads and writes SD-JWTs (RFC 9901), and the chains of them by
// which AP2 delegates. Its errors quote nothing from a token.
package sdjwt

import (
	"bytes"
	"crypto"
	_ "crypto/sha256" // for hashes
	_ "crypto/sha512"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/wire"
)

const (
	maxBytes = 64 << 20 // a mandate holds its checkout twice, in base64
	maxDepth = 160      // a checkout's 128, and what is around it
	maxLinks = 8
)

// An Object is a JSON object whose numbers are json.Numbers.
type Object = map[string]any

// payloadClaim holds what a token delegates.
const payloadClaim = "delegate_payload"

// A Hash is a value of _sd_alg.
type Hash string

// SHA256 is the default, and what this package writes.
const SHA256 Hash = "sha-256"

var hashes = map[Hash]crypto.Hash{SHA256: crypto.SHA256, "sha-384": crypto.SHA384, "sha-512": crypto.SHA512}

// Digest returns the hash of text in base64url.
func (h Hash) Digest(text string) string {
	sum := hashes[h].New()
	sum.Write([]byte(text))
	return jose.B64.EncodeToString(sum.Sum(nil))
}

// A Token is one SD-JWT, parsed and not yet verified.
type Token struct {
	JWS *jose.JWS
	// JWT is the signed part alone.
	JWT string
	// Text is the JWT and its disclosures, through the last tilde.
	Text string
	Hash Hash
	// Claims has the disclosures in place, and no _sd or _sd_alg.
	Claims Object

	disclosures []*disclosure
	withheld    map[string]bool
	// What delegate_payload's content lacks: any object's member, and the
	// elements of arrays, by the content's claim that they are under.
	lacksMember   bool
	lacksElements map[string]bool
}

// A Chain is an SD-JWT, the hops that delegate from it, and perhaps a KB-JWT.
type Chain struct {
	Links      []*Token
	KeyBinding *jose.JWS
}

// Last returns the chain's last link.
func (c *Chain) Last() *Token { return c.Links[len(c.Links)-1] }

// Parse reads "jwt~disclosure~", several joined by a further tilde, and an
// optional KB-JWT at the end. It checks the disclosures and no signature.
func Parse(text string) (*Chain, error) {
	end := strings.LastIndexByte(text, '~')
	switch {
	case len(text) > maxBytes:
		return nil, fmt.Errorf("the token is above %d bytes", maxBytes)
	case end < 0:
		return nil, errors.New("not an SD-JWT: it has no tilde")
	case strings.ContainsAny(text, "\r\n"):
		return nil, errors.New("not an SD-JWT: it has a line break")
	}
	links := strings.SplitN(text[:end], "~~", maxLinks+1)
	if len(links) > maxLinks {
		return nil, fmt.Errorf("the chain has more than %d links", maxLinks)
	}
	c := &Chain{}
	for _, link := range links {
		t, err := parseToken(link)
		if err != nil {
			return nil, err
		}
		c.Links = append(c.Links, t)
	}
	if kb := text[end+1:]; kb != "" {
		var err error
		if c.KeyBinding, err = jose.Parse(kb); err != nil {
			return nil, fmt.Errorf("what follows the last tilde is no KB-JWT: %w", err)
		}
	}
	return c, nil
}

func parseToken(text string) (_ *Token, err error) {
	jwt, rest, disclosed := strings.Cut(text, "~")
	t := &Token{JWT: jwt, Text: text + "~", Hash: SHA256, withheld: map[string]bool{}, lacksElements: map[string]bool{}}
	if t.JWS, err = jose.Parse(jwt); err != nil {
		return nil, err
	}
	payload, err := Decode[Object](t.JWS.Payload)
	if err != nil {
		return nil, fmt.Errorf("the payload %w", err)
	}
	if alg, ok := payload["_sd_alg"]; ok {
		name, _ := alg.(string)
		if t.Hash = Hash(name); hashes[t.Hash] == 0 {
			return nil, errors.New("_sd_alg is not sha-256, sha-384 or sha-512")
		}
		delete(payload, "_sd_alg")
	}
	r := resolver{token: t, unused: map[string]*disclosure{}, seen: map[string]bool{}}
	if disclosed {
		for encoded := range strings.SplitSeq(rest, "~") {
			if err := r.add(encoded); err != nil {
				return nil, err
			}
		}
	}
	if t.Claims, err = r.object(payload, nil, 0); err != nil {
		return nil, err
	}
	if len(r.unused) > 0 {
		return nil, errors.New("no digest refers to one of the disclosures")
	}
	return t, nil
}

// Decode reads a JSON object or array. It refuses duplicate members and
// invalid text, which encoding/json would settle silently.
func Decode[T Object | []any](data []byte) (T, error) {
	if wire.TooDeep(data, maxDepth) {
		return nil, fmt.Errorf("nests deeper than %d", maxDepth)
	}
	var v T
	d := json.NewDecoder(bytes.NewReader(data))
	d.UseNumber()
	if !jsontext.Value(data).IsValid() || d.Decode(&v) != nil || v == nil {
		return nil, errors.New("is not valid JSON of the right kind, or repeats a member")
	}
	return v, nil
}

// Withholds reports whether an array of that name, anywhere in the claims, has
// an element that was not disclosed.
func (t *Token) Withholds(array string) bool { return t.withheld[array] }

// WithholdsContent reports whether Content has a digest with no disclosure, at
// any depth, other than for array elements under the claim exceptElementsOf. A
// decoy counts, since it cannot be told from something withheld.
func (t *Token) WithholdsContent(exceptElementsOf string) bool {
	for claim := range t.lacksElements {
		if claim != exceptElementsOf {
			return true
		}
	}
	return t.lacksMember
}

// Without returns Text less the disclosed array elements that drop chooses, by
// the array's name and the element, and less all that is inside them.
func (t *Token) Without(drop func(array string, element any) bool) string {
	kept := slices.DeleteFunc(slices.Clone(t.disclosures), func(d *disclosure) bool {
		for ; d != nil; d = d.parent {
			if d.element && drop(d.name, d.value) {
				return true
			}
		}
		return false
	})
	parts := []string{t.JWT}
	for _, d := range kept {
		parts = append(parts, d.encoded)
	}
	return strings.Join(parts, "~") + "~"
}
