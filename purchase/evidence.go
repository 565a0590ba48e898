package purchase

import (
	"cmp"
	"encoding/json"
	"errors"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/amount"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/terms"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/ucp"
)

// This file is how a record ends. It does no I/O.

// seeEnd takes in a checkout that is placed or canceled, which no later reading
// can undo. It reports whether the record has no use for any other reading.
func (r *record) seeEnd(s sighting) bool {
	switch {
	case s.reading.Placed():
		r.placeBy(s)
	case r.ended():
		r.seeHigherPrice(s, r.Readings)
	case s.reading.Canceled():
		r.Newest, r.Progress, r.Challenged = s.storedIn(r), completion.Progress{}, false
		r.Gone, r.Closed = r.Permalink, !r.Permalink
	default:
		return false
	}
	return true
}

func (r *record) placeBy(s sighting) {
	if r.Order.Read { // the order itself has said more
		r.addToOrder(s)
		if s.hasCost && r.isOtherOrder(s.reading.OrderID, s.cost) {
			r.seeOtherOrder(s.reading.OrderID, s.cost)
		}
		return
	}
	if r.Order.Others != nil { // it has been placed already
		return
	}
	if !s.hasCost && r.hasBusinessTotal() { // an earlier reading has said more
		return
	}
	r.seeTerm(s)
	r.place(s.reading.OrderID, s.storedIn(r))
	r.hearFromBusiness(s.hasCost)
	if s.hasCost {
		total, _ := s.Total()
		r.Amount = r.withCurrency(s.cost)
		r.Amount.Amount = max(s.cost.Amount, amount.Add(total.Amount, r.Order.Surcharge))
	} else {
		r.raise(ucp.Money{Currency: s.Currency})
	}
}

func (r *record) hasBusinessTotal() bool {
	return r.Order.ID != "" && !r.Order.Estimated && !r.Order.ByPerson
}

// hearFromBusiness notes that the order's id is the business's own, and whether its total is.
func (r *record) hearFromBusiness(hasTotal bool) {
	r.Order.GivenUp = r.Order.GivenUp && !r.Order.ByPerson && !hasTotal
	r.Order.Estimated, r.Order.ByPerson = !hasTotal, false
}

func (r *record) place(orderID string, newest json.RawMessage) {
	r.Order.ID, r.Newest = orderID, newest
	r.Progress, r.Challenged, r.Gone, r.Closed = completion.Progress{}, false, false, false
}

// seeOrder takes in an order, as it was at a time that may be zero.
func (r *record) seeOrder(o *order.Order, at time.Time) error {
	total, hasTotal := o.Total()
	if total.Amount > wire.MaxInt {
		return errors.New("the order's total is beyond 2^53-1")
	}
	hasTotal = hasTotal && total.Amount >= 0
	if r.Order.ID != "" && o.ID != r.Order.ID && (r.Order.Read || hasTotal && r.isOtherOrder(o.ID, total)) {
		r.seeOtherOrder(o.ID, total)
		return nil
	}
	if hasTotal && at.IsZero() {
		r.Order.seeUntimed(total)
	}
	if hasTotal {
		r.seeOrderCurrency(total.Currency, at)
		r.keepingTotal(func() { r.seeAcceptedTerm(o, total.Amount) })
	}
	if !hasTotal && !r.hasBusinessTotal() {
		r.raise(ucp.Money{Currency: o.Currency})
	}
	addsNothing := !hasTotal && r.Order.ID != "" && !r.Order.ByPerson
	if addsNothing || hasTotal && r.outdates(total, at) {
		return nil
	}
	completed, err := r.checkoutOf(o, cmp.Or(total.Currency, r.lastCurrency()))
	if err != nil {
		return err
	}
	r.place(o.ID, completed)
	r.hearFromBusiness(hasTotal)
	if hasTotal {
		r.Amount.Amount = amount.Add(max(total.Amount, r.Order.Untimed.Amount), r.Order.beyondTotal())
		r.Order.Read, r.Order.At = true, at
	}
	return nil
}

// checkoutOf returns the completed checkout that an order implies.
func (r *record) checkoutOf(o *order.Order, currency string) (json.RawMessage, error) {
	reviewed, err := parseCheckout(r.Live.Reviewed)
	if err != nil {
		return nil, err
	}
	before, err := parseCheckout(r.Newest)
	if err != nil {
		return nil, err
	}
	co := *before
	if !checkouts.Reading(before).Placed() { // its delivery and payment may have been changed since
		co = checkout.Checkout{UCP: before.UCP, ID: before.ID, Status: checkout.StatusCompleted, Buyer: before.Buyer, Links: before.Links}
	}
	if co.Order == nil || r.Order.ByPerson && co.Order.ID != o.ID {
		co.Order = &checkout.Order{ID: o.ID}
	}
	co.Order.Label, co.Order.PermalinkURL = cmp.Or(co.Order.Label, o.Label), cmp.Or(co.Order.PermalinkURL, o.PermalinkURL)
	if co.Currency = currency; o.Totals != nil {
		co.Totals = o.Totals
	}
	if co.LineItems == nil {
		for _, line := range o.LineItems {
			co.LineItems = append(co.LineItems, ucp.LineItem{ID: line.ID, Item: line.Item, Quantity: line.Quantity.Total, Totals: line.Totals})
		}
	}
	co.Changes = terms.ChangesOnOrder(reviewed.Terms(), co.Terms())
	data, err := checkouts.WithoutCredentials(&co)
	return r.Tokens.Redact(&co, data, r.Live.Reviewed), err
}
