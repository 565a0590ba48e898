package identity

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

const maxSuperseded = 8

// issued is what it takes to revoke the tokens of one authorization.
type issued struct {
	grantor
	Provider string     `json:"provider,omitzero"`
	Access   ucp.Secret `json:"access_token"`
	Refresh  ucp.Secret `json:"refresh_token,omitzero"`
}

func (r *record) issued() issued { return issued{r.grantor, r.Provider, r.Access, r.Refresh} }

// supersede hands the tokens of old, which may be nil, on to next. They are
// not revoked now, since many servers would end the new ones with them.
func (l *Linker) supersede(ctx context.Context, old, next *record) {
	if old == nil {
		return
	}
	next.Superseded = append(slices.Clone(old.Superseded), old.issued())
	if extra := len(next.Superseded) - maxSuperseded; extra > 0 {
		next.Superseded = next.Superseded[extra:]
		l.platform.Logger.WarnContext(ctx, "tokens were forgotten but not revoked: the account has been linked many times", "business", next.Business)
	}
}

// retire ends a link whose tokens are dead. Earlier ones may not be, so they
// are kept for Unlink.
func (l *Linker) retire(ctx context.Context, r *record) error {
	if len(r.Superseded) == 0 {
		return l.remove(ctx, r)
	}
	kept := *r
	kept.Unlinked = true
	if err := l.write(ctx, r.key(), &kept, unlinkedLifetime); err != nil {
		return err
	}
	l.reindex(ctx, r, nil)
	return nil
}

// unlinkedLifetime is how long a failed revocation can be tried again.
const unlinkedLifetime = 30 * 24 * time.Hour

// Unlink revokes a user's tokens at the business, those of earlier links too,
// and forgets them. It is no error if there is no link. If revocation fails the
// tokens are out of use all the same, and another Unlink tries it again.
// A link that no key of the keyring opens is removed with a logged warning.
func (l *Linker) Unlink(ctx context.Context, shop *negotiate.Business, user string) (err error) {
	defer name(&err, "unlink", shop.Origin())
	return l.locked(ctx, user, shop.Origin(), nil, func(ctx context.Context) error {
		key := linkKey(user, shop.Origin())
		r, err := l.load(ctx, key)
		if unreadable(err) {
			l.warnUnreadable(ctx, shop.Origin())
			return storeError(stores.Delete(ctx, l.cfg.Store, key))
		}
		if r == nil {
			return err
		}
		r.Unlinked = true
		if err := l.write(ctx, r.key(), r, unlinkedLifetime); err != nil {
			return err
		}
		failure := l.revoke(ctx, user, r.issued())
		r.Superseded = slices.DeleteFunc(r.Superseded, func(earlier issued) bool {
			err := l.revoke(ctx, user, earlier)
			failure = cmp.Or(failure, err)
			return err == nil
		})
		if failure != nil {
			_ = l.write(ctx, r.key(), r, unlinkedLifetime) // at worst, some are revoked twice
			return failure
		}
		return l.remove(ctx, r)
	})
}

func (l *Linker) revoke(ctx context.Context, user string, tokens issued) error {
	if err := l.revokeAtBusiness(ctx, tokens); err != nil {
		return err
	}
	return l.revokeAtProvider(ctx, &record{User: user, Provider: tokens.Provider})
}

func (l *Linker) revokeAtBusiness(ctx context.Context, r issued) error {
	e, err := l.endpointOf(ctx, r.grantor)
	if err != nil {
		return err
	}
	if !e.canRevoke() { // Shopify has none
		l.platform.Logger.WarnContext(ctx, "tokens were forgotten but not revoked: the business has no revocation endpoint that the registration allows", "business", r.Business)
		return nil
	}
	if !r.Refresh.IsZero() {
		if err := e.revoke(ctx, r.Refresh, "refresh_token"); err != nil {
			return err
		}
	}
	return e.revoke(ctx, r.Access, "access_token")
}
