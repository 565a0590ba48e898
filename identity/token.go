package identity

import (
	"context"
	"errors"
	"net/url"
	"time"

	"golang.org/x/oauth2"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// As makes a call, or every call of a client, in a user's name. The token is
// refreshed when it is about to expire or the business rejects it. If the user
// has no link, the call fails with ErrNotLinked and sends nothing. So does a
// call to any other business than shop, with ucp.ErrInvalidRequest.
func (l *Linker) As(shop *negotiate.Business, user string) ucp.CallOption {
	buyer := &call.Buyer{User: user, Business: shop.Origin(), Renew: func(ctx context.Context, rejected string) (string, error) {
		return l.renew(ctx, user, shop.Origin(), ucp.NewSecret(rejected))
	}}
	token := func(ctx context.Context) (string, error) {
		token, err := l.Token(ctx, shop, user)
		return token.Reveal(), err
	}
	return func(o *call.Options) { o.Token, o.Buyer = token, buyer }
}

// Token returns a user's current access token, for a use that As does not cover.
func (l *Linker) Token(ctx context.Context, shop *negotiate.Business, user string) (_ ucp.Secret, err error) {
	defer name(&err, "get_token", shop.Origin())
	r, err := l.linked(ctx, user, shop.Origin())
	if err != nil {
		return ucp.Secret{}, err
	}
	if !reached(r.RenewAt) || !r.renewable() && !reached(r.Expiry) {
		return r.Access, nil
	}
	token, err := l.renew(ctx, user, shop.Origin(), r.Access)
	if err != nil && !errors.Is(err, ErrNotLinked) && !reached(r.Expiry) {
		return r.Access, nil
	}
	return ucp.NewSecret(token), err
}

func reached(t time.Time) bool { return !t.IsZero() && !time.Now().Before(t) }

func (r *record) renewable() bool { return !r.Refresh.IsZero() || r.Provider != "" }

// renew replaces the token stale, unless another caller has done so.
func (l *Linker) renew(ctx context.Context, user, business string, stale ucp.Secret) (fresh string, err error) {
	replaced := func() bool {
		r, err := l.linked(ctx, user, business)
		if err == nil && r.Access != stale {
			fresh = r.Access.Reveal()
		}
		return fresh != ""
	}
	err = l.locked(ctx, user, business, replaced, func(ctx context.Context) error {
		r, err := l.linked(ctx, user, business)
		if err == nil && r.Access == stale {
			if err = l.replaceToken(ctx, r); err == nil {
				r, err = l.linked(ctx, user, business)
			}
		}
		if err == nil {
			fresh = r.Access.Reveal()
		}
		return err
	})
	return fresh, err
}

// replaceToken stores a new token, or removes a link that can yield none.
func (l *Linker) replaceToken(ctx context.Context, old *record) error {
	token, err := l.nextToken(ctx, old)
	if errors.Is(err, ErrNotLinked) {
		if err := l.remove(ctx, old); err != nil {
			return err
		}
	}
	if err != nil {
		return err
	}
	next := *old
	next.take(token)
	// The old refresh token may be spent, so wait out a store that is failing.
	// A swap, because a security event may have removed the link meanwhile.
	for wait := 20 * time.Millisecond; ; wait = min(2*wait, time.Second) {
		if _, err = l.swap(ctx, old.key(), old.sealed, &next, 0); err == nil {
			break
		}
		if pause(ctx, wait) != nil {
			return err
		}
	}
	l.reindex(ctx, old, &next)
	return nil
}

func (l *Linker) nextToken(ctx context.Context, r *record) (*oauth2.Token, error) {
	if !r.renewable() {
		return nil, notLinked("the token has expired, and the business gave no refresh token")
	}
	// Leave time to store the reply.
	ctx, cancel := context.WithTimeout(ctx, lockWork*2/3)
	defer cancel()
	e, err := l.endpointOf(ctx, r.grantor)
	if err != nil {
		return nil, err
	}
	grant := url.Values{"grant_type": {"refresh_token"}, "refresh_token": {r.Refresh.Reveal()}}
	if r.Provider != "" {
		if grant, err = l.chainedGrant(ctx, r); err != nil {
			// The link stays: signing in at the provider again revives it.
			if refusal, ok := errors.AsType[*ucp.Error](err); ok && errors.Is(err, ErrDenied) {
				refusal.Kinds = append(refusal.Kinds, ucp.ErrIdentityRequired)
			}
			return nil, err
		}
	}
	token, err := e.accessToken(ctx, grant)
	if refusal, ok := errors.AsType[*ucp.Error](err); ok && refusal.Code == "invalid_grant" && errors.Is(err, ErrDenied) {
		return nil, notLinked("the business has ended the link")
	}
	return token, err
}

// unlinkedLifetime is how long a failed revocation can be tried again.
const unlinkedLifetime = 30 * 24 * time.Hour

// Unlink revokes a user's tokens at the business, and forgets them. It is no
// error if there is no link. If revocation fails the tokens are out of use
// all the same, and another Unlink tries it again.
func (l *Linker) Unlink(ctx context.Context, shop *negotiate.Business, user string) (err error) {
	defer name(&err, "unlink", shop.Origin())
	return l.locked(ctx, user, shop.Origin(), nil, func(ctx context.Context) error {
		r, err := l.load(ctx, linkKey(user, shop.Origin()))
		if r == nil {
			return err
		}
		r.Unlinked = true
		if err := l.write(ctx, r.key(), r, unlinkedLifetime); err != nil {
			return err
		}
		if err := l.revoke(ctx, r); err != nil {
			return err
		}
		if err := l.revokeAtProvider(ctx, r); err != nil {
			return err
		}
		return l.remove(ctx, r)
	})
}

func (l *Linker) revoke(ctx context.Context, r *record) error {
	e, err := l.endpointOf(ctx, r.grantor)
	if err != nil {
		return err
	}
	if e.server.RevocationEndpoint == "" { // Shopify has none
		l.platform.Logger().WarnContext(ctx, "tokens were forgotten but not revoked: the business has no revocation endpoint", "business", r.Business)
		return nil
	}
	if !r.Refresh.IsZero() {
		if err := e.revoke(ctx, r.Refresh, "refresh_token"); err != nil {
			return err
		}
	}
	return e.revoke(ctx, r.Access, "access_token")
}
