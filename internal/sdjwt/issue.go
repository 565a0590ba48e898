package sdjwt

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/ucp"
)

// Hidden marks a member of an Object, or an element of a []any, as a disclosure.
type Hidden struct{ Value any }

// Conceal returns claims with digests in place of what is Hidden, and the
// disclosures. Values other than Objects and []any are left to encoding/json.
func Conceal(claims Object) (_ Object, disclosures []string, err error) {
	var c concealer
	out := c.object(claims)
	return out, c.disclosures, c.err
}

// Issue signs claims, and returns the SD-JWT with all its disclosures.
func Issue(key ucp.Key, typ string, claims Object) (string, error) {
	payload, disclosures, err := Conceal(claims)
	if err != nil {
		return "", err
	}
	payload["_sd_alg"] = SHA256
	jwt, err := sign(key, typ, payload)
	if err != nil {
		return "", err
	}
	return strings.Join(append([]string{jwt}, disclosures...), "~") + "~", nil
}

// A Presentation says for whom and when a holder signs.
type Presentation struct {
	Audience, Nonce string
	At              time.Time
}

func (p Presentation) claims(digest string) Object {
	return Object{"iat": p.At.Unix(), "aud": p.Audience, "nonce": p.Nonce, "sd_hash": digest}
}

// KeyBinding returns the KB-JWT to append to a token from Issue.
func (p Presentation) KeyBinding(holder ucp.Key, token string) (string, error) {
	return sign(ucp.Key{Signer: holder.Signer}, TypeKeyBinding, p.claims(SHA256.Digest(token)))
}

// LastHop returns the link that ends a chain with content. digest is that of
// the link before, as it is presented.
func (p Presentation) LastHop(holder ucp.Key, digest string, content Object) (string, error) {
	claims := p.claims(digest)
	claims[payloadClaim] = []any{Hidden{content}}
	return Issue(holder, TypeLastHop, claims)
}

func sign(key ucp.Key, typ string, claims Object) (string, error) {
	payload, err := json.Marshal(claims)
	if err != nil {
		return "", err
	}
	return jose.Sign(key, jose.Header{Type: typ}, payload)
}

type concealer struct {
	disclosures []string
	err         error
}

func (c *concealer) value(v any) any {
	switch v := v.(type) {
	case Object:
		return c.object(v)
	case []any:
		out := make([]any, len(v))
		for i, element := range v {
			if h, ok := element.(Hidden); ok {
				out[i] = Object{"...": c.disclose(c.value(h.Value))}
			} else {
				out[i] = c.value(element)
			}
		}
		return out
	}
	return v
}

func (c *concealer) object(in Object) Object {
	out := make(Object, len(in)+1)
	var digests []string
	for name, v := range in {
		if reserved(name) {
			c.err = fmt.Errorf("an SD-JWT cannot hold a member named %q", name)
		}
		if h, ok := v.(Hidden); ok {
			digests = append(digests, c.disclose(name, c.value(h.Value)))
		} else {
			out[name] = c.value(v)
		}
	}
	if slices.Sort(digests); digests != nil {
		out["_sd"] = digests
	}
	return out
}

// disclose records a disclosure and returns its digest.
func (c *concealer) disclose(parts ...any) string {
	data, err := json.Marshal(append([]any{rand.Text()}, parts...))
	if err != nil {
		c.err = err
	}
	encoded := jose.B64.EncodeToString(data)
	c.disclosures = append(c.disclosures, encoded)
	return SHA256.Digest(encoded)
}
