package sdjwt

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/ucp"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type party struct {
	ucp.Key
	public jose.PublicKey
	cnf    Object
}

func newParty() party {
	signer := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	jwk := must(jose.JWK(signer.Public()))
	return party{ucp.Key{ID: "k", Signer: signer}, must(jose.ParseKey(jwk)), Object{"jwk": jwk}}
}

func verify(text string, issuer jose.PublicKey, p Policy) (*Chain, error) {
	c, err := Parse(text)
	if err != nil {
		return nil, err
	}
	return c, c.Verify(issuer, p)
}

func TestConformanceSDJWTVectors(t *testing.T) {
	var file struct {
		Cases []struct {
			Name, Token, Aud, Nonce, Error string
			Valid                          bool
			Keys                           []ucp.JWK
			Now                            int64
			Require                        bool `json:"require_key_binding"`
			Claims                         any
		}
	}
	if err := json.Unmarshal(fixtures.Read(t, fixtures.Path(t, "data/vectors/sd-jwt.json")), &file); err != nil || len(file.Cases) == 0 {
		t.Fatal("no cases: ", err)
	}
	for _, c := range file.Cases {
		t.Run(c.Name, func(t *testing.T) {
			chain, err := Parse(c.Token)
			if err == nil {
				i := slices.IndexFunc(c.Keys, func(k ucp.JWK) bool { return k.KeyID == chain.Links[0].JWS.Header.KeyID })
				err = chain.Verify(must(jose.ParseKey(c.Keys[i])), Policy{time.Unix(c.Now, 0), c.Require, c.Aud, c.Nonce, 5 * time.Minute})
			}
			if (err == nil) != c.Valid || c.Error == "expired" && !errors.Is(err, ErrExpired) {
				t.Fatalf("valid is %v (%s), got %v", c.Valid, c.Error, err)
			}
			if c.Valid {
				var got any
				_ = json.Unmarshal(must(json.Marshal(chain.Last().Claims)), &got)
				if diff := cmp.Diff(c.Claims, got); diff != "" {
					t.Error(diff)
				}
			}
		})
	}
}

func TestWithout(t *testing.T) {
	issuer := newParty()
	text := must(Issue(issuer.Key, "x", Object{"list": []any{
		Hidden{Object{"id": "a", "inner": Hidden{"1"}}}, Hidden{Object{"id": "b", "inner": Hidden{"2"}}}, "plain",
	}}))
	whole := must(Parse(text)).Last()
	less := whole.Without(func(array string, element any) bool { return array == "list" && element.(Object)["id"] == "a" })
	got := must(verify(less, issuer.public, Policy{})).Last()
	if diff := cmp.Diff(Object{"list": []any{Object{"id": "b", "inner": "2"}, "plain"}}, got.Claims); diff != "" {
		t.Error(diff)
	}
	if whole.Withholds("list") || !got.Withholds("list") {
		t.Error("Withholds does not follow the disclosures")
	}
}

func TestMalformed(t *testing.T) {
	issuer := newParty()
	// token puts the digest of the disclosure where the payload has $.
	token := func(payload, disclosure string) string {
		encoded := jose.B64.EncodeToString([]byte(disclosure))
		jwt := must(jose.Sign(issuer.Key, jose.Header{}, []byte(strings.ReplaceAll(payload, "$", SHA256.Digest(encoded)))))
		return jwt + "~" + encoded + "~"
	}
	good := token(`{"_sd":["$"]}`, `["s","a",1]`)
	must(Parse(good))
	for _, c := range [][2]string{
		{token(`{"_sd":["$","$"]}`, `["s","a",1]`), "digest is repeated"},
		{token(`{"_sd":["$"]}`, `["s",1]`), "wrong kind"},
		{token(`{"l":[{"...":"$"}]}`, `["s","a",1]`), "wrong kind"},
		{token(`{"_sd":["$"]}`, `["s","_sd",[]]`), "not allowed"},
		{token(`{"_sd":["$"]}`, `[1,"a",1]`), "not allowed"},
		{token(`{"_sd":["$"]}`, `["s"]`), "neither two"},
		{token(`{"_sd":"$"}`, `["s","a",1]`), "not an array"},
		{token(`{"l":[{"...":"$","x":1}]}`, `["s",1]`), "outside"},
		{token(`{"_sd":["$"],"b":1,"b":2}`, `["s","a",1]`), "repeats a member"},
		{token(`{"_sd":["$"],"_sd_alg":"md5"}`, `["s","a",1]`), "_sd_alg"},
		{token(`{"_sd":["$"]}`, `["s","a",`+strings.Repeat("[", 200)+strings.Repeat("]", 200)+`]`), "deeper"},
		{good + "~", "a disclosure is not"},
		{strings.Repeat(good+"~", maxLinks) + good, "more than"},
	} {
		if _, err := Parse(c[0]); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("want %q, got %v", c[1], err)
		}
	}
	if _, err := Issue(issuer.Key, "x", Object{"a": []any{Object{"...": "x"}}}); err == nil {
		t.Error("a reserved name was issued")
	}
}

