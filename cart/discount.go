package cart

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

// RejectedCodes returns the codes that took nothing off: those that the cart
// lists, and those of the request behind it that the business dropped without a
// word. If the business shows a discount and does not say which code gave it, a
// code counts as rejected only if a message says so.
func (c *Cart) RejectedCodes() (rejected []RejectedCode) {
	shown := draft.Discounted{Discounts: c.Discounts, Lines: c.LineItems, Totals: c.Totals, Messages: c.Messages}
	for _, r := range shown.Rejected(c.remembered().EnteredCodes(c.Discounts)) {
		rejected = append(rejected, RejectedCode(r))
	}
	return rejected
}
