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

// This file is how a check asks for what an order came without: its total or its currency.

// totalPatience is how long it goes on asking.
const totalPatience = time.Hour

// hasWaitedForTotal reports whether it is time to stop asking. err is that of the last try.
func (r *record) hasWaitedForTotal(err error) bool {
	wasCutShort := errors.Is(err, errStore) || errors.Is(err, context.Canceled)
	return time.Since(r.Order.SoughtSince) > totalPatience && !wasCutShort
}

// learnTotal reads the order, and failing that its checkout.
func (v *visit) learnTotal(ctx context.Context) (mayShowLater bool, _ error) {
	if !v.entry.Order.Estimated { // the order has said all that it can
		return v.readPlacedCheckout(ctx)
	}
	inOrder, err := v.readOrder(ctx)
	if !v.entry.Order.seeksTotal() || pauseFor(err) > 0 {
		return inOrder, err
	}
	inCheckout, unread := v.readPlacedCheckout(ctx)
	if !v.entry.Order.seeksTotal() {
		return false, unread
	}
	if pauseFor(unread) > 0 {
		return true, unread
	}
	return inOrder || inCheckout, cmp.Or(err, unread)
}

func (v *visit) readOrder(ctx context.Context) (mayShowLater bool, _ error) {
	bounded, cancel := context.WithTimeout(ctx, checkTimeout/2) // to leave time for the checkout
	defer cancel()
	o, err := order.NewClient(v.shop).Get(bounded, v.entry.Order.ID, v.options.Set)
	switch {
	case pauseFor(err) > 0:
		v.AfterFailure(ctx, err)
		return true, err
	case isNotOffered(err):
		return false, nil
	case errors.Is(err, ucp.ErrNotFound): // an order can take some seconds to show
		return true, nil
	case err != nil:
		return true, err
	}
	err = v.ledger.insist(ctx, v.entry, asFound, func(r *record) error {
		if err := r.seeOrder(o, time.Time{}); err != nil {
			return err
		}
		co, err := parseCheckout(r.Newest)
		if err == nil {
			r.Newest = v.secrets.Redact(co, r.Newest, nil)
		}
		return err
	})
	return err != nil, err
}

func (v *visit) readPlacedCheckout(ctx context.Context) (mayShowLater bool, _ error) {
	co, err := v.client().Refresh(ctx, v.reviewed, v.forOneRead())
	switch {
	case pauseFor(err) > 0:
		return true, err
	case isNotOffered(err), errors.Is(err, ucp.ErrNotFound):
		return false, nil
	case err != nil:
		return true, err
	}
	co.Changes = terms.ChangesOnOrder(v.reviewed.Terms(), co.Terms())
	s, err := sight(co, v.secrets)
	if err != nil {
		return true, err
	}
	isLagging := !s.reading.Placed()
	err = v.ledger.insist(ctx, v.entry, asFound, func(r *record) error {
		r.seeEnd(s)
		return nil
	})
	return isLagging || err != nil, err
}

// isNotOffered reports whether a read would fail the same way later.
func isNotOffered(err error) bool {
	return isUnsupported(err) || errors.Is(err, ucp.ErrNotNegotiated) || errors.Is(err, ucp.ErrForbidden)
}

// keepEstimate stops asking for an order's total. An event or a person can still give it.
func (l *Ledger) keepEstimate(ctx context.Context, e *entry) error {
	return l.insist(ctx, e, asFound, func(r *record) error {
		r.Order.GivenUp = r.Order.GivenUp || r.Order.seeksTotal()
		return nil
	})
}
