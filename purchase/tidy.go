package purchase

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/stores"
)

// tidy does a record's chores. What it cannot do stays in the record, and its
// job has that tried again. Only the store's errors are returned.
func (l *Ledger) tidy(ctx context.Context, e *entry) error {
	var told []change
	refused, mustRenew := false, false
	for {
		next := e.clone()
		err := l.lowerAndRenew(ctx, e, &next, mustRenew)
		next.Chores.Untold = slices.DeleteFunc(next.Chores.Untold, func(c change) bool {
			if !refused && !slices.Contains(told, c) {
				if refused = !l.tell(ctx, e, c); !refused {
					told = append(told, c)
				}
			}
			return slices.Contains(told, c)
		})
		if err != nil {
			return err
		}
		before := *e
		err = l.strikeOff(ctx, e, next)
		if hasRenewed := !next.Chores.NamedAt.Equal(before.Chores.NamedAt); hasRenewed || mustRenew {
			// The record has not heard of that, so it cannot tell if the names are now wrong.
			mustRenew = next.Chores.Pinned != e.state().holds()
			if next.Chores.Pinned {
				l.note(ctx, "names were left without an expiry", l.unpinErased(ctx, &before, e, err))
			}
		}
		if !errors.Is(err, errStale) {
			return err
		}
	}
}

// unpinErased gives an expiry to the names that were erased while they were being
// pinned, since no record will ask for that. failed is the error of strikeOff.
func (l *Ledger) unpinErased(ctx context.Context, pinned, now *entry, failed error) error {
	erased := pinned.names()
	if !errors.Is(failed, ErrNotFound) {
		for key := range now.names() {
			delete(erased, key)
		}
	}
	return persist(ctx, func(ctx context.Context, _ bool) error { return l.renew(ctx, erased, false) })
}

// lowerAndRenew does the chores that concern other keys, and notes that in next.
func (l *Ledger) lowerAndRenew(ctx context.Context, e *entry, next *record, mustRenew bool) error {
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	if e.Chores.Overheld {
		if err := l.mendBudgets(ctx, e, false); err != nil {
			return err
		}
		next.Chores.Overheld = false
	}
	if holds := e.state().holds(); mustRenew || holds != e.Chores.Pinned || time.Since(e.Chores.NamedAt) > renewNames {
		if err := l.renew(ctx, e.names(), holds); err != nil {
			return err
		}
		next.Chores.Pinned, next.Chores.NamedAt = holds, stores.Now()
	}
	return nil
}

// strikeOff writes which chores are done. If e was stale, it is read again.
func (l *Ledger) strikeOff(ctx context.Context, e *entry, next record) error {
	was, is := e.Chores, next.Chores
	nothingDone := was.Overheld == is.Overheld && len(was.Untold) == len(is.Untold) && was.NamedAt.Equal(is.NamedAt) && was.Pinned == is.Pinned
	if nothingDone {
		return nil
	}
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	err := l.commit(ctx, e, next, asFound)
	if errors.Is(err, errStale) {
		if err := l.reload(ctx, e); err != nil {
			return err
		}
	}
	return err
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
