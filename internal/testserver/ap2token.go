package testserver

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/sha256"
	"encoding/base64"
	"math/big"
	"slices"
	"strings"
	"time"
)

// The business reads SD-JWTs that use ES256 and SHA-256.

var ap2Base64 = base64.RawURLEncoding

func ap2Hash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return ap2Base64.EncodeToString(sum[:])
}

func ap2Attach(detached string, payload []byte) string {
	return strings.Replace(detached, "..", "."+ap2Base64.EncodeToString(payload)+".", 1)
}

type ap2JWT struct {
	header, payload obj
	input           string
	signature       []byte
}

func ap2ParseJWT(compact string) (t ap2JWT, ok bool) {
	parts := strings.Split(compact, ".")
	if len(parts) != 3 {
		return t, false
	}
	header, _ := ap2Base64.DecodeString(parts[0])
	payload, _ := ap2Base64.DecodeString(parts[1])
	t.header, _ = parse(header)
	t.payload, _ = parse(payload)
	t.signature, _ = ap2Base64.DecodeString(parts[2])
	t.input = parts[0] + "." + parts[1]
	return t, t.header != nil && t.payload != nil
}

func (t ap2JWT) signedBy(key *ecdsa.PublicKey) bool {
	sum := sha256.Sum256([]byte(t.input))
	return key != nil && t.header.str("alg") == "ES256" && len(t.signature) == 64 &&
		ecdsa.Verify(key, sum[:], new(big.Int).SetBytes(t.signature[:32]), new(big.Int).SetBytes(t.signature[32:]))
}

func ap2Key(jwk obj) *ecdsa.PublicKey {
	x, _ := ap2Base64.DecodeString(jwk.str("x"))
	y, _ := ap2Base64.DecodeString(jwk.str("y"))
	key, _ := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), slices.Concat([]byte{4}, x, y))
	return key
}

// ap2Disclose puts disclosures in place, and removes them from the map.
func ap2Disclose(v any, disclosures map[string][]any) any {
	take := func(digest string, length int) []any {
		d := disclosures[digest]
		if len(d) != length {
			return nil
		}
		delete(disclosures, digest)
		return d
	}
	if list, isList := v.([]any); isList {
		out := []any{}
		for _, element := range list {
			if digest := toObj(element).str("..."); digest == "" {
				out = append(out, ap2Disclose(element, disclosures))
			} else if d := take(digest, 2); d != nil {
				out = append(out, ap2Disclose(d[1], disclosures))
			}
		}
		return out
	}
	o := toObj(v)
	if o == nil {
		return v
	}
	out := o.without("_sd")
	for _, digest := range o.strs("_sd") {
		if d := take(digest, 3); d != nil {
			name, _ := d[1].(string)
			out[name] = d[2]
		}
	}
	for name, member := range out {
		out[name] = ap2Disclose(member, disclosures)
	}
	return out
}

// An ap2Chain is a verified mandate.
type ap2Chain struct {
	open       []obj
	openHashes []string
	closed     obj
}

func (r *request) ap2IssuerKey(kid string) *ecdsa.PublicKey {
	member := "signing_keys"
	if r.release >= august {
		member = "keys"
	}
	for _, jwk := range r.platform.objs(member) {
		if jwk.str("kid") == kid {
			return ap2Key(jwk)
		}
	}
	return stateOf[ap2State](r.s).issuers[kid]
}

// ap2Verify checks a mandate's signatures, bindings and times. family is its vct less the ending.
func (r *request) ap2Verify(token, family string) (*ap2Chain, *reply) {
	bad := func(why string) (*ap2Chain, *reply) {
		return nil, ap2Refuse("mandate_invalid_signature", "a %s %s", family, why)
	}
	end := strings.LastIndex(token, "~")
	if end < 0 {
		return bad("is no SD-JWT")
	}
	chain, links, kb := &ap2Chain{}, strings.Split(token[:end], "~~"), token[end+1:]
	var key *ecdsa.PublicKey
	var previous string
	bound := func(t ap2JWT, typ string) bool {
		return t.header.str("typ") == typ && t.payload.str("sd_hash") == previous && t.payload.str("aud") == r.s.url &&
			t.payload.str("nonce") != "" && t.payload.has("iat")
	}
	for i, link := range links {
		parts, last := strings.Split(link, "~"), i == len(links)-1
		t, ok := ap2ParseJWT(parts[0])
		if i == 0 && ok {
			if key = r.ap2IssuerKey(t.header.str("kid")); key == nil {
				return nil, ap2Refuse("agent_missing_key", "the platform's profile lacks the key of a %s", family)
			}
		}
		if !t.signedBy(key) {
			return bad("has a wrong signature")
		}
		if i > 0 && (last && !bound(t, "kb+sd-jwt") || !last && t.payload.str("sd_hash") != previous) {
			return bad("has a hop that is not bound to it and to this business")
		}
		disclosures := map[string][]any{}
		for _, encoded := range parts[1:] {
			text, _ := ap2Base64.DecodeString(encoded)
			wrapped, _ := parse([]byte(`{"d":` + string(text) + `}`))
			disclosures[ap2Hash(encoded)], _ = wrapped["d"].([]any)
		}
		claims := toObj(ap2Disclose(t.payload, disclosures))
		contents := claims.objs("delegate_payload")
		if len(disclosures) > 0 || len(contents) > 1 {
			return bad("has disclosures that do not belong")
		}
		for _, c := range append(contents, claims) {
			if c.has("exp") && c.int("exp") <= time.Now().Unix() {
				return nil, ap2Refuse("mandate_expired", "a %s has expired", family)
			}
		}
		key, previous = ap2Key(claims.obj("cnf").obj("jwk")), ap2Hash(link+"~")
		switch {
		case i == 0 && !last && !claims.has("delegate_payload"): // a wallet's credential
		case len(contents) == 1 && last && contents[0].str("vct") == family+".1":
			chain.closed = contents[0]
		case len(contents) == 1 && !last && contents[0].str("vct") == family+".open.1":
			chain.open, chain.openHashes = append(chain.open, contents[0]), append(chain.openHashes, previous)
			key = ap2Key(contents[0].obj("cnf").obj("jwk"))
		default:
			return bad("has the wrong vct")
		}
	}
	if t, _ := ap2ParseJWT(kb); (len(links) == 1 || kb != "") && (!t.signedBy(key) || !bound(t, "kb+jwt")) {
		return bad("has no valid key binding")
	}
	return chain, nil
}
