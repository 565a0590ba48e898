package purchase

import (
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/amount"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/order"
)

// A payment term's schedules should add up to the total, and at some businesses add up to
// more. This file keeps that surcharge, since later replies and orders may not show the term.

// seeTerm takes in the term of a reading, however old.
func (r *record) seeTerm(s sighting) {
	switch {
	case !s.showsSchedules():
	case s.reading.Placed():
		r.Order.seePaidTerm(surcharge(s.Checkout))
	case !r.Order.TermKnown:
		r.Order.Surcharge = max(r.Order.Surcharge, surcharge(s.Checkout))
	}
}

// seeAcceptedTerm takes in the term of an order that has that total.
func (r *record) seeAcceptedTerm(o *order.Order, total int64) {
	if o.Payment == nil || o.Payment.AcceptedTerm == nil || len(o.Payment.AcceptedTerm.Schedules) == 0 {
		return
	}
	var owed amount.Sum
	for _, s := range o.Payment.AcceptedTerm.Schedules {
		owed.Add(max(s.Amount, 0))
	}
	r.Order.seePaidTerm(max(owed.Int64()-total, 0))
}

// seePaidTerm takes in the surcharge that an order or its checkout shows. If they differ, the highest counts.
func (p *placement) seePaidTerm(extra int64) {
	if !p.TermKnown {
		p.Surcharge, p.TermKnown = 0, true
	}
	p.Surcharge = max(p.Surcharge, extra)
}

// sendTerm notes the term of a checkout that we are about to pay for.
func (r *record) sendTerm(co *checkout.Checkout) {
	if !r.buyerCanPay() { // so no other can be charged
		r.Order.Surcharge = 0
	}
	r.Order.Surcharge = max(r.Order.Surcharge, surcharge(co))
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
