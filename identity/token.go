package identity

import (
	"context"
	"errors"
	"net/url"
	"time"

	"golang.org/x/oauth2"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/httpx"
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
	r, err := l.use(ctx, user, shop.Origin())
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

// replaceToken stores a new token, or ends a link that can yield none.
func (l *Linker) replaceToken(ctx context.Context, old *record) error {
	token, err := l.nextToken(ctx, old)
	if errors.Is(err, ErrNotLinked) {
		if err := l.retire(ctx, old); err != nil {
			return err
		}
	}
	if err != nil {
		return err
	}
	next := *old
	next.take(token)
	// The old refresh token may be spent, so wait out a store that is failing.
	// A swap, so that a holder whose lock has expired revives no link that has ended.
	for wait := 20 * time.Millisecond; ; wait = min(2*wait, time.Second) {
		if _, err = l.swap(ctx, old.key(), old.sealed, &next, 0); err == nil {
			break
		}
		if httpx.Sleep(ctx, httpx.Jitter(wait)) != nil {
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
		if grant, err = l.chainedGrant(ctx, r, e.client.GrantAudience); err != nil {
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
