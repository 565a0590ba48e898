package purchase

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/stores"
)

// A record's names must outlast it, and must not be left behind for ever. So they
// have no expiry while its outcome is open ("pinned"), and a long one otherwise.
// A renewal is safe to stop or stall at any point, because of its order:
//
//  1. Read the names.
//  2. Confirm that the record is current, and note in it that they may be pinned.
//  3. Swap each name for one with a new stamp.
//
// If the record changes after step 2, the renewal that this causes changes the
// stamps, and step 3 fails.

// renewalPeriod is how often the names of a record that is being written are given a new life.
const renewalPeriod = 30 * day

// nameTTL outlasts a record that is written just before its names are due for renewal.
func (l *Ledger) nameTTL() time.Duration {
	return max(l.cfg.Retention+2*renewalPeriod, l.cfg.Retention)
}

func (r *record) needsRenewal() bool {
	return r.state().holds() != r.Chores.Pinned || time.Since(r.Chores.NamedAt) > renewalPeriod || len(r.surplus()) > 0
}

// maxPast bounds how many replaced purchases a checkout remembers.
const maxPast = 100

// surplus returns the oldest replaced purchases, which the record is to forget.
func (r *record) surplus() []past {
	count := 0
	for len(r.Past)-count > maxPast && !r.owesWordOf(r.Past[count].ID) {
		count++
	}
	return r.Past[:count]
}

// wouldOutliveNames reports whether writing next in place of e needs a renewal first,
// since the one that follows every write might not come.
func (e *entry) wouldOutliveNames(next *record) bool {
	mayExpireSoon := func(r *record) bool { return !r.Chores.Pinned && time.Since(r.Chores.NamedAt) > 2*renewalPeriod }
	return e.exists() && !next.Erased && mayExpireSoon(&e.record) && mayExpireSoon(next)
}

// renew gives e's names a new life, or pins them. It returns errStale if it must be called again.
func (l *Ledger) renew(ctx context.Context, e *entry, pin bool) error {
	held, missing, err := l.readNames(ctx, e)
	if err != nil {
		return err
	}
	if err := l.beginRenewal(ctx, e, pin); err != nil {
		return err
	}
	for key, n := range missing {
		if _, _, err := l.takeName(ctx, key, n); err != nil {
			return err
		}
	}
	if len(missing) > 0 {
		return errStale
	}
	for _, key := range slices.Sorted(maps.Keys(held)) { // of two renewals, one loses at the first
		renewed, ttl := held[key], l.nameTTL()
		renewed.stamp = newNonce()
		renewed.retired = slices.ContainsFunc(e.surplus(), func(p past) bool { return idKey(p.ID) == key })
		if pin && !renewed.retired {
			ttl = 0
		}
		if err := l.swapName(ctx, key, held[key], renewed, ttl); err != nil {
			return err
		}
	}
	return nil
}

func (l *Ledger) beginRenewal(ctx context.Context, e *entry, pin bool) error {
	if !pin || e.Chores.Pinned {
		return l.checkCurrent(ctx, e)
	}
	next := e.clone()
	next.Chores.Pinned, next.Chores.NamedAt = true, time.Time{}
	return l.save(ctx, e, next)
}

// markRenewed notes that a renewal has finished.
func (r *record) markRenewed(retention time.Duration) {
	r.Past = r.Past[len(r.surplus()):]
	r.Chores.Pinned, r.Chores.NamedAt, r.Chores.NamedFor = r.state().holds(), stores.Now(), retention
}

// readNames returns e's names as the store holds them, and those that it lacks, by
// key. One that has expired and been taken for another record is in neither.
func (l *Ledger) readNames(ctx context.Context, e *entry) (held, missing map[string]name, _ error) {
	held, missing = map[string]name{}, map[string]name{}
	for key, want := range e.names() {
		switch n, err := l.readName(ctx, key); {
		case errors.Is(err, ErrNotFound):
			missing[key] = want
		case err != nil:
			return nil, nil, err
		case n.means(want):
			held[key] = n
		}
	}
	return held, missing, nil
}
