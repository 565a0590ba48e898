package purchase

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/stores"
)

// Erase deletes a purchase that is open, placed or closed, with the purchases that
// it replaced. Erasing an id that has itself been replaced deletes only that one.
// Its id, and its checkout, can then be opened again, and its order's events are no
// longer owned. What it spent stays in its budgets, as an amount alone. Erasing a
// purchase that does not exist is no error. If the store fails during the last step,
// Open refuses the checkout for up to an hour, even after Erase is repeated.
//
// For a purchase that may still be paid, or whose change Config.OnChange has not
// taken yet, the error matches [ErrConflict].
func (l *Ledger) Erase(ctx context.Context, id string) error {
	n, err := l.readName(ctx, idKey(id))
	if err == nil {
		for err = errStale; errors.Is(err, errStale); {
			err = l.erase(ctx, n, id)
		}
	}
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return about(id, err)
}

func (l *Ledger) erase(ctx context.Context, n name, id string) error {
	e, err := l.read(ctx, n.record)
	switch {
	case err != nil:
		return err
	case e.Erased: // an earlier call is at work, or failed half-way
		return l.deleteErased(ctx, e, id)
	case !e.exists(): // it has expired, or its Open failed half-way
		return l.deleteIf(ctx, idKey(id), n.bytes())
	case !e.has(id): // an earlier call took it out of the record, and failed
		if err := l.fence(ctx, e); err != nil { // or else an Open is on its way
			return err
		}
		return l.deleteIf(ctx, idKey(id), n.bytes())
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
		return l.eraseReplaced(ctx, e, n, id)
	}
	// The tombstone keeps a new purchase from taking names that are about to go.
	tombstone := record{Erased: true, Names: map[string]string{}}
	for key, want := range e.names() {
		switch held, err := l.readName(ctx, key); {
		case err == nil && held.means(want):
			tombstone.Names[key] = string(held.bytes())
		case err != nil && !errors.Is(err, ErrNotFound):
			return err
		}
	}
	if err := l.save(ctx, e, tombstone); err != nil {
		return err
	}
	return l.deleteErased(ctx, e, id)
}

func (l *Ledger) eraseReplaced(ctx context.Context, e *entry, n name, id string) error {
	next := e.clone()
	next.Past = slices.DeleteFunc(next.Past, func(p past) bool { return p.ID == id })
	if err := l.save(ctx, e, next); err != nil {
		return err
	}
	return l.deleteIf(ctx, idKey(id), n.bytes())
}

// deleteErased deletes the names and then the tombstone. The id goes late, so
// that a retry finds the rest.
func (l *Ledger) deleteErased(ctx context.Context, e *entry, id string) error {
	last := idKey(id)
	for key, value := range e.Names {
		if key == last {
			continue
		}
		if err := l.deleteIf(ctx, key, []byte(value)); err != nil {
			return err
		}
	}
	if err := l.deleteIf(ctx, last, []byte(e.Names[last])); err != nil {
		return err
	}
	return l.deleteIf(ctx, e.key, e.sealed)
}

// deleted stands for no value, for the millisecond until it expires.
var deleted = []byte("deleted")

func isVacant(value []byte) bool { return value == nil || bytes.Equal(value, deleted) }

// deleteIf deletes a key that still has this value. Store.Delete has no
// condition, so a slow one could hit a purchase that was opened since.
func (l *Ledger) deleteIf(ctx context.Context, key string, value []byte) error {
	_, err := stores.Swap(ctx, l.cfg.Store, key, value, deleted, time.Millisecond)
	return storeFailed(err)
}
