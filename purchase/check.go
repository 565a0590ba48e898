package purchase

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/ucpkit/ucpkit/internal/terms"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/ucp"
)

// Check reads a purchase's checkout once, and records what that shows. It also frees
// what a crash left held, and tells Config.OnChange what it has not heard. It never
// sends a payment, and does not call the business about a purchase that has ended,
// except to learn an order's total. It returns an error only if the business or the
// store failed, so look at the purchase's State for the outcome.
//
// Run calls it when it is due. A program with a job system of its own calls it from
// there instead, until the result's CheckAfter is zero. If another id has taken the
// checkout over, Check with the old id still reads it for the new one.
func (l *Ledger) Check(ctx context.Context, id string, opts ...ucp.CallOption) (*Purchase, error) {
	e, err := l.find(ctx, id)
	if err != nil {
		return nil, about(id, err)
	}
	unmended := l.mendBudgets(ctx, e, false)
	if unmended == nil && len(e.Chores.Budgets) > 0 {
		unmended = l.reload(ctx, e)
	}
	var unread error
	if e.Live.ID == id && !e.ended() || e.state().holds() || e.Order.Estimated {
		unread = l.learn(ctx, e, opts)
	}
	p, err := l.result(&e.record, id, cmp.Or(unread, l.upkeep(ctx, e), unmended))
	if p != nil && p.CheckAfter > 0 {
		p.CheckAfter = max(p.CheckAfter, pauseFor(unread))
	}
	return p, err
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

// orderPatience is how long an order is asked for, when its checkout did not say its total.
const orderPatience = time.Hour

// learn asks the business about the live purchase.
func (l *Ledger) learn(ctx context.Context, e *entry, opts []ucp.CallOption) error {
	if e.Order.Estimated && time.Since(e.Live.ChangedAt) > orderPatience {
		return l.keepEstimate(ctx, e)
	}
	v, err := l.visit(ctx, e, opts)
	if err != nil {
		return err
	}
	wasPlaced := e.ended()
	if !wasPlaced {
		if err := v.look(ctx); err != nil {
			return err
		}
	}
	if !e.Order.Estimated {
		return nil
	}
	return v.learnTotal(ctx, wasPlaced)
}

// learnTotal reads an order whose total is not known. Failing that it reads the
// checkout if asked to, since an event may have come in place of that.
func (v *visit) learnTotal(ctx context.Context, orCheckout bool) error {
	l, e := v.ledger, v.entry
	o, unread := order.NewClient(v.shop).Get(ctx, e.Order.ID, v.options.Set)
	switch {
	case unread == nil:
		if err := l.update(ctx, e, asFound, func(r *record) error { return r.seeOrder(o, time.Time{}) }); err != nil {
			return err
		}
	case pauseFor(unread) > 0:
		l.pause(ctx, e.Business.Origin, unread)
		return unread
	}
	if e.Order.Estimated && orCheckout {
		if err := v.readPlacedCheckout(ctx); err != nil {
			return err
		}
	}
	switch {
	case !e.Order.Estimated, errors.Is(unread, ucp.ErrNotFound): // an order can take some seconds to show
		return nil
	case unread != nil && !isNotOffered(unread):
		return unread
	}
	return l.keepEstimate(ctx, e)
}

// readPlacedCheckout takes the total from a placed checkout, if the business still shows it.
func (v *visit) readPlacedCheckout(ctx context.Context) error {
	o := v.options
	o.Once, o.DryRun, o.IdempotencyKey = true, nil, ""
	co, err := v.client().Refresh(ctx, v.reviewed, o.Set)
	if isNotOffered(err) || errors.Is(err, ucp.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	co.Changes = terms.ChangesOnOrder(v.reviewed.Terms(), co.Terms())
	s, err := sight(co)
	if err != nil || !s.reading.Placed() || !s.hasCost {
		return err
	}
	return v.ledger.update(ctx, v.entry, asFound, func(r *record) error {
		r.placeBy(s)
		return nil
	})
}

// isNotOffered reports whether a read would fail the same way later.
func isNotOffered(err error) bool {
	return errors.Is(err, ucp.ErrUnsupported) || errors.Is(err, ucp.ErrNotNegotiated) || errors.Is(err, ucp.ErrForbidden)
}

// keepEstimate stops asking for an order's total. An event can still give it.
func (l *Ledger) keepEstimate(ctx context.Context, e *entry) error {
	return l.update(ctx, e, asFound, func(r *record) error {
		r.Order.Estimated = false
		return nil
	})
}
