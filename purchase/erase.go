package purchase

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/stores"
)

// Erase deletes a purchase that is open, placed or closed, with the purchases that
// it replaced. Erasing an id that has itself been replaced deletes only that one.
// Its id, and its checkout, can then be opened again, and its order's events are no
// longer owned. What it spent stays in its budgets, as an amount alone. Erasing a
// purchase that does not exist is no error. If the store fails, call Erase again.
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
		if err := l.deleteErased(ctx, e, id); err != nil {
			return err
		}
		return l.deleteName(ctx, idKey(id), n)
	case !e.exists(): // it has expired, or its Open has not written it
		if err := l.vacate(ctx, e); err != nil {
			return err
		}
		return l.deleteName(ctx, idKey(id), n)
	case !e.has(id): // an earlier call took it out of the record, and failed
		if err := l.fence(ctx, e); err != nil { // or else an Open is on its way
			return err
		}
		return l.deleteName(ctx, idKey(id), n)
	}
	if err := l.mendBudgets(ctx, e, false); err != nil {
		return err
	}
	if err := l.tidy(ctx, e); err != nil {
		return err
	}
	isLive := e.Live.ID == id
	switch {
	case isLive && e.state().holds():
		return conflict("it is %s; cancel or settle it first", e.state())
	case e.owesWordOf(id), isLive && len(e.Chores.Untold) > 0:
		return conflict("Config.OnChange has not taken its last change")
	case !e.has(id): // it was dropped meanwhile
		return errStale
	}
	held, _, err := l.readNames(ctx, e)
	switch {
	case err != nil:
		return err
	case isLive:
		return l.eraseLive(ctx, e, held)
	}
	return l.eraseReplaced(ctx, e, held, id)
}

// eraseLive leaves a tombstone, which keeps a new purchase from taking names that are about to go.
func (l *Ledger) eraseLive(ctx context.Context, e *entry, held map[string]name) error {
	id, tombstone := e.Live.ID, record{Erased: true, Names: map[string]string{}}
	for key, n := range held {
		tombstone.Names[key] = string(n.bytes())
	}
	if err := l.save(ctx, e, tombstone); err != nil {
		return err
	}
	return l.deleteErased(ctx, e, id)
}

func (l *Ledger) eraseReplaced(ctx context.Context, e *entry, held map[string]name, id string) error {
	next := e.clone()
	erased, _ := e.replaced(id)
	next.Past = slices.DeleteFunc(next.Past, func(p past) bool { return p.ID == id })
	for i, p := range next.Past {
		if p.ReplacedBy == id {
			next.Past[i].ReplacedBy = erased.ReplacedBy
		}
	}
	if err := l.save(ctx, e, next); err != nil {
		return err
	}
	return l.deleteName(ctx, idKey(id), held[idKey(id)])
}

// deleteErased deletes the names and then the tombstone. The id goes late, so
// that a retry finds the rest.
func (l *Ledger) deleteErased(ctx context.Context, e *entry, id string) error {
	keys := slices.Collect(maps.Keys(e.Names))
	if i := slices.Index(keys, idKey(id)); i >= 0 {
		keys = append(slices.Delete(keys, i, i+1), idKey(id))
	}
	for _, key := range keys {
		n, err := parseName(e.Names[key])
		if err == nil {
			err = l.deleteName(ctx, key, n)
		}
		if err != nil {
			return err
		}
	}
	if err := l.vacate(ctx, e); !errors.Is(err, errStale) {
		return err
	}
	return nil // another call has finished it
}

// vacate leaves a mark in place of a record for a day. It stands for no record,
// but refuses the first write of an Open that took its names before they were deleted.
func (l *Ledger) vacate(ctx context.Context, e *entry) error {
	mark := fmt.Appendf(nil, "%s %s", deleted, newNonce())
	vacated, err := stores.Swap(ctx, l.cfg.Store, e.key, e.sealed, mark, day)
	if err == nil && !vacated {
		return errStale
	}
	return storeFailed(err)
}

// deleteName deletes n, however often it has been renewed, and no name that was taken since.
func (l *Ledger) deleteName(ctx context.Context, key string, n name) error {
	for {
		// Store.Delete has no condition, so a slow one could hit a purchase that was opened since.
		if isDeleted, err := stores.Swap(ctx, l.cfg.Store, key, n.bytes(), deleted, time.Millisecond); isDeleted || err != nil {
			return storeFailed(err)
		}
		switch held, err := l.readName(ctx, key); {
		case errors.Is(err, ErrNotFound):
			return nil
		case err != nil, held.nonce != n.nonce, held == n:
			return err
		default:
			n = held
		}
	}
}

// deleted begins what stands for no value, until it expires.
var deleted = []byte("deleted")

func isVacant(value []byte) bool { return value == nil || bytes.HasPrefix(value, deleted) }
