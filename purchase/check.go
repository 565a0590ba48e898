package purchase

import (
	"cmp"
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/ucp"
)

// Check reads a purchase's checkout once, and records what that shows. It also frees
// what a crash left held, and tells Config.OnChange what it has not heard. It never
// sends a payment, and does not call the business about a purchase that has ended,
// except to learn what its order costs. It returns an error only if the business or
// the store failed, so look at the purchase's State for the outcome.
//
// Run calls it when it is due. A program with a job system of its own calls it from
// there instead, until the result's CheckAfter is zero. If another id has taken the
// checkout over, Check with the old id still reads it for the new one.
func (l *Ledger) Check(ctx context.Context, id string, opts ...ucp.CallOption) (*Purchase, error) {
	e, err := l.findForCheck(ctx, id)
	if err != nil {
		return nil, about(id, err)
	}
	unmended := l.mendBudgets(ctx, e, false)
	if unmended == nil && len(e.Chores.Budgets) > 0 {
		unmended = l.reload(ctx, e)
	}
	var unread error
	if e.isReadByCheckOf(id) {
		unread = l.learn(ctx, e, opts)
	}
	if errors.Is(ctx.Err(), context.DeadlineExceeded) { // a business that hangs must not keep the application from hearing
		var cancel context.CancelFunc
		ctx, cancel = stores.Outlast(ctx)
		defer cancel()
	}
	undone := l.upkeep(ctx, e)
	if undone == nil && !e.busy() {
		undone = l.shutOutLateWrites(ctx, e)
	}
	p, err := l.result(&e.record, id, cmp.Or(unread, undone, unmended))
	if hasStoreFailed := undone != nil || unmended != nil || errors.Is(unread, errStore); hasStoreFailed && p != nil {
		p.CheckAfter = max(p.CheckAfter, l.cfg.Polling.First) // the record cannot say what is left to do
	}
	l.allowForPause(ctx, p, &e.record, unread)
	return p, err
}

// isReadByCheckOf reports whether Check calls the business for that id.
func (r *record) isReadByCheckOf(id string) bool {
	return r.Live.ID == id && !r.ended() || r.needsReading()
}

// findForCheck is find, and shuts out a failed Open that could yet replace the checkout's purchase.
func (l *Ledger) findForCheck(ctx context.Context, id string) (*entry, error) {
	e, err := l.follow(ctx, idKey(id))
	if err == nil && !e.has(id) {
		err = l.shutOutLateWrites(ctx, e)
	}
	if err == nil && !e.has(id) {
		return nil, ErrNotFound
	}
	return e, err
}

// shutOutLateWrites refuses any write that a failed call has left on its way to the
// store. It is for the last check, after which the caller's job stops.
func (l *Ledger) shutOutLateWrites(ctx context.Context, e *entry) error {
	err := l.fence(ctx, e)
	if errors.Is(err, errStale) { // that write has landed, or another has shut it out
		err = l.reload(ctx, e)
	}
	if err != nil {
		return err
	}
	return l.mendBudgets(ctx, e, true)
}

// upkeep is tidy, and moves the record to the newest key.
func (l *Ledger) upkeep(ctx context.Context, e *entry) error {
	if l.cfg.Keyring.NeedsReseal(e.sealed, e.key) {
		if err := l.fence(ctx, e); err != nil && !errors.Is(err, errStale) {
			return err
		}
	}
	return l.tidy(ctx, e)
}

// learn asks the business about the live purchase.
func (l *Ledger) learn(ctx context.Context, e *entry, opts []ucp.CallOption) error {
	v, err := l.visit(ctx, e, opts)
	if err == nil && !e.ended() {
		err = v.look(ctx)
	}
	if !e.Order.seeksTotal() {
		return err
	}
	mayShowLater := true
	if err == nil {
		mayShowLater, err = v.learnTotal(ctx)
	}
	if !mayShowLater || e.hasWaitedForTotal(err) {
		return cmp.Or(err, l.keepEstimate(ctx, e))
	}
	return err
}
