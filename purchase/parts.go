package purchase

import (
	"context"

	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/internal/stores"
)

// These keep the embedded fields unexported.
type (
	ledgerHandle = ledgers.Handle
	paymentBar   = ledgers.Bar
)

func (l *Ledger) handle() ledgerHandle {
	parts := &ledgers.Parts{
		Store: l.cfg.Store, Keyring: l.cfg.Keyring, Connect: l.cfg.Connect, Retention: l.cfg.Retention, HandOffAt: l.handOffAt,
		Replace: l.replace, Count: l.count,
	}
	return parts.Handle()
}

func (l *Ledger) handOffAt(ctx context.Context, id, url string, isPermalink bool) error {
	_, err := l.act(ctx, id, func(e *entry) error {
		return l.update(ctx, e, withinBudgets, func(r *record) error {
			if r.Live.ID != id || r.ended() || r.state() == StateLost {
				return conflict("it can no longer be handed off")
			}
			return r.link(url, isPermalink)
		})
	})
	return err
}

func (l *Ledger) replace(ctx context.Context, id, newID string) error {
	_, err := l.act(ctx, id, func(e *entry) error {
		if _, _, err := l.takeName(ctx, idKey(newID), name{record: e.key, terms: e.Live.Terms}); err != nil {
			return err
		}
		return l.update(ctx, e, asFound, func(r *record) error {
			if r.Live.ID != id || r.ended() || r.state() == StateLost || r.Progress.State.Unsettled() {
				return conflict("it can no longer be replaced")
			}
			next, now := r.Live, stores.Now()
			next.ID, next.OpenedAt, next.ChangedAt = newID, now, now
			r.makeLive(next)
			return nil
		})
	})
	return err
}
