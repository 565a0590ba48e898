package jose

import (
	"cmp"
	"crypto/rsa"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwe"

	"github.com/ucpkit/ucpkit/ucp"
)

// keyAlgorithms lists what each type of key may be used with, the default first.
var keyAlgorithms = map[string][]string{
	"RSA": {"RSA-OAEP-256", "RSA-OAEP-384", "RSA-OAEP-512"},
	"EC":  {"ECDH-ES+A256KW", "ECDH-ES"},
}

// A Recipient is a checked key to encrypt to.
type Recipient struct {
	id, alg string
	key     any
}

// ParseRecipient checks a JWK for encrypting with alg. An empty alg means the
// key's own, or else the default for its type.
func ParseRecipient(k ucp.JWK, alg string) (Recipient, error) {
	encrypts := func(op string) bool {
		return op == "wrapKey" || op == "encrypt" || op == "deriveKey" || op == "deriveBits"
	}
	if k.Use != "" && k.Use != "enc" || len(k.KeyOps) > 0 && !slices.ContainsFunc(k.KeyOps, encrypts) {
		return Recipient{}, errors.New("the key is not for encrypting")
	}
	allowed := keyAlgorithms[k.KeyType]
	if allowed == nil {
		return Recipient{}, fmt.Errorf("%w: kty %.16q; want RSA or EC", ErrUnsupported, k.KeyType)
	}
	r := Recipient{id: k.KeyID, alg: cmp.Or(alg, k.Algorithm, allowed[0])}
	if !slices.Contains(allowed, r.alg) || k.Algorithm != "" && k.Algorithm != r.alg {
		return Recipient{}, fmt.Errorf("%w: alg %.24q does not fit the key", ErrUnsupported, r.alg)
	}
	if k.KeyType == "EC" {
		point, err := ParsePoint(k)
		r.key = point.Key
		return r, err
	}
	rawN, errN := B64.DecodeString(k.N)
	rawE, errE := B64.DecodeString(k.E)
	n, e := new(big.Int).SetBytes(rawN), new(big.Int).SetBytes(rawE)
	switch {
	case errN != nil || n.BitLen() < 2048 || n.BitLen() > 8192 || n.Bit(0) == 0:
		return Recipient{}, errors.New("the key's n is not a modulus of 2048 to 8192 bits")
	case errE != nil || e.BitLen() < 2 || e.BitLen() > 31 || e.Bit(0) == 0:
		return Recipient{}, errors.New("the key's e is not a usable exponent")
	}
	r.key = &rsa.PublicKey{N: n, E: int(e.Int64())}
	return r, nil
}

// Encrypt returns a compact JWE of payload under A256GCM.
func (r Recipient) Encrypt(payload []byte) (string, error) {
	header := jwe.NewHeaders()
	if r.id != "" {
		if err := header.Set(jwe.KeyIDKey, r.id); err != nil {
			return "", err
		}
	}
	compact, err := jwe.Encrypt(payload, jwe.WithKey(jwa.KeyEncryptionAlgorithm(r.alg), r.key),
		jwe.WithContentEncryption(jwa.A256GCM), jwe.WithProtectedHeaders(header))
	return string(compact), err
}
