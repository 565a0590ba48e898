package negotiate

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/ucp"
)

// Signing holds the platform's keys, and says what businesses must sign.
type Signing struct {
	// Keys are published in the profile, and each request is signed with the
	// first that the business's release allows: ES256 and ES384 in all, and
	// Ed25519 from 2026-08-25 on. With no key, requests are not signed.
	Keys []ucp.Key
	// PublicKeys are published too: retired keys, and those that sign mandates.
	PublicKeys []ucp.JWK
	// RequireSignedResponses refuses a reply that has no signature, unless it is
	// an HTTP or JSON-RPC error. One that is present is verified in any case.
	RequireSignedResponses bool
	// Exempt, if set, picks the businesses to which requests go unsigned and
	// RequireSignedResponses does not apply. It is given Business.Origin.
	Exempt func(origin string) bool
}

type signer struct {
	keys      []signingKey
	published []ucp.JWK
}

type signingKey struct {
	key    ucp.Key
	public ucp.JWK
}

func (k signingKey) allowed(r *release.Release) bool {
	return r.Ed25519 || k.public.Algorithm != jose.EdDSA
}

func newSigner(cfg Signing) (*signer, error) {
	s, byID := &signer{}, map[string]ucp.JWK{}
	// isNew lets a key that signs both requests and mandates be given twice.
	isNew := func(k ucp.JWK) (bool, error) {
		old, seen := byID[k.KeyID]
		switch byID[k.KeyID] = k; {
		case k.KeyID == "" || strings.ContainsFunc(k.KeyID, func(r rune) bool { return r < ' ' || r > '~' }):
			return false, fmt.Errorf("its id is %q, want printable ASCII", k.KeyID)
		case seen && (old.X != k.X || old.Y != k.Y || old.N != k.N):
			return false, fmt.Errorf("another key has the id %q", k.KeyID)
		}
		return !seen, nil
	}
	for i, key := range cfg.Keys {
		public, err := publicJWK(key)
		if err == nil && public.Algorithm == jose.ES512 {
			err = errors.New("UCP does not sign requests with P-521; use ES256, ES384 or Ed25519")
		}
		add := false
		if err == nil {
			add, err = isNew(public)
		}
		if err != nil {
			return nil, fmt.Errorf("Keys[%d]: %w", i, err)
		} else if add {
			s.keys = append(s.keys, signingKey{ucp.Key{ID: public.KeyID, Signer: key.Signer}, public})
		}
	}
	for i, k := range cfg.PublicKeys {
		add, err := isNew(k)
		if err = errors.Join(err, checkPublic(k)); err != nil {
			return nil, fmt.Errorf("PublicKeys[%d]: %w", i, err)
		} else if add {
			s.published = append(s.published, k)
		}
	}
	return s, nil
}

func checkPublic(k ucp.JWK) error {
	for _, private := range []string{"d", "p", "q", "dp", "dq", "qi", "oth", "k"} {
		if k.Extra[private] != nil {
			return fmt.Errorf("it has the private member %q, which the profile would publish", private)
		}
	}
	if _, err := jose.ParsePoint(k); !errors.Is(err, jose.ErrUnsupported) {
		return err
	}
	return nil
}

// keyFor returns the key that signs in a release, or nil.
func (s *signer) keyFor(r *release.Release) *ucp.Key {
	if i := slices.IndexFunc(s.keys, func(k signingKey) bool { return k.allowed(r) }); i >= 0 {
		return &s.keys[i].key
	}
	return nil
}

// check refuses keys that would leave a release's requests unsigned.
func (s *signer) check(r *release.Release) error {
	if s.keys != nil && s.keyFor(r) == nil {
		return fmt.Errorf("Signing: release %s does not allow Ed25519; add an ES256 key to Keys, or limit Versions", r.Version)
	}
	return nil
}

func (s *signer) publicKeys(r *release.Release) (keys []ucp.JWK) {
	for _, k := range s.keys {
		if k.allowed(r) {
			keys = append(keys, k.public)
		}
	}
	return append(keys, s.published...)
}
