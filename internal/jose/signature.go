package jose

import (
	"crypto"
	"errors"
	"fmt"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jws"
)

// ErrSignature is a signature that does not verify.
var ErrSignature = errors.New("the signature does not match")

var signatureSize = map[string]int{ES256: 64, ES384: 96, ES512: 132, EdDSA: 64}

// Verify checks a raw signature: r and s for ECDSA, never DER.
func (k PublicKey) Verify(input, signature []byte) error {
	if len(signature) != signatureSize[k.Alg] {
		return fmt.Errorf("%w: it has %d bytes, and %s has %d", ErrSignature, len(signature), k.Alg, signatureSize[k.Alg])
	}
	verifier, err := jws.NewVerifier(jwa.SignatureAlgorithm(k.Alg))
	if err != nil {
		return fmt.Errorf("%w: %s", ErrUnsupported, k.Alg)
	}
	if verifier.Verify(input, signature, k.Key) != nil {
		return ErrSignature
	}
	return nil
}

// Algorithm returns the one algorithm that a signer's key is for.
func Algorithm(signer crypto.Signer) (string, error) {
	k, err := Public(signer)
	return k.Algorithm, err
}

// SignRaw returns a raw signature of input.
func SignRaw(signer crypto.Signer, input []byte) ([]byte, error) {
	alg, err := Algorithm(signer)
	if err != nil {
		return nil, err
	}
	s, err := jws.NewSigner(jwa.SignatureAlgorithm(alg))
	if err != nil {
		return nil, err
	}
	return s.Sign(input, signer)
}
