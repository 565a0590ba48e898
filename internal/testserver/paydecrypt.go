package testserver

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"slices"
	"strings"
	"sync"
	"time"
)

// PayKeyID names PayKey.
const PayKeyID = "ucptest_encryption"

// PayKey returns the key that opens encrypted credentials. Making one is slow,
// so all the businesses of a process share it.
var PayKey = sync.OnceValue(func() *rsa.PrivateKey {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		panic(err) // only a wrong size fails
	}
	return key
})

// payDecrypt opens a compact JWE as RFC 7516 describes, or returns nil.
func payDecrypt(compact string) obj {
	encoded := strings.Split(compact, ".")
	if len(encoded) != 5 {
		return nil
	}
	var parts [5][]byte
	for i := range parts {
		parts[i], _ = base64.RawURLEncoding.DecodeString(encoded[i]) // damage fails below
	}
	header, _ := parse(parts[0])
	if header.str("alg") != "RSA-OAEP-256" || header.str("enc") != "A256GCM" || header.str("kid") != PayKeyID {
		return nil
	}
	key, err := rsa.DecryptOAEP(sha256.New(), nil, PayKey(), parts[1], nil)
	if err != nil || len(key) != 32 || len(parts[2]) != 12 {
		return nil
	}
	block, _ := aes.NewCipher(key) // the size is right
	gcm, _ := cipher.NewGCM(block)
	plain, err := gcm.Open(nil, parts[2], slices.Concat(parts[3], parts[4]), []byte(encoded[0]))
	if payload, _ := parse(plain); err == nil && payload.int("exp") > time.Now().Unix() {
		return payload
	}
	return nil
}
