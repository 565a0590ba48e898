// Package jose is the only importer of jwx. It checks keys and headers itself
// before jwx sees them, because jwx accepts too much and panics on some keys.
package jose

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/ucp"
)

// The signature algorithms. A key's curve decides which one it is for.
const (
	ES256 = "ES256"
	ES384 = "ES384"
	ES512 = "ES512"
	EdDSA = "EdDSA"
)

// ErrUnsupported marks a key or an algorithm that is not one of the above.
var ErrUnsupported = errors.New("unsupported key or algorithm")

// B64 is unpadded base64url that refuses stray bits.
var B64 = base64.RawURLEncoding.Strict()

var curves = map[string]struct {
	curve elliptic.Curve
	alg   string
	size  int
}{
	"P-256": {elliptic.P256(), ES256, 32},
	"P-384": {elliptic.P384(), ES384, 48},
	"P-521": {elliptic.P521(), ES512, 66},
}

// A PublicKey is a checked key and its one algorithm.
type PublicKey struct {
	Alg string
	Key crypto.PublicKey // *ecdsa.PublicKey or ed25519.PublicKey
}

// ForVerifying reports whether a key's stated use allows checking signatures.
func ForVerifying(k ucp.JWK) bool {
	return (k.Use == "" || k.Use == "sig") && (k.KeyOps == nil || slices.Contains(k.KeyOps, "verify"))
}

// ParseKey checks a JWK for verifying signatures.
func ParseKey(k ucp.JWK) (PublicKey, error) {
	if !ForVerifying(k) {
		return PublicKey{}, errors.New("the key is not for verifying")
	}
	key, err := ParsePoint(k)
	if err == nil && k.Algorithm != "" && k.Algorithm != key.Alg && (key.Alg != EdDSA || k.Algorithm != "Ed25519") {
		return PublicKey{}, fmt.Errorf("%w: alg %.16q does not fit the key's curve", ErrUnsupported, k.Algorithm)
	}
	return key, err
}

// ParsePoint checks a JWK's curve and coordinates, whatever it is for.
func ParsePoint(k ucp.JWK) (PublicKey, error) {
	x, errX := B64.DecodeString(k.X)
	if k.KeyType == "OKP" && k.Curve == "Ed25519" {
		if errX != nil || len(x) != ed25519.PublicKeySize {
			return PublicKey{}, errors.New("the key's x is not 32 bytes of base64url")
		}
		return PublicKey{EdDSA, ed25519.PublicKey(x)}, nil
	}
	c, ok := curves[k.Curve]
	if k.KeyType != "EC" || !ok {
		return PublicKey{}, fmt.Errorf("%w: kty %.16q, crv %.16q", ErrUnsupported, k.KeyType, k.Curve)
	}
	y, errY := B64.DecodeString(k.Y)
	if errX != nil || errY != nil || len(x) != c.size || len(y) != c.size {
		return PublicKey{}, fmt.Errorf("the key's x and y are not %d bytes of base64url each", c.size)
	}
	key, err := ecdsa.ParseUncompressedPublicKey(c.curve, slices.Concat([]byte{4}, x, y))
	if err != nil {
		return PublicKey{}, errors.New("the key's point is not on its curve")
	}
	return PublicKey{c.alg, key}, nil
}

// JWK returns a public key with kty, crv, x, y and alg.
func JWK(public crypto.PublicKey) (ucp.JWK, error) {
	switch key := public.(type) {
	case ed25519.PublicKey:
		if len(key) == ed25519.PublicKeySize {
			return ucp.JWK{KeyType: "OKP", Curve: "Ed25519", X: B64.EncodeToString(key), Algorithm: EdDSA}, nil
		}
	case *ecdsa.PublicKey:
		point, err := key.Bytes()
		if err != nil {
			return ucp.JWK{}, err
		}
		name := key.Params().Name
		if c, ok := curves[name]; ok {
			x, y := point[1:1+c.size], point[1+c.size:]
			return ucp.JWK{KeyType: "EC", Curve: name, X: B64.EncodeToString(x), Y: B64.EncodeToString(y), Algorithm: c.alg}, nil
		}
	}
	return ucp.JWK{}, fmt.Errorf("%w: %T; want ECDSA on P-256, P-384 or P-521, or Ed25519", ErrUnsupported, public)
}

// Thumbprint returns the RFC 7638 thumbprint of an EC or OKP key.
func Thumbprint(k ucp.JWK) string {
	text := fmt.Sprintf(`{"crv":%q,"kty":%q,"x":%q`, k.Curve, k.KeyType, k.X)
	if k.KeyType == "EC" {
		text += fmt.Sprintf(`,"y":%q`, k.Y)
	}
	sum := sha256.Sum256([]byte(text + "}"))
	return B64.EncodeToString(sum[:])
}
