package store

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/ucp"
)

// ErrUnsealable is returned by Open for a value that no key of the ring sealed
// under that binding, or that was altered.
var ErrUnsealable = errors.New("store: the value was not sealed by this keyring for this purpose")

// A Keyring encrypts what the SDK keeps in a Store or hands to a business:
// tokens, card data and platform references.
//
// A sealed value is a format byte (1), a 16-byte salt, and AES-256-GCM under a
// key derived by HKDF-SHA-256 from the ring's key and the salt. A key for each
// value means that no count of values wears a ring's key out.
type Keyring struct{ keys []ucp.Secret }

const (
	sealFormat = 1
	saltSize   = 16
)

// NewKeyring returns a ring that seals with the first key and opens with any.
// Each key is at least 32 random bytes. To rotate, add the new key last on
// every replica, then move it first, and keep the old one while its values live.
func NewKeyring(keys ...[]byte) (*Keyring, error) {
	if len(keys) == 0 {
		return nil, errors.New("store: a keyring needs a key")
	}
	k := &Keyring{}
	for i, key := range keys {
		if len(key) < 32 {
			return nil, fmt.Errorf("store: key %d has %d bytes, want at least 32", i, len(key))
		}
		k.keys = append(k.keys, ucp.NewSecret(string(key)))
	}
	return k, nil
}

// Seal encrypts value, adding 33 bytes. Open needs the same binding, such as a
// purpose and the ids that the value belongs to.
func (k *Keyring) Seal(value []byte, binding ...string) ([]byte, error) {
	if k == nil || len(k.keys) == 0 {
		return nil, errors.New("store: the keyring is empty; use NewKeyring")
	}
	head := make([]byte, 1+saltSize)
	head[0] = sealFormat
	_, _ = rand.Read(head[1:]) // never fails
	aead, err := derive(k.keys[0], head[1:])
	if err != nil {
		return nil, err
	}
	return aead.Seal(head, make([]byte, aead.NonceSize()), value, joined(binding)), nil //nolint:gosec // see derive
}

// Open decrypts what Seal returned.
func (k *Keyring) Open(sealed []byte, binding ...string) ([]byte, error) {
	if k == nil || len(sealed) < 1+saltSize || sealed[0] != sealFormat {
		return nil, ErrUnsealable
	}
	for _, key := range k.keys {
		aead, err := derive(key, sealed[1:1+saltSize])
		if err != nil {
			return nil, err
		}
		if value, err := aead.Open(nil, make([]byte, aead.NonceSize()), sealed[1+saltSize:], joined(binding)); err == nil {
			return value, nil
		}
	}
	return nil, ErrUnsealable
}

// NeedsReseal reports whether the ring opens a value, but not with its first
// key. Open and seal such a value again before its key leaves the ring.
func (k *Keyring) NeedsReseal(sealed []byte, binding ...string) bool {
	if k == nil || len(k.keys) < 2 {
		return false
	}
	first, others := Keyring{k.keys[:1]}, Keyring{k.keys[1:]}
	if _, err := first.Open(sealed, binding...); err == nil {
		return false
	}
	_, err := others.Open(sealed, binding...)
	return err == nil
}

// derive returns a cipher that is used once, which makes a fixed nonce safe.
func derive(key ucp.Secret, salt []byte) (cipher.AEAD, error) {
	derived, err := hkdf.Key(sha256.New, []byte(key.Reveal()), salt, "ucpkit seal 1", 32)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(derived)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCM(block)
}

// joined prefixes lengths, so that ("ab", "c") differs from ("a", "bc").
func joined(parts []string) []byte {
	var out []byte
	for _, p := range parts {
		out = slices.Concat(binary.AppendUvarint(out, uint64(len(p))), []byte(p))
	}
	return out
}
