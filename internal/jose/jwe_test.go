package jose

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"testing"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwe"

	"github.com/ucpkit/ucpkit/ucp"
)

func TestRecipient(t *testing.T) {
	rsaKey, _ := rsa.GenerateKey(rand.Reader, 2048)
	ecKey, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	ec, _ := JWK(&ecKey.PublicKey)
	ec.Algorithm = ""
	good := ucp.JWK{KeyID: "k", KeyType: "RSA", N: B64.EncodeToString(rsaKey.N.Bytes()), E: "AQAB"}
	for private, public := range map[any]ucp.JWK{rsaKey: good, ecKey: ec} {
		for _, alg := range keyAlgorithms[public.KeyType] {
			r, err := ParseRecipient(public, alg)
			if err != nil {
				t.Fatal(alg, err)
			}
			compact, err := r.Encrypt([]byte("card"))
			if err != nil {
				t.Fatal(alg, err)
			}
			if plain, err := jwe.Decrypt([]byte(compact), jwe.WithKey(jwa.KeyEncryptionAlgorithm(alg), private)); string(plain) != "card" {
				t.Errorf("%s: got %q, %v", alg, plain, err)
			}
		}
	}
	for name, spoil := range map[string]func(*ucp.JWK){
		"for signing":  func(k *ucp.JWK) { k.Use = "sig" },
		"verify only":  func(k *ucp.JWK) { k.KeyOps = []string{"verify"} },
		"weak padding": func(k *ucp.JWK) { k.Algorithm = "RSA1_5" },
		"short":        func(k *ucp.JWK) { k.N = B64.EncodeToString(rsaKey.N.Bytes()[128:]) },
		"exponent 1":   func(k *ucp.JWK) { k.E = "AQ" },
		"symmetric":    func(k *ucp.JWK) { k.KeyType = "oct" },
		"off curve":    func(k *ucp.JWK) { *k = ec; k.Y = k.X },
	} {
		k := good
		spoil(&k)
		if _, err := ParseRecipient(k, ""); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}
