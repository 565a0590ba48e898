package purchase

import (
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/internal/observe"
)

// observed begins a call. Its results go through end.
func (l *Ledger) observed(ctx context.Context, call observe.Call) (_ context.Context, end func(*Purchase, error) (*Purchase, error)) {
	o := ledgers.Of(l).Observer.Load()
	if o == nil {
		return ctx, func(p *Purchase, err error) (*Purchase, error) { return p, err }
	}
	ctx, done := (*o).BeginCompletion(ctx, call)
	return ctx, func(p *Purchase, err error) (*Purchase, error) {
		var business string
		if p != nil {
			business = p.Business
		}
		done(business, err)
		return p, err
	}
}

// observeWrite reports the changes of state in writing next over r.
func (l *Ledger) observeWrite(ctx context.Context, r, next *record) {
	o := ledgers.Of(l).Observer.Load()
	if o == nil || next.Erased {
		return
	}
	isNew := next.Live.ID != r.Live.ID
	if isNew && r.Live.ID != "" && r.state() != StateClosed { // the one that it replaces
		(*o).Changed(ctx, r.Business.Origin, string(StateClosed))
	}
	if isNew || next.state() != r.state() {
		(*o).Changed(ctx, next.Business.Origin, string(next.state()))
	}
}

// count is ledgers.Parts.Count. A job may outlast its purchase's state, so only
// the record says what counts.
func (l *Ledger) count(ctx context.Context) (map[string]ledgers.Group, error) {
	groups, seen := map[string]ledgers.Group{}, map[string]bool{}
	for _, queue := range []string{paymentQueue, handOffQueue} {
		for j, err := range l.scheduled(ctx, queue) {
			if err != nil {
				return nil, err
			}
			key := j.recordKey()
			if seen[key] {
				continue
			}
			seen[key] = true
			switch e, err := l.load(ctx, key); {
			case errors.Is(err, errStore):
				return nil, err
			case errors.Is(err, ErrNotFound):
			case err != nil:
				groups[ledgers.Unreadable] = ledgers.Group{Count: groups[ledgers.Unreadable].Count + 1}
			case e.state().holds():
				g := groups[string(e.state())]
				if g.Count++; g.Count == 1 || e.Live.ChangedAt.Before(g.Since) {
					g.Since = e.Live.ChangedAt
				}
				groups[string(e.state())] = g
			}
		}
	}
	return groups, nil
}
