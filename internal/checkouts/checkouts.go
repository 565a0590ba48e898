// Package checkouts puts a checkout.Checkout in the forms that internal/completion
// and internal/terms take. They lie below package checkout, and cannot name it.
package checkouts

import (
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/terms"
)

// Reading returns what a checkout says about its completion.
func Reading(co *checkout.Checkout) completion.Reading {
	r := completion.Reading{Status: string(co.Status), Messages: co.Messages, Actions: co.Actions}
	if co.Order != nil {
		r.OrderID = co.Order.ID
	}
	return r
}

// Source returns the members that make a checkout's terms.
func Source(co *checkout.Checkout) terms.Source {
	return terms.Source{Lines: co.LineItems, Totals: co.Totals, Currency: co.Currency, Fulfillment: co.Fulfillment, Payment: co.Payment}
}
