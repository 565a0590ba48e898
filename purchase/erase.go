package purchase

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/ucpkit/ucpkit/internal/stores"
)

// Erase deletes a purchase that is open, placed or closed, with the purchases
// that it replaced. Its id, and its checkout, can then be opened again, and its
// order's events are no longer owned. What it spent stays in its budgets, as an
// amount alone. Erasing a purchase that does not exist is no error.
//
// For a purchase that may still be paid, or whose change Config.OnChange has not
// taken yet, the error matches [ErrConflict].
func (l *Ledger) Erase(ctx context.Context, id string) error {
	n, err := l.readName(ctx, idKey(id))
	if err == nil {
		for err = errStale; errors.Is(err, errStale); {
			err = l.erase(ctx, n.record, id)
		}
	}
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return about(id, err)
}

func (l *Ledger) erase(ctx context.Context, key, id string) error {
	e, err := l.read(ctx, key)
	switch {
	case err != nil:
		return err
	case e.Erased: // an earlier call failed half-way
		return l.deleteErased(ctx, e, id)
	case !e.has(id):
		return nil
	}
	if err := l.mendBudgets(ctx, e, false); err != nil {
		return err
	}
	if err := l.tidy(ctx, e); err != nil {
		return err
	}
	switch isLive := e.Live.ID == id; {
	case isLive && e.state().holds():
		return conflict("it is %s; cancel or settle it first", e.state())
	case e.owesWordOf(id), isLive && len(e.Chores.Untold) > 0:
		return conflict("Config.OnChange has not taken its last change")
	case !isLive:
		return l.eraseReplaced(ctx, e, id)
	}
	// A delete is unconditional, so the record is first made one that nobody writes.
	tombstone := record{Erased: true, Chores: chores{Aliases: slices.Collect(maps.Keys(e.names()))}}
	if err := l.save(ctx, e, tombstone); err != nil {
		return err
	}
	return l.deleteErased(ctx, e, id)
}

func (l *Ledger) eraseReplaced(ctx context.Context, e *entry, id string) error {
	next := e.clone()
	next.Past = slices.DeleteFunc(next.Past, func(p past) bool { return p.ID == id })
	if err := l.save(ctx, e, next); err != nil {
		return err
	}
	return storeFailed(stores.Delete(ctx, l.cfg.Store, idKey(id)))
}

// deleteErased deletes the names and then the tombstone, which until then keeps
// a new purchase from taking them. The id goes late, so that a retry finds the rest.
func (l *Ledger) deleteErased(ctx context.Context, e *entry, id string) error {
	for _, key := range e.Chores.Aliases {
		n, err := l.readName(ctx, key)
		if err == nil && n.record == e.key && key != idKey(id) {
			err = storeFailed(stores.Delete(ctx, l.cfg.Store, key))
		}
		if err != nil && !errors.Is(err, ErrNotFound) {
			return err
		}
	}
	if err := stores.Delete(ctx, l.cfg.Store, idKey(id)); err != nil {
		return storeFailed(err)
	}
	return storeFailed(stores.Delete(ctx, l.cfg.Store, e.key))
}
