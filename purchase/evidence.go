package purchase

import (
	"cmp"
	"encoding/json"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/amount"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/terms"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/ucp"
)

// This file is how evidence changes a record. It does no I/O.

// A sighting is a checkout as the business sent it.
type sighting struct {
	*checkout.Checkout
	reading completion.Reading
	stored  json.RawMessage
	// cost is zero if the checkout has no total.
	cost    ucp.Money
	hasCost bool
}

func sight(co *checkout.Checkout) (sighting, error) {
	s := sighting{Checkout: co, reading: checkouts.Reading(co)}
	s.cost, s.hasCost = completion.Cost(checkouts.Source(co), nil)
	var err error
	s.stored, err = checkouts.WithoutCredentials(co)
	return s, err
}

// seeEnd takes in a checkout that is placed or canceled, which no later reading
// can undo. It reports whether the record has no use for any other reading.
func (r *record) seeEnd(s sighting) bool {
	switch {
	case s.reading.Placed():
		r.placeBy(s)
	case r.ended():
	case s.reading.Canceled():
		r.Newest, r.Progress, r.Challenged = s.stored, completion.Progress{}, false
		r.Gone, r.Closed = r.Permalink, !r.Permalink
	default:
		return false
	}
	return true
}

func (r *record) placeBy(s sighting) {
	if r.Order.Read { // the order itself has said more
		return
	}
	paidByUs := r.Claims > 0 && r.URL == ""
	r.place(s.reading.OrderID, s.stored)
	r.Order.Estimated = !s.hasCost && !paidByUs
	if total, _ := s.Total(); s.hasCost {
		r.Amount = ucp.Money{Amount: s.cost.Amount, Currency: cmp.Or(s.cost.Currency, r.Amount.Currency)}
		r.Order.Surcharge = s.cost.Amount - total.Amount
	}
}

func (r *record) place(orderID string, newest json.RawMessage) {
	r.Order.ID, r.Newest = orderID, newest
	r.Progress, r.Challenged, r.Gone, r.Closed = completion.Progress{}, false, false, false
}

// seeOrder takes in an order, as it was at a time that may be zero.
func (r *record) seeOrder(o *order.Order, at time.Time) error {
	total, hasTotal := o.Total()
	hasTotal = hasTotal && total.Amount >= 0
	total.Currency = cmp.Or(total.Currency, r.Amount.Currency)
	if r.Order.Read && o.ID != r.Order.ID {
		r.seeOtherOrder(o.ID, max(total.Amount, 0))
		return nil
	}
	if r.Order.ID != "" && (!hasTotal || r.outdates(total, at)) {
		return nil
	}
	co, err := r.checkoutOf(o, total.Currency)
	if err != nil {
		return err
	}
	if r.Order.ID == "" {
		r.Order.Surcharge = surcharge(co.before)
	}
	r.place(o.ID, co.after)
	if r.Order.Estimated = !hasTotal; hasTotal {
		var sum amount.Sum
		sum.Add(total.Amount)
		sum.Add(r.Order.beyondTotal())
		r.Amount, r.Order.Read, r.Order.At = ucp.Money{Amount: sum.Int64(), Currency: total.Currency}, true, at
	}
	return nil
}

// maxOrders bounds the orders that one checkout is believed to have.
const maxOrders = 100

// seeOtherOrder counts a second order of one checkout, as when a business splits it.
func (r *record) seeOtherOrder(id string, total int64) {
	before, known := r.Order.Others[id]
	if total <= before || !known && len(r.Order.Others) >= maxOrders {
		return
	}
	if r.Order.Others == nil {
		r.Order.Others = map[string]int64{}
	}
	r.Order.Others[id] = total
	var sum amount.Sum
	sum.Add(r.Amount.Amount)
	sum.Add(total - before)
	r.Amount.Amount = sum.Int64()
}

// beyondTotal returns what counts besides the first order's total.
func (p placement) beyondTotal() int64 {
	var sum amount.Sum
	sum.Add(p.Surcharge)
	for _, total := range p.Others {
		sum.Add(total)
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
	return total.Amount <= r.Amount.Amount-r.Order.beyondTotal()
}

func surcharge(co *checkout.Checkout) int64 {
	cost, known := completion.Cost(checkouts.Source(co), nil)
	if total, _ := co.Total(); known {
		return cost.Amount - total.Amount
	}
	return 0
}

// A rewrite is the newest checkout, and what an order makes of it.
type rewrite struct {
	before *checkout.Checkout
	after  json.RawMessage
}

// checkoutOf returns the completed checkout that an order implies.
func (r *record) checkoutOf(o *order.Order, currency string) (rewrite, error) {
	reviewed, err := parseCheckout(r.Live.Reviewed)
	if err != nil {
		return rewrite{}, err
	}
	before, err := parseCheckout(r.Newest)
	if err != nil {
		return rewrite{}, err
	}
	co := *before
	if !checkouts.Reading(before).Placed() { // its delivery and payment may have been changed since
		co = checkout.Checkout{UCP: before.UCP, ID: before.ID, Status: checkout.StatusCompleted, Buyer: before.Buyer, Links: before.Links}
		co.Order = &checkout.Order{ID: o.ID, Label: o.Label, PermalinkURL: o.PermalinkURL}
	}
	if co.Currency = currency; o.Totals != nil {
		co.Totals = o.Totals
	}
	if co.LineItems == nil {
		for _, line := range o.LineItems {
			co.LineItems = append(co.LineItems, ucp.LineItem{ID: line.ID, Item: line.Item, Quantity: line.Quantity.Total, Totals: line.Totals})
		}
	}
	co.Changes = terms.ChangesOnOrder(reviewed.Terms(), co.Terms())
	after, err := checkouts.WithoutCredentials(&co)
	return rewrite{before, after}, err
}

// seeProgress takes in what a call concluded about a completion that has not ended.
func (r *record) seeProgress(p completion.Progress, s sighting, fresh bool) {
	wasPaying := r.Progress.State.Unsettled()
	r.setProgress(p)
	if fresh {
		r.Newest, r.Gone = s.stored, false
	}
	switch {
	case !fresh:
	case p.State == completion.Accepted:
		r.Challenged = s.reading.NeedsBuyer()
	case p.State == completion.Failed && (wasPaying || s.reading.HasErrors()):
		r.Challenged = r.Challenged && s.reading.NeedsBuyer()
	}
	if fresh && r.counts() {
		r.raise(s.cost)
	}
}

func (r *record) setProgress(p completion.Progress) {
	if !p.State.Unsettled() {
		p = completion.Progress{}
	}
	p.SentAt, p.Journaled = time.Time{}, false // neither is stored with it
	r.Progress = p
}

// raise makes the amount cover a cost. It never falls before the end, since the
// buyer can put back on the page what they took off.
func (r *record) raise(cost ucp.Money) {
	otherCurrency := cost.Currency != "" && !strings.EqualFold(cost.Currency, r.Amount.Currency)
	if otherCurrency || cost.Amount > r.Amount.Amount {
		r.Amount = ucp.Money{Amount: cost.Amount, Currency: cmp.Or(cost.Currency, r.Amount.Currency)}
	}
}
