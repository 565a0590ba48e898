package testserver

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
)

// signingKeys are the business's own, oldest first. The last one signs.
type signingKeys struct{ all []*ecdsa.PrivateKey }

func init() {
	extend(extension{order: -80, profile: func(s *Server, _ string, p *profileParts) {
		s.signingKey()
		for i, key := range stateOf[signingKeys](s).all {
			point, _ := key.PublicKey.Bytes() // a generated key is valid
			p.keys = append(p.keys, obj{
				"kid": signingKeyID(i), "kty": "EC", "crv": "P-256", "use": "sig", "alg": "ES256",
				"x": base64.RawURLEncoding.EncodeToString(point[1:33]), "y": base64.RawURLEncoding.EncodeToString(point[33:]),
			})
		}
	}})
}

func signingKeyID(i int) string { return fmt.Sprintf("ucptest-%d", i+1) }

// signingKey returns the current P-256 key. The caller holds the lock.
func (s *Server) signingKey() (kid string, key *ecdsa.PrivateKey) {
	keys := stateOf[signingKeys](s)
	if keys.all == nil {
		keys.add()
	}
	last := len(keys.all) - 1
	return signingKeyID(last), keys.all[last]
}

func (k *signingKeys) add() {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		panic(err)
	}
	k.all = append(k.all, key)
}

// RotateKey signs with a new key from now on. The old ones stay published.
func (s *Server) RotateKey() (kid string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.signingKey()
	stateOf[signingKeys](s).add()
	kid, _ = s.signingKey()
	return kid
}

// signingRaw returns r and s, 32 bytes each.
func signingRaw(key *ecdsa.PrivateKey, input string) []byte {
	sum := sha256.Sum256([]byte(input))
	r, s, err := ecdsa.Sign(rand.Reader, key, sum[:])
	if err != nil {
		panic(err)
	}
	return append(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32))...)
}
