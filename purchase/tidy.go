package purchase

import (
	"context"
	"errors"
	"slices"

	"github.com/ucpkit/ucpkit/internal/stores"
)

// tidy does a record's chores. What it cannot do stays in the record, and its
// job has that tried again. Only the store's errors are returned.
func (l *Ledger) tidy(ctx context.Context, e *entry) error {
	l.sharePauses(ctx)
	var told []change
	refused := map[string]bool{} // by id, whose later changes must wait
	for {
		next, err := l.lowerAndRenew(ctx, e)
		if !errors.Is(err, errStale) {
			next.Chores.Untold = slices.DeleteFunc(next.Chores.Untold, func(c change) bool {
				if !refused[c.ID] && !slices.Contains(told, c) {
					if refused[c.ID] = !l.tell(ctx, e, c); !refused[c.ID] {
						told = append(told, c)
					}
				}
				return slices.Contains(told, c)
			})
		}
		if err == nil {
			err = l.strikeOff(ctx, e, next)
		}
		if !errors.Is(err, errStale) {
			return err
		}
		if err := l.reloadAfterwards(ctx, e); err != nil {
			return err
		}
	}
}

// lowerAndRenew does the chores that concern other keys, and returns the record with that noted.
func (l *Ledger) lowerAndRenew(ctx context.Context, e *entry) (record, error) {
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	var err error
	if e.Chores.Overheld {
		err = l.mendBudgets(ctx, e, false)
	}
	renews := err == nil && e.needsRenewal()
	if renews {
		err = l.renew(ctx, e, e.state().holds())
	}
	next := e.clone()
	next.Chores.Overheld = false
	if renews {
		next.markRenewed(l.cfg.Retention)
	}
	return next, err
}

// strikeOff writes which chores are done.
func (l *Ledger) strikeOff(ctx context.Context, e *entry, next record) error {
	was, is := e.Chores, next.Chores
	nothingDone := was.Overheld == is.Overheld && len(was.Untold) == len(is.Untold) && was.NamedAt.Equal(is.NamedAt) &&
		was.Pinned == is.Pinned && len(e.Past) == len(next.Past)
	if nothingDone {
		return nil
	}
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	return l.commit(ctx, e, next, asFound)
}

func (l *Ledger) reloadAfterwards(ctx context.Context, e *entry) error {
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	return l.reload(ctx, e)
}

// tell reports whether the application has taken a change.
func (l *Ledger) tell(ctx context.Context, e *entry, c change) bool {
	if l.cfg.OnChange == nil || ctx.Err() != nil {
		return false
	}
	// A call that OnChange makes to the ledger finds these changes untold, and would
	// enter OnChange again. The call that is telling goes on to any later ones.
	if _, isBeingTold := l.telling.LoadOrStore(e.key, nil); isBeingTold {
		return false
	}
	defer l.telling.Delete(e.key)
	p, err := l.snapshot(&e.record, c.ID)
	if errors.Is(err, ErrNotFound) {
		return true
	}
	if err == nil {
		p.State, p.Version, p.ChangedAt = c.State, c.Version, c.At
		err = l.cfg.OnChange(ctx, p)
	}
	l.note(ctx, "a change was not told", about(c.ID, err))
	return err == nil
}
