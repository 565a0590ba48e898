package purchase

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/ucp"
)

// List yields the purchases that have been in a state for at least that long, in
// no order. The state is StateUnsettled, StateLost or StateHandedOff. A record
// that cannot be read yields an error, and the list goes on.
//
// For StateHandedOff it reads the record of every hand-off, and for either of the
// others every one that is unsettled or lost. It reads none that has ended.
func (l *Ledger) List(ctx context.Context, state State, atLeast time.Duration) iter.Seq2[*Purchase, error] {
	return func(yield func(*Purchase, error) bool) {
		if !state.holds() {
			yield(nil, fmt.Errorf("purchase: only those that are unsettled, lost or handed off can be listed, and not %q", state))
			return
		}
		for j, err := range l.scheduled(ctx, queueFor(state)) {
			var p *Purchase
			if err == nil {
				p, err = l.listed(ctx, j)
			}
			switch {
			case err != nil:
				if !yield(nil, fmt.Errorf("purchase: %w", err)) {
					return
				}
			case p == nil, p.State != state, time.Since(p.ChangedAt) < atLeast:
			case !yield(p, nil):
				return
			}
		}
	}
}

// listed returns the purchase that a job is for, or nil.
func (l *Ledger) listed(ctx context.Context, j job) (*Purchase, error) {
	e, err := l.load(ctx, j.recordKey())
	if errors.Is(err, ErrNotFound) || err == nil && e.Chores.Job != j {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return l.snapshot(&e.record, e.Live.ID)
}

// A Settlement is what a person has found out about a purchase. Set either
// OrderID or NotPlaced.
type Settlement struct {
	// OrderID is the order that was placed.
	OrderID string
	// Total is that order's. If it has no currency, what was held counts as spent.
	Total ucp.Money
	// NotPlaced says that there is no order, and will be none.
	NotPlaced bool
}

// Settle ends a purchase that is lost, unsettled or handed off, on a person's
// word. Try Check and Cancel first: a purchase that is wrongly closed frees its
// budgets, and the buyer may buy the same again. An order event still places it.
//
// Settling a placed purchase with its OrderID corrects the Total, unless the
// business has given its own. Settling again as NotPlaced is harmless. Otherwise,
// for a purchase in any other state, the error matches [ErrConflict].
func (l *Ledger) Settle(ctx context.Context, id string, s Settlement) (*Purchase, error) {
	switch {
	case s.NotPlaced == (s.OrderID != ""):
		return nil, about(id, errors.New("a Settlement needs either OrderID or NotPlaced"))
	case s.Total.Amount < 0, s.Total.Amount > 0 && s.Total.Currency == "":
		return nil, about(id, errors.New("the Settlement's Total is negative, or has no currency"))
	}
	return l.act(ctx, id, func(e *entry) error {
		return l.update(ctx, e, asFound, func(r *record) error { return s.apply(r, id) })
	})
}

func (s Settlement) apply(r *record, id string) error {
	isSameOrder := s.OrderID != "" && s.OrderID == r.Order.ID
	switch state := r.state(); {
	case r.Live.ID != id:
		return conflict("it has been replaced")
	case state == StateClosed && s.NotPlaced, isSameOrder && (r.hasBusinessTotal() || s.Total.Currency == ""):
		return nil
	case !state.holds() && !isSameOrder:
		return conflict("it is %s", state)
	case s.NotPlaced:
		r.Closed, r.Gone, r.Progress = true, false, completion.Progress{}
		return nil
	}
	o := &order.Order{ID: s.OrderID, Currency: s.Total.Currency}
	if s.Total.Currency != "" {
		o.Totals = ucp.Totals{{Type: ucp.TotalTotal, Amount: s.Total.Amount}}
	}
	err := r.seeOrder(o, time.Time{})
	r.Order.GivenUp, r.Order.Read, r.Order.ByPerson = true, false, true // the business's own total may still replace this one
	r.Order.CurrencyAssumed, r.Order.Untimed = false, ucp.Money{}
	return err
}
