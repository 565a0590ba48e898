package checkout

import (
	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/ucp"
)

// A RejectedCode is a discount code that took nothing off.
type RejectedCode struct {
	Code string
	// Message is the business's reason, or nil if it gave none.
	Message *ucp.Message
}

// RejectedCodes returns the codes that took nothing off: those that the checkout
// lists, and those of the request behind it that the business dropped without a
// word. If the business shows a discount and does not say which code gave it, a
// code counts as rejected only if a message says so.
func (co *Checkout) RejectedCodes() []RejectedCode {
	return co.rejected(co.remembered().EnteredCodes(co.Discounts))
}

func (co *Checkout) rejected(codes []string) (rejected []RejectedCode) {
	for _, r := range (draft.Discounted{Discounts: co.Discounts, Lines: co.LineItems, Totals: co.Totals, Messages: co.Messages}).Rejected(codes) {
		rejected = append(rejected, RejectedCode(r))
	}
	return rejected
}
