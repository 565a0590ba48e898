package purchase

import (
	"cmp"
	"encoding/json"
	"errors"
	"strings"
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

// This file is how a record ends, and what its order counts for. It does no I/O.

// seeEnd takes in a checkout that is placed or canceled, which no later reading
// can undo. It reports whether the record has no use for any other reading.
func (r *record) seeEnd(s sighting) bool {
	switch {
	case s.reading.Placed():
		r.placeBy(s)
	case r.ended():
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
	r.seeSurcharge(s)
	r.place(s.reading.OrderID, s.storedIn(r))
	r.hearFromBusiness(s.hasCost)
	if s.hasCost {
		r.Amount = r.withCurrency(s.cost)
	}
	if s.hasCost && !s.showsSchedules() {
		r.Amount.Amount = amount.Add(r.Amount.Amount, r.Order.Surcharge)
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
	total = r.withCurrency(total)
	if r.Order.ID != "" && o.ID != r.Order.ID && (r.Order.Read || hasTotal && r.isOtherOrder(o.ID, total)) {
		r.seeOtherOrder(o.ID, total)
		return nil
	}
	addsNothing := !hasTotal && r.Order.ID != "" && !r.Order.ByPerson
	if addsNothing || hasTotal && r.outdates(total, at) {
		return nil
	}
	completed, err := r.checkoutOf(o, total.Currency)
	if err != nil {
		return err
	}
	r.place(o.ID, completed)
	r.hearFromBusiness(hasTotal)
	if hasTotal {
		total.Amount = amount.Add(total.Amount, r.Order.beyondTotal())
		r.Amount, r.Order.Read, r.Order.At = total, true, at
		r.markMixedCurrencies()
	}
	return nil
}

// maxOrders bounds the orders that one checkout is believed to have.
const maxOrders = 100

// isOtherOrder reports whether an order is not the recorded one. A checkout and an
// order, or a person, may spell one order's id in two ways, so its total must differ too.
func (r *record) isOtherOrder(id string, total ucp.Money) bool {
	first := r.firstTotal()
	sameTotal := total.Amount == first || total.Amount == first+r.Order.Surcharge
	_, known := r.Order.Others[id]
	return known || id != r.Order.ID && !sameTotal && r.hasBusinessTotal()
}

// seeOtherOrder counts a second order of one checkout, as when a business splits it.
func (r *record) seeOtherOrder(id string, total ucp.Money) {
	before, known := r.Order.Others[id]
	if total.Amount <= before.Amount || !known && len(r.Order.Others) >= maxOrders {
		return
	}
	if r.Order.Others == nil {
		r.Order.Others = map[string]ucp.Money{}
	}
	r.Order.Others[id] = r.withCurrency(total)
	r.Amount.Amount = amount.Add(r.Amount.Amount, total.Amount-before.Amount)
	r.markMixedCurrencies()
}

// noCurrency is ISO 4217's code for none. No budget can be compared with it.
const noCurrency = "XXX"

func (r *record) markMixedCurrencies() {
	for _, total := range r.Order.Others {
		if !strings.EqualFold(total.Currency, r.Amount.Currency) {
			r.Amount.Currency = noCurrency
		}
	}
}

func (r *record) firstTotal() int64 { return r.Amount.Amount - r.Order.beyondTotal() }

// beyondTotal returns what counts besides the first order's total.
func (p placement) beyondTotal() int64 {
	var sum amount.Sum
	sum.Add(p.Surcharge)
	for _, total := range p.Others {
		sum.Add(total.Amount)
	}
	return sum.Int64()
}

// outdates reports whether the recorded total stands against another. Events
// arrive in any order, so without their times the higher total stands.
func (r *record) outdates(total ucp.Money, at time.Time) bool {
	switch {
	case !r.Order.Read:
		return false
	case !at.IsZero() && !r.Order.At.IsZero() && !at.Equal(r.Order.At):
		return at.Before(r.Order.At)
	}
	return total.Amount <= r.firstTotal()
}

// seeSurcharge keeps what the selected payment term adds, since later replies and orders may not say.
func (r *record) seeSurcharge(s sighting) {
	if s.showsSchedules() {
		r.Order.Surcharge = surcharge(s.Checkout)
	}
}

func (s sighting) showsSchedules() bool {
	return s.hasCost && s.Payment != nil && len(s.Payment.Terms) > 0
}

func surcharge(co *checkout.Checkout) int64 {
	cost, known := completion.Cost(checkouts.Source(co), nil)
	if total, _ := co.Total(); known {
		return cost.Amount - total.Amount
	}
	return 0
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