func TestChain(t *testing.T) {
	issuer, first, second, now := newParty(), newParty(), newParty(), time.Now()
	root := must(Issue(issuer.Key, "x", Object{"cnf": first.cnf}))
	hop := func(by party, typ, previous string, content Object, change func(Object)) string {
		claims := Presentation{"shop", "n", now}.claims(SHA256.Digest(previous))
		if claims["delegate_payload"] = []any{Hidden{content}}; change != nil {
			change(claims)
		}
		return must(Issue(by.Key, typ, claims))
	}
	middle := hop(first, TypeOpenHop, root, Object{"cnf": second.cnf}, nil)
	end := func(change func(Object)) string {
		return root + "~" + middle + "~" + hop(second, TypeLastHop, middle, Object{}, change)
	}
	closed := hop(first, TypeLastHop, root, Object{}, nil)
	policy := Policy{now, true, "shop", "n", time.Minute}
	must(verify(end(nil), issuer.public, policy))
	must(verify(end(func(c Object) { c["aud"] = []any{Object{}, "shop"} }), issuer.public, policy))
	for _, c := range [][2]string{
		{root + "~" + middle, "required"},
		{root + "~" + middle + "~" + hop(first, TypeLastHop, middle, Object{}, nil), "signature"},
		{root + "~" + hop(first, TypeLastHop, root, Object{"cnf": second.cnf}, nil), "typ"},
		{root + "~" + hop(first, TypeOpenHop, root, Object{}, nil), "typ"},
		{root + "~" + closed + "~" + hop(first, TypeLastHop, closed, Object{}, nil), "no cnf"},
		{end(func(c Object) { c["issuer_jwt_hash"] = SHA256.Digest(strings.Split(middle, "~")[0]) }), "hash"},
		{end(func(c Object) { c["sd_hash"] = Object{} }), "hash"},
		{end(func(c Object) { delete(c, "iat") }), "lacks"},
		{end(func(c Object) { c["iat"] = now.Unix() + 300 }), "future"},
		{end(func(c Object) { c["exp"] = "never" }), "not a time"},
		{end(func(c Object) { c["delegate_payload"] = []any{} }), "exactly one"},
	} {
		if _, err := verify(c[0], issuer.public, policy); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("want %q, got %v", c[1], err)
		}
	}
}

// FuzzSDJWT signs what it is given, so that it gets past the signature.
func FuzzSDJWT(f *testing.F) {
	issuer := newParty()
	f.Add(`{"_sd":["$1"],"l":[{"...":"$2"}],"exp":1e12}`, `["s","a",{"b":null}]`, `["s",[1]]`, "")
	f.Add(`{"delegate_payload":[{"...":"$1"}],"cnf":{"jwk":{}}}`, `["s",{"_sd":["$2"]}]`, `["s","cnf",1]`, "e30.e30.AA")
	f.Fuzz(func(t *testing.T, payload, first, second, tail string) {
		_, _ = Parse(tail)
		two := jose.B64.EncodeToString([]byte(second))
		one := jose.B64.EncodeToString([]byte(strings.ReplaceAll(first, "$2", SHA256.Digest(two))))
		payload = strings.NewReplacer("$1", SHA256.Digest(one), "$2", SHA256.Digest(two)).Replace(payload)
		text := must(jose.Sign(issuer.Key, jose.Header{}, []byte(payload))) + "~" + one + "~" + two + "~" + tail
		c, _ := verify(text, issuer.public, Policy{Now: time.Now()})
		if c == nil {
			return
		}
		if _, err := Parse(c.Last().Without(func(string, any) bool { return true })); err != nil {
			t.Errorf("withholding broke the token: %v", err)
		}
	})
}
