package jose

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"errors"
	"fmt"

	"github.com/ucpkit/ucpkit/ucp"
)

// ParsePrivate returns the private key of a JWK whose "d" is d.
func ParsePrivate(k ucp.JWK, d string) (crypto.Signer, error) {
	public, err := ParsePoint(k)
	if err != nil {
		return nil, err
	}
	secret, err := B64.DecodeString(d)
	if err != nil {
		return nil, errors.New("the key's d is not base64url")
	}
	switch public := public.Key.(type) {
	case *ecdsa.PublicKey:
		if key, err := ecdsa.ParseRawPrivateKey(public.Curve, secret); err == nil && public.Equal(key.Public()) {
			return key, nil
		}
	case ed25519.PublicKey:
		if len(secret) == ed25519.SeedSize {
			if key := ed25519.NewKeyFromSeed(secret); public.Equal(key.Public()) {
				return key, nil
			}
		}
	}
	return nil, errors.New("the key's d does not belong to its public half")
}

// Private returns a JWK's "d" for a key that is held in memory.
func Private(signer crypto.Signer) (string, error) {
	switch key := signer.(type) {
	case *ecdsa.PrivateKey:
		secret, err := key.Bytes()
		return B64.EncodeToString(secret), err
	case ed25519.PrivateKey:
		return B64.EncodeToString(key.Seed()), nil
	}
	return "", fmt.Errorf("a %T does not give out its private key", signer)
}

// Public returns a signer's public key as JWK does.
func Public(signer crypto.Signer) (ucp.JWK, error) {
	missing := signer == nil
	switch key := signer.(type) { // Public would panic on these
	case *ecdsa.PrivateKey:
		missing = key == nil || key.Curve == nil
	case ed25519.PrivateKey:
		missing = len(key) != ed25519.PrivateKeySize
	}
	if missing {
		return ucp.JWK{}, errors.New("the key has no signer")
	}
	return JWK(signer.Public())
}
