package purchase

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/amount"
	"github.com/ucpkit/ucpkit/ucp"
)

// This file is what an order counts for. It does no I/O.

// A placement is an order, and how well its total is known.
type placement struct {
	ID string `json:"id"`
	// Estimated: the business has given no total, and GivenUp: it is no longer asked for one.
	Estimated bool `json:"estimated,omitzero"`
	GivenUp   bool `json:"given_up,omitzero"`
	// ByPerson: the id and the amount are what a person said.
	ByPerson bool `json:"by_person,omitzero"`
	// Read: the amount is the order's own, as of At if the business said when.
	Read bool      `json:"read,omitzero"`
	At   time.Time `json:"at,omitzero"`
	// Untimed is the highest total that came with no signed time, which no other can be known to replace.
	Untimed ucp.Money `json:"untimed,omitzero"`
	// CurrencyAssumed: the order named no currency, and the placed checkout has not been read.
	CurrencyAssumed bool `json:"currency_assumed,omitzero"`
	// SoughtSince is when checks began to ask for the total or the currency.
	SoughtSince time.Time `json:"sought_since,omitzero"`
	// Surcharge is what payment schedules add to the total. It is kept before there is an order
	// too, and is the highest that was seen, until TermKnown: the order or its checkout has said.
	Surcharge int64 `json:"surcharge,omitzero"`
	TermKnown bool  `json:"term_known,omitzero"`
	// Others has the total of each further order of the checkout, by its id.
	Others map[string]ucp.Money `json:"others,omitzero"`
}

func (p placement) seeksTotal() bool { return (p.Estimated || p.CurrencyAssumed) && !p.GivenUp }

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
	for _, total := range append(slices.Collect(maps.Values(r.Order.Others)), r.Order.Untimed) {
		if total.Currency != "" && !strings.EqualFold(total.Currency, r.Amount.Currency) {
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
	case r.Order.canBeOrderedWith(at):
		return at.Before(r.Order.At)
	}
	return total.Amount <= r.firstTotal()
}

// seeUntimed takes in a total that has no signed time, and perhaps no currency.
func (p *placement) seeUntimed(total ucp.Money) {
	p.Untimed.Currency = cmp.Or(p.Untimed.Currency, total.Currency)
	total.Currency = cmp.Or(total.Currency, p.Untimed.Currency)
	p.Untimed = covering(p.Untimed, total)
}

// canBeOrderedWith reports whether the recorded total is known to be older or newer than one of that time.
func (p placement) canBeOrderedWith(at time.Time) bool {
	return !at.IsZero() && !p.At.IsZero() && !at.Equal(p.At)
}

// seeOrderCurrency takes in the currency of a total, which is "" if the order names none.
func (r *record) seeOrderCurrency(currency string, at time.Time) {
	switch {
	case currency == "" && r.hasBusinessTotal():
	case currency == "" && r.Order.ID != "" && r.Amount.Currency == noCurrency: // a late reading may be why
		r.Order.CurrencyAssumed = true
	case currency == "":
		r.Amount.Currency, r.Order.CurrencyAssumed = r.lastCurrency(), true
	case !r.Order.Read, r.Order.CurrencyAssumed, r.Order.canBeOrderedWith(at) && at.After(r.Order.At):
		r.Amount.Currency, r.Order.CurrencyAssumed = currency, false
	case !r.Order.canBeOrderedWith(at) && !strings.EqualFold(currency, r.Amount.Currency): // either may be the right one
		r.Amount.Currency = noCurrency
	}
	r.markMixedCurrencies()
}

// addToOrder takes from a placed checkout what its order has not said.
func (r *record) addToOrder(s sighting) {
	r.keepingTotal(func() { r.seeTerm(s) })
	if !r.Order.CurrencyAssumed || s.Currency == "" {
		return
	}
	r.Amount.Currency, r.Order.CurrencyAssumed = s.Currency, false
	r.markMixedCurrencies()
	if implied, err := parseCheckout(r.Newest); err != nil || !strings.EqualFold(implied.Currency, s.Currency) {
		r.Newest = s.storedIn(r)
	}
}

// seeBeforeOrder takes in a reading that is older than the order, and has come after it.
// It counts for whatever the order has left open.
func (r *record) seeBeforeOrder(s sighting) {
	if r.Order.Estimated {
		r.seeTerm(s)
		r.raise(s.cost)
		return
	}
	r.keepingTotal(func() { r.seeTerm(s) })
	if r.Order.CurrencyAssumed && s.Currency != "" && !strings.EqualFold(s.Currency, r.Amount.Currency) {
		r.Amount.Currency = noCurrency
	}
}

// keepingTotal makes the amount follow a change of the surcharge.
func (r *record) keepingTotal(change func()) {
	first := r.firstTotal()
	change()
	r.Amount.Amount = amount.Add(first, r.Order.beyondTotal())
}
