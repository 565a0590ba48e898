package purchase

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/ucp"
)

// This file is how a record follows the price of a checkout that has not ended. It does no I/O.

// seeHigherPrice takes in a reading that says nothing new of the payment, as far as it costs more than is recorded.
func (r *record) seeHigherPrice(s sighting, readingsBefore int) {
	switch {
	case r.Closed, s.reading.Canceled(), s.reading.Placed() && r.ended():
	case r.ended():
		r.seeBeforeOrder(s)
	case exceeds(s.cost, r.Amount), exceeds(s.cost, r.newestCost()):
		r.seeNewest(s, readingsBefore)
		r.raise(s.cost)
	default:
		r.seeTerm(s)
	}
}

// seeNewest keeps a reading that began when the record had had that many. Of two
// that overlap, neither is known to be the newer, so the dearer is kept.
func (r *record) seeNewest(s sighting, readingsBefore int) {
	r.seeTerm(s)
	if r.Readings != readingsBefore && isDearer(r.newestCost(), s.cost, r.Live.Cost) {
		return
	}
	r.Fallen = r.Readings == readingsBefore && r.repeatsLowerCost(s)
	// Other terms count each time, since an overlapping call may have read the reviewed ones in between.
	if stored := s.storedIn(r); !bytes.Equal(stored, r.Newest) || s.Changes != nil {
		r.Newest, r.Readings = stored, r.Readings+1
	}
}

// isBelowReviewed reports whether a reading of the reviewed terms would cost more than the newest.
func (r *record) isBelowReviewed() bool {
	return !bytes.Equal(r.Newest, r.Live.Reviewed) && exceeds(r.Live.Cost, r.newestCost())
}

// seeReviewedAgain takes in the read before a send, which has the reviewed terms, if the one before was cheaper.
func (r *record) seeReviewedAgain() {
	if !r.isBelowReviewed() {
		return
	}
	_, conversation := r.conversations()
	r.Newest, r.Readings, r.Fallen = r.Live.Reviewed, r.Readings+1, false
	if conversation.ContextID != "" {
		r.Newest = checkouts.InConversation(r.Newest, conversation)
	}
}

// repeatsLowerCost reports whether s costs less than is held, and the same as the reading before it.
func (r *record) repeatsLowerCost(s sighting) bool {
	if !r.counts() || !s.hasCost || !exceeds(r.Amount, s.cost) {
		return false
	}
	before := r.newestCost()
	return !exceeds(before, s.cost) && !exceeds(s.cost, before)
}

// isDearer reports whether a counts for more than b. Of two currencies, the one
// that the purchase was not reviewed in does, since no budget can be compared with it.
func isDearer(a, b, reviewed ucp.Money) bool {
	if strings.EqualFold(a.Currency, b.Currency) || a.Currency == "" || b.Currency == "" {
		return a.Amount > b.Amount
	}
	return strings.EqualFold(b.Currency, reviewed.Currency)
}

// newestCost is zero if the newest checkout has no total.
func (r *record) newestCost() ucp.Money {
	newest, err := parseCheckout(r.Newest)
	if err != nil {
		return r.Amount
	}
	cost, _ := completion.Cost(checkouts.Source(newest), nil)
	return cost
}

// raise makes the amount cover a cost too. It never falls before the end, since the buyer
// can change back on the page what they changed. So two currencies fit no budget.
func (r *record) raise(cost ucp.Money) {
	if exceeds(cost, r.Amount) {
		r.Amount.Currency = cmp.Or(r.Amount.Currency, cost.Currency)
		r.Amount = covering(r.Amount, r.withCurrency(cost))
	}
}

// needsAdmitting reports whether the budgets must be asked before the buyer gets a way to pay.
func (r *record) needsAdmitting() bool {
	return !r.Admitted || exceeds(r.Amount, r.Live.Cost) || slices.ContainsFunc(r.Live.Budgets, allowance.isOver)
}

// exceeds reports whether an amount does not cover a cost, which may be zero.
func exceeds(cost, held ucp.Money) bool {
	otherCurrency := cost.Currency != "" && !strings.EqualFold(cost.Currency, held.Currency)
	return otherCurrency || cost.Amount > held.Amount
}

// withCurrency takes an amount that names no currency to be in the purchase's.
func (r *record) withCurrency(m ucp.Money) ucp.Money {
	m.Currency = cmp.Or(m.Currency, r.Amount.Currency)
	return m
}

// lastCurrency is that of the newest checkout.
func (r *record) lastCurrency() string {
	newest, err := parseCheckout(r.Newest)
	if err != nil {
		return r.Amount.Currency
	}
	return cmp.Or(newest.Currency, r.Amount.Currency)
}
