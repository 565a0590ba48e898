package purchase

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/stores"
)

// The store has no transactions across keys, so a change is written in an order
// that is safe to stop at any point:
//
//  1. Schedule a job, which cleans up after whatever follows.
//  2. Raise what the budgets hold.
//  3. Write the record. This is the change.
//  4. Lower the budgets, tell the application and drop the job: see tidy.
//
// A job whose change never came is abandoned, which rewrites the record and the
// budgets. So a writer that was only slow finds its next write refused.

// A spending says whether a change is our own doing.
type spending bool

const (
	// withinBudgets is for a payment that we send, or a link that we give out.
	withinBudgets spending = true
	// asFound is for what has happened already, and counts even above a limit.
	asFound spending = false
)

// update changes a record. change is called again whenever e turns out to be stale.
func (l *Ledger) update(ctx context.Context, e *entry, how spending, change func(*record) error) error {
	for wait := time.Duration(0); ; wait = min(2*wait+time.Millisecond, 200*time.Millisecond) {
		next := e.clone()
		if err := change(&next); err != nil {
			return err
		}
		if reflect.DeepEqual(next, e.record) {
			return l.admit(ctx, &next, how)
		}
		if err := l.commit(ctx, e, next, how); !errors.Is(err, errStale) {
			return err
		}
		// A writer that loses makes the others stale too, as it takes its hold back.
		if wait > 0 && httpx.Sleep(ctx, httpx.Jitter(wait)) != nil {
			return storeFailed(ctx.Err())
		}
		if err := l.reload(ctx, e); err != nil {
			return err
		}
	}
}

// insist is update for what would be lost with the call.
func (l *Ledger) insist(ctx context.Context, e *entry, how spending, change func(*record) error) error {
	return persist(ctx, func(ctx context.Context, isRetry bool) error {
		if isRetry {
			if err := l.reload(ctx, e); err != nil {
				return err
			}
		}
		return l.update(ctx, e, how, change)
	})
}

// persist makes a step outlast the call's context, and a store that fails for a moment.
func persist(ctx context.Context, step func(ctx context.Context, isRetry bool) error) error {
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	err := step(ctx, false)
	for _, wait := range []time.Duration{20 * time.Millisecond, 200 * time.Millisecond, time.Second} {
		if !errors.Is(err, errStore) || httpx.Sleep(ctx, wait) != nil {
			break
		}
		err = step(ctx, true)
	}
	return err
}

// commit writes next, and all that must come before it.
func (l *Ledger) commit(ctx context.Context, e *entry, next record, how spending) error {
	next.Admitted = next.Admitted || how == withinBudgets
	l.follows(&e.record, &next)
	var tallies []*tally
	if next.counts() && (how == withinBudgets || !covers(&e.record, &next)) {
		var err error
		if tallies, err = l.readBudgets(ctx, &next, how); err != nil {
			return err
		}
	}
	earlier := e.Chores.Job
	// A hold needs a job that was scheduled after its budget was read.
	isNew := tallies != nil || next.busy() && !earlier.suits(next.state())
	if isNew {
		next.Chores.Job = newJob(e.key, next.state())
		if err := l.schedule(ctx, next.Chores.Job, l.cfg.Polling.First); err != nil {
			return err
		}
	}
	hasBackedOff := l.checkAfter(&e.record) > 2*l.cfg.Polling.First
	if !isNew && next.busy() && next.Live.Version != e.Live.Version && hasBackedOff {
		l.note(ctx, "a check was not brought forward", l.schedule(ctx, earlier, l.checkAfter(&next)))
	}
	err := l.hold(ctx, e, &next, tallies, how)
	begunUnder := next.Chores.Job
	if err == nil {
		if !next.busy() { // which the hold can have changed
			next.Chores.Job = job{}
		}
		err = l.save(ctx, e, next)
	}
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	switch {
	case err != nil && isNew:
		next.Chores.Job = begunUnder
		if errors.Is(err, errStale) && tallies != nil && l.isGone(ctx, e) {
			l.note(ctx, "a hold was not taken back", l.takeBack(ctx, &next))
		}
		l.note(ctx, "an unfinished change was not undone", l.abandon(ctx, e.key, next.Chores.Job, tallies != nil))
	case err == nil:
		for _, j := range slices.Compact([]job{earlier, begunUnder}) {
			if j != next.Chores.Job {
				l.note(ctx, "a finished job was not dropped", l.unschedule(ctx, j))
			}
		}
	}
	return err
}

// isGone reports whether e's record no longer exists, whatever now has its key.
func (l *Ledger) isGone(ctx context.Context, e *entry) bool {
	return errors.Is(l.reload(ctx, new(*e)), ErrNotFound)
}

// follows adds to next the chores that the step from r causes.
func (l *Ledger) follows(r, next *record) {
	next.Amount = storable(next.Amount)
	next.Contested = next.Contested && next.Progress.State.Unsettled()
	if next.Order.seeksTotal() && !r.Order.seeksTotal() {
		next.Order.SoughtSince = stores.Now()
	}
	if next.state() == StateOpen {
		next.Amount, next.Gone, next.Admitted, next.Fallen = next.Live.Cost, false, false, false
	}
	if r.Live.ID == "" { // the record is new
		return
	}
	isReplaced := next.Live.ID != r.Live.ID
	if isReplaced && r.state() != StateClosed {
		l.changed(r, next, &next.Past[len(next.Past)-1].head, StateClosed)
	}
	was := r.state()
	if isReplaced {
		was = StateOpen
	}
	if next.state() != was {
		l.changed(r, next, &next.Live.head, next.state())
	}
	if r.Chores.Pinned && r.state().holds() != next.state().holds() { // a renewal for r may be under way
		next.Chores.NamedAt = time.Time{}
	}
	if r.counts() && len(r.Live.Budgets) > 0 && !covers(next, r) {
		next.Chores.Overheld = true
	}
}

func (l *Ledger) changed(r, next *record, h *head, to State) {
	h.Version, h.ChangedAt = r.Revision+1, stores.Now()
	if l.cfg.OnChange != nil {
		next.Chores.Untold = append(next.Chores.Untold, change{h.ID, to, h.Version, h.ChangedAt})
	}
}

// covers reports whether the budgets hold enough for b if they do for a.
func covers(a, b *record) bool {
	sameBudgets := slices.EqualFunc(a.Live.Budgets, b.Live.Budgets, func(x, y allowance) bool { return x.Key == y.Key })
	return a.counts() && sameBudgets && a.Amount.Currency == b.Amount.Currency && a.Amount.Amount >= b.Amount.Amount
}

// abandon cleans up after a change that was begun under a job, and not written.
// If it was written after all, abandon does nothing.
func (l *Ledger) abandon(ctx context.Context, key string, j job, mayHold bool) error {
	for {
		e, err := l.load(ctx, key)
		switch {
		case errors.Is(err, ErrNotFound):
			return l.unschedule(ctx, j)
		case err != nil, e.Chores.Job == j:
			return err
		}
		if err = l.fence(ctx, e); errors.Is(err, errStale) {
			continue
		}
		if err == nil && mayHold {
			err = l.mendBudgets(ctx, e, true)
		}
		if err != nil {
			return err
		}
		return l.unschedule(ctx, j)
	}
}

// note logs an error, which may be nil, that a later check makes up for.
func (l *Ledger) note(ctx context.Context, what string, err error) {
	if err != nil {
		l.cfg.Logger.WarnContext(ctx, "purchase: "+what, "error", err)
	}
}
