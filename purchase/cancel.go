package purchase

import (
	"cmp"
	"context"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
)

// Cancel asks the business to cancel a purchase's checkout. A nil error means
// that the purchase is closed, and its budgets are free. That also ends a
// purchase that is unsettled or handed off, but only the business's confirmation
// does it. If the order was placed first, the error matches [ErrConflict].
//
// A purchase that has been replaced is closed already, and its checkout is left alone.
func (l *Ledger) Cancel(ctx context.Context, id string, opts ...ucp.CallOption) (*Purchase, error) {
	return l.act(ctx, id, func(e *entry) error {
		var err error
		if e.Live.ID == id && !e.ended() {
			err = l.cancel(ctx, e, opts)
		}
		switch state := e.state(); {
		case e.Live.ID != id, state == StateClosed:
			return nil
		case state == StatePlaced:
			return conflict("its order has been placed")
		default:
			return cmp.Or(err, conflict("the business did not rule an order out, and the purchase is %s", state))
		}
	})
}

func (l *Ledger) cancel(ctx context.Context, e *entry, opts []ucp.CallOption) error {
	v, err := l.visit(ctx, e, opts)
	if err != nil {
		return err
	}
	newest, err := v.newest()
	if err != nil {
		return err
	}
	co, err := v.client().Cancel(ctx, v.reviewed.ID, v.options.Set, checkout.WithConversation(newest.Conversation()))
	if err == nil {
		var s sighting
		if s, err = sight(co, v.secrets); err == nil && (s.reading.Canceled() || s.reading.Placed()) {
			return l.insist(ctx, e, asFound, func(r *record) error {
				r.seeEnd(s)
				return nil
			})
		}
		v.AfterRead(ctx, co)
	}
	// The reply may have been lost, or a refusal may mean that it was paid.
	unread := v.look(ctx)
	return cmp.Or(err, unread)
}
