package checkout

import (
	"github.com/ucpkit/ucpkit/ucp"
)

// A RejectedCode is a discount code that took nothing off.
type RejectedCode struct {
	Code string
	// Message is the business's reason, or nil if it gave none.
	Message *ucp.Message
}

// RejectedCodes returns the codes that the checkout lists but did not apply.
func (co *Checkout) RejectedCodes() []RejectedCode {
	if co.Discounts == nil {
		return nil
	}
	return co.rejected(co.Discounts.Codes)
}
