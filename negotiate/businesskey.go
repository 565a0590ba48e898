package negotiate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/ucp"
)

// PublicKey returns the key of that id with which the business signs, from its
// current profile. An unknown id fetches the profile again, at most once a
// minute, and then gives a *ucp.Error with the code "key_not_found". If that
// fetch fails, the error is the fetch's, and does not match ucp.ErrSignature.
// A pinned profile's keys never change.
func (b *Business) PublicKey(ctx context.Context, id string) (ucp.JWK, error) {
	for _, force := range []bool{false, true} {
		profile, err := b.currentProfile(ctx, force)
		if err != nil {
			return ucp.JWK{}, b.fetchError(err)
		}
		for _, k := range profile.doc.keys {
			if k.KeyID == id && id != "" && jose.ForVerifying(k) {
				k.KeyOps, k.Extra = slices.Clone(k.KeyOps), maps.Clone(k.Extra) // the profile is shared
				return k, nil
			}
		}
		// An old copy can show that a key was good, and never that it is bad.
		if doubt := cmp.Or(profile.failure, profile.abandoned); force && doubt != nil {
			return ucp.JWK{}, b.fetchError(doubt)
		}
	}
	return ucp.JWK{}, &ucp.Error{
		Business: b.inner.Origin, Party: ucp.PartyBusinessProfile, Code: "key_not_found", Kinds: []error{ucp.ErrSignature},
		Detail: fmt.Sprintf("the profile has no signing key %.80q", id),
	}
}

func (b *Business) fetchError(err error) error {
	e, ok := errors.AsType[*ucp.Error](err)
	if !ok {
		return err
	}
	named := *e // the cache's own is shared
	named.Business, named.Operation = b.inner.Origin, "discovery"
	return &named
}

func (b *Business) currentProfile(ctx context.Context, force bool) (*cached, error) {
	if b.pinned {
		return &cached{doc: b.doc}, nil
	}
	profile, err := b.platform.profiles.get(ctx, b.url, nil, force)
	if err != nil && ctx.Err() == nil && b.inner.Credentials.MightOpen(b.url, err) {
		return b.platform.profiles.get(ctx, b.url, b.inner.Credentials, force)
	}
	return profile, err
}
