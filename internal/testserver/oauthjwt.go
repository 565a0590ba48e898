package testserver

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"math/big"
	"strings"
	"time"
)

var oauthB64 = base64.RawURLEncoding

func oauthNewKey() *ecdsa.PrivateKey {
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader) // the system's randomness never fails
	return key
}

func oauthJWK(key *ecdsa.PublicKey) obj {
	point, _ := key.Bytes() // a key of our own
	return obj{"kty": "EC", "crv": "P-256", "kid": "oauth", "x": oauthB64.EncodeToString(point[1:33]), "y": oauthB64.EncodeToString(point[33:])}
}

// oauthSign adds jti and iat to claims, and exp unless it is a security event.
func oauthSign(key *ecdsa.PrivateKey, typ string, claims obj) string {
	claims["jti"], claims["iat"] = rand.Text(), time.Now().Unix()
	if !claims.has("events") {
		claims["exp"] = time.Now().Unix() + 60
	}
	input := oauthB64.EncodeToString(encode(obj{"alg": "ES256", "kid": "oauth", "typ": typ})) + "." + oauthB64.EncodeToString(encode(claims))
	digest := sha256.Sum256([]byte(input))
	r, s, _ := ecdsa.Sign(rand.Reader, key, digest[:]) // a key of our own
	return input + "." + oauthB64.EncodeToString(append(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32))...))
}

// spend returns the claims of a valid ES256 JWT, once, and else nil.
func (o *oauthState) spend(jwt string, key *ecdsa.PublicKey, issuer, audience string) obj {
	parts := strings.Split(jwt, ".")
	if len(parts) != 3 || key == nil {
		return nil
	}
	payload, _ := oauthB64.DecodeString(parts[1])
	signature, _ := oauthB64.DecodeString(parts[2])
	digest := sha256.Sum256([]byte(parts[0] + "." + parts[1]))
	if len(signature) != 64 || !ecdsa.Verify(key, digest[:], new(big.Int).SetBytes(signature[:32]), new(big.Int).SetBytes(signature[32:])) {
		return nil
	}
	claims, _ := parse(payload)
	if id := claims.str("jti"); id == "" || o.spent[id] || claims.str("iss") != issuer || claims.str("aud") != audience || claims.int("exp") < time.Now().Unix() {
		return nil
	}
	o.spent[claims.str("jti")] = true
	return claims
}
