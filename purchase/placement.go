package purchase

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/amount"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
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
	// CurrencyAssumed: the order named no currency.
	CurrencyAssumed bool `json:"currency_assumed,omitzero"`
	// AwaitsCheckout: the placed checkout is yet to be read, for the currency or the payment term.
	AwaitsCheckout bool `json:"awaits_checkout,omitzero"`
	// Surcharge is what payment schedules add to the total, as last seen. It is kept before there is an order too.
	Surcharge int64 `json:"surcharge,omitzero"`
	// Others has the total of each further order of the checkout, by its id.
	Others map[string]ucp.Money `json:"others,omitzero"`
}

func (p placement) seeksTotal() bool { return p.Estimated && !p.GivenUp || p.AwaitsCheckout }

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
	case r.Order.canBeOrderedWith(at):
		return at.Before(r.Order.At)
	}
	return total.Amount <= r.firstTotal()
}

// canBeOrderedWith reports whether the recorded total is known to be older or newer than one of that time.
func (p placement) canBeOrderedWith(at time.Time) bool {
	return !at.IsZero() && !p.At.IsZero() && !at.Equal(p.At)
}

// seeOrderCurrency takes in the currency of a total, which is "" if the order names none.
func (r *record) seeOrderCurrency(currency string, at time.Time) {
	switch {
	case currency == "":
		r.Order.CurrencyAssumed = r.Order.CurrencyAssumed || !r.Order.Read
	case !r.Order.Read, r.Order.CurrencyAssumed, r.Order.canBeOrderedWith(at) && at.After(r.Order.At):
		r.Amount.Currency, r.Order.CurrencyAssumed = currency, false
	case !r.Order.canBeOrderedWith(at) && !strings.EqualFold(currency, r.Amount.Currency): // either may be the right one
		r.Amount.Currency = noCurrency
	}
	r.markMixedCurrencies()
}

// needsPlacedCheckout reports whether an order's first total leaves open what it counts for.
func (r *record) needsPlacedCheckout() bool {
	if r.hasBusinessTotal() { // which that checkout gave
		return false
	}
	return r.Order.CurrencyAssumed || offersTerms(r.Newest) || offersTerms(r.Live.Reviewed)
}

func offersTerms(stored json.RawMessage) bool {
	co, err := parseCheckout(stored)
	return err == nil && co.Payment != nil && len(co.Payment.Terms) > 0
}

// addToOrder takes from a placed checkout what its order has not said.
func (r *record) addToOrder(s sighting) {
	first := r.firstTotal()
	r.seeSurcharge(s)
	r.Amount.Amount, r.Order.AwaitsCheckout = amount.Add(first, r.Order.beyondTotal()), false
	if r.Order.CurrencyAssumed && s.Currency != "" && !strings.EqualFold(s.Currency, r.Amount.Currency) {
		r.Amount.Currency, r.Newest = s.Currency, s.storedIn(r)
		r.markMixedCurrencies()
	}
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
