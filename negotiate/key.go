package negotiate

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// An Algorithm is a kind of signing key.
type Algorithm string

// The algorithms that requests can be signed with.
const (
	// ES256 is ECDSA on P-256, the only one that every business must accept.
	ES256 Algorithm = "ES256"
	// ES384 is ECDSA on P-384.
	ES384 Algorithm = "ES384"
	// Ed25519 is defined from release 2026-08-25 on.
	Ed25519 Algorithm = "Ed25519"
)

// GenerateKey returns a new key. Its ID is its RFC 7638 thumbprint.
func GenerateKey(alg Algorithm) (ucp.Key, error) {
	var signer crypto.Signer
	var err error
	switch alg {
	case ES256:
		signer, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	case ES384:
		signer, err = ecdsa.GenerateKey(elliptic.P384(), rand.Reader)
	case Ed25519:
		_, signer, err = ed25519.GenerateKey(rand.Reader)
	default:
		err = fmt.Errorf("the algorithm is %q, want ES256, ES384 or Ed25519", alg)
	}
	if err != nil {
		return ucp.Key{}, fmt.Errorf("negotiate: %w", err)
	}
	return identified(ucp.Key{Signer: signer})
}

// ParseKey reads a private key from PEM (PKCS #8 or SEC 1) or from a JWK. Its
// ID is the JWK's "kid", and otherwise its RFC 7638 thumbprint.
func ParseKey(data []byte) (ucp.Key, error) {
	parse := parsePEM
	if data = bytes.TrimSpace(wire.TrimBOM(data)); bytes.HasPrefix(data, []byte("{")) {
		parse = parseJWK
	}
	key, err := parse(data)
	if err != nil {
		return ucp.Key{}, fmt.Errorf("negotiate: %w", err)
	}
	return identified(key)
}

func identified(key ucp.Key) (ucp.Key, error) {
	public, err := PublicJWK(key)
	if err != nil {
		return ucp.Key{}, err
	}
	key.ID = public.KeyID
	return key, nil
}

func parseJWK(data []byte) (ucp.Key, error) {
	var k ucp.JWK
	if err := wire.Unmarshal(data, &k); err != nil {
		return ucp.Key{}, fmt.Errorf("the JWK: %w", err)
	}
	var d string
	if !wire.Take(&k.Extra, "d", &d) {
		return ucp.Key{}, errors.New(`the JWK has no "d": want one private key, not a public key or a set`)
	}
	signer, err := jose.ParsePrivate(k, d)
	return ucp.Key{ID: k.KeyID, Signer: signer}, err
}

func parsePEM(data []byte) (ucp.Key, error) {
	block, rest := pem.Decode(data)
	if block != nil && block.Type == "EC PARAMETERS" { // openssl ecparam writes these first
		block, _ = pem.Decode(rest)
	}
	var key any
	var err error
	switch {
	case block == nil:
		return ucp.Key{}, errors.New("the key is neither PEM nor a JWK")
	case block.Type == "ENCRYPTED PRIVATE KEY" || block.Headers["DEK-Info"] != "":
		return ucp.Key{}, errors.New("the PEM key is encrypted; decrypt it first")
	case block.Type == "PRIVATE KEY":
		key, err = x509.ParsePKCS8PrivateKey(block.Bytes)
	case block.Type == "EC PRIVATE KEY":
		key, err = x509.ParseECPrivateKey(block.Bytes)
	default:
		return ucp.Key{}, fmt.Errorf("the PEM block is a %.40q, want a PRIVATE KEY or an EC PRIVATE KEY", block.Type)
	}
	if err != nil {
		return ucp.Key{}, fmt.Errorf("the PEM key: %w", err)
	}
	signer, ok := key.(crypto.Signer)
	if !ok {
		return ucp.Key{}, fmt.Errorf("the PEM key is a %T, which cannot sign", key)
	}
	return ucp.Key{Signer: signer}, nil
}

// PublicJWK returns a key's public half as a profile lists it. A key with no
// ID goes by its RFC 7638 thumbprint.
func PublicJWK(key ucp.Key) (ucp.JWK, error) {
	k, err := publicJWK(key)
	if err != nil {
		return ucp.JWK{}, fmt.Errorf("negotiate: %w", err)
	}
	return k, nil
}

func publicJWK(key ucp.Key) (ucp.JWK, error) {
	k, err := jose.Public(key.Signer)
	k.KeyID, k.Use = cmp.Or(key.ID, jose.Thumbprint(k)), "sig"
	return k, err
}

// MarshalKeyPEM writes a private key as PKCS #8, which has no room for its ID.
func MarshalKeyPEM(key ucp.Key) ([]byte, error) {
	if _, err := PublicJWK(key); err != nil {
		return nil, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key.Signer)
	if err != nil {
		return nil, fmt.Errorf("negotiate: %w", err)
	}
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), nil
}

// MarshalKeyJWK writes a private key, with its ID, as a JWK.
func MarshalKeyJWK(key ucp.Key) ([]byte, error) {
	k, err := PublicJWK(key)
	if err != nil {
		return nil, err
	}
	d, err := jose.Private(key.Signer)
	if err != nil {
		return nil, fmt.Errorf("negotiate: %w", err)
	}
	wire.Put(&k.Extra, "d", d)
	return wire.Marshal(&k)
}
