package order

import (
	"slices"

	"github.com/ucpkit/ucpkit/internal/terms"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// Line returns the line of that id, or nil.
func (o *Order) Line(id string) *LineItem {
	if i := slices.IndexFunc(o.LineItems, func(l LineItem) bool { return l.ID == id }); i >= 0 {
		return &o.LineItems[i]
	}
	return nil
}

// Total returns the order's total, and whether the business stated exactly one.
func (o *Order) Total() (ucp.Money, bool) { return terms.Total(o.Totals, o.Currency) }

// Amount returns the money that the adjustment moves, negative if it goes to
// the buyer, and whether the business stated any.
func (a Adjustment) Amount() (amount int64, ok bool) {
	_, hasTotal := a.Totals.Amount(ucp.TotalTotal)
	for _, t := range a.Totals {
		if !hasTotal || t.Type == ucp.TotalTotal {
			amount = add(amount, t.Amount)
		}
	}
	return amount, len(a.Totals) > 0
}

// Refunded returns, as positive sums, the refunds that have been paid and
// those that are still pending. It counts only adjustments of type "refund":
// a return or a cancellation often has a refund of its own for the same money.
func (o *Order) Refunded() (paid, pending ucp.Money) {
	paid.Currency, pending.Currency = o.Currency, o.Currency
	for _, a := range o.Adjustments {
		if a.Type != AdjustmentRefund {
			continue
		}
		amount, _ := a.Amount()
		amount = max(amount, -amount) // a stored order may have the business's own sign
		switch a.Status {
		case AdjustmentCompleted:
			paid.Amount = add(paid.Amount, amount)
		case AdjustmentPending:
			pending.Amount = add(pending.Amount, amount)
		}
	}
	return paid, pending
}

// add stops at the protocol's bounds, so that no list of a business's wraps around.
func add(a, b int64) int64 { return min(max(a+b, -wire.MaxInt), wire.MaxInt) }
