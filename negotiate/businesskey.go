package negotiate

import (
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
// minute, and then gives a *ucp.Error with the code "key_not_found". A pinned
// profile's keys never change.
func (b *Business) PublicKey(ctx context.Context, id string) (ucp.JWK, error) {
	for _, force := range []bool{false, true} {
		keys, err := b.currentKeys(ctx, force)
		if err != nil {
			if e, ok := errors.AsType[*ucp.Error](err); ok {
				e.Business, e.Operation = b.inner.Origin, "discovery"
			}
			return ucp.JWK{}, err
		}
		for _, k := range keys {
			if k.KeyID == id && id != "" && jose.ForVerifying(k) {
				k.KeyOps, k.Extra = slices.Clone(k.KeyOps), maps.Clone(k.Extra) // the profile is shared
				return k, nil
			}
		}
	}
	return ucp.JWK{}, &ucp.Error{
		Business: b.inner.Origin, Party: ucp.PartyBusinessProfile, Code: "key_not_found", Kinds: []error{ucp.ErrSignature},
		Detail: fmt.Sprintf("the profile has no signing key %.80q", id),
	}
}

func (b *Business) currentKeys(ctx context.Context, force bool) ([]ucp.JWK, error) {
	if b.pinned {
		return b.doc.keys, nil
	}
	src := source{platform: b.platform, credentials: b.inner.Credentials}
	doc, err := src.load(ctx, b.url, force)
	if err != nil {
		return nil, err
	}
	return doc.keys, nil
}
