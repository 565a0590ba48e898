package jose

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"errors"
	"math/big"
	"strings"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// maxCandidates bounds the work that one token can cause.
const maxCandidates = 8

// VerifyWithSet checks a JWT from an OAuth server against that server's keys.
// It alone takes RS256 too, which UCP forbids and OpenID requires.
func VerifyWithSet(compact string, keys []ucp.JWK) error {
	parts := strings.SplitN(compact, ".", 4)
	var h Header
	header, err := B64.DecodeString(parts[0])
	if len(parts) != 3 || err != nil || wire.Unmarshal(header, &h) != nil || h.Crit != nil || h.B64 != nil {
		return errors.New("not a JWT")
	}
	signature, err := B64.DecodeString(parts[2])
	if err != nil {
		return ErrSignature
	}
	input, tried := []byte(parts[0]+"."+parts[1]), 0
	for _, k := range keys {
		if h.KeyID != "" && k.KeyID != h.KeyID {
			continue
		}
		if tried++; tried > maxCandidates {
			break
		}
		if h.Alg == "RS256" && verifiesRS256(k, input, signature) {
			return nil
		}
		if key, err := ParseKey(k); err == nil && key.Alg == h.Alg && key.Verify(input, signature) == nil {
			return nil
		}
	}
	return ErrSignature
}

func verifiesRS256(k ucp.JWK, input, signature []byte) bool {
	n, errN := B64.DecodeString(k.N)
	e, errE := B64.DecodeString(k.E)
	if k.KeyType != "RSA" || !ForVerifying(k) || k.Algorithm != "" && k.Algorithm != "RS256" || errN != nil || errE != nil || len(e) > 3 {
		return false
	}
	key := &rsa.PublicKey{N: new(big.Int).SetBytes(n), E: int(new(big.Int).SetBytes(e).Int64())}
	digest := sha256.Sum256(input)
	return key.N.BitLen() >= 2048 && key.N.BitLen() <= 8192 && rsa.VerifyPKCS1v15(key, crypto.SHA256, digest[:], signature) == nil
}
