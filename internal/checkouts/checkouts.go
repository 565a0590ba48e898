// Package checkouts puts a checkout.Checkout in the forms that internal/completion
// and internal/terms take. They lie below package checkout, and cannot name it.
package checkouts

import (
	"errors"
	"net/http"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/terms"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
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

// TermsInWords returns a checkout's id, and exactly what is compared of its terms: how they differ from none at all.
func TermsInWords(co *checkout.Checkout) []string {
	parts := []string{co.ID}
	for _, c := range (ucp.Terms{}).Changes(co.Terms()) {
		parts = append(parts, string(c.Part), c.Now)
	}
	return parts
}

// Handlers returns the payment handlers that a checkout can be paid through.
func Handlers(shop *negotiate.Business, co *checkout.Checkout) ucp.PaymentHandlers {
	return peer.Of(shop).Release.Handlers(co.UCP.PaymentHandlers, shop.PaymentHandlers)
}

// CanRead reports whether the transport can read checkouts, as that of some A2A agents cannot.
func CanRead(shop *negotiate.Business) bool {
	return peer.Of(shop).Carries(ucp.Operation{
		Capability: ucp.CapabilityCheckout, Service: ucp.ServiceShopping, Name: "get_checkout", Method: http.MethodGet, Path: "/checkout-sessions/{id}",
	})
}

// Paying reports whether a payment for the checkout has landed or may yet, by
// its status, by what it remembers, or by what the platform does. shop may be nil.
func Paying(shop *negotiate.Business, co *checkout.Checkout) bool {
	// With nothing else to do, Triage says what the checkout remembers.
	bare := *co
	bare.Status, bare.Messages, bare.Actions = checkout.StatusReadyForComplete, nil, nil
	if Reading(co).Begun() || !Reading(co).Canceled() && checkout.Triage(&bare).Next == checkout.NextWait {
		return true
	}
	business := peer.Of(shop)
	if business == nil {
		return false
	}
	known, _ := business.Platform.Completions.Look(business.Checkout(co.ID, co.Conversation().ContextID))
	return known.State.Paying()
}

// Withhold is the option that makes Complete read a checkout, and then refuse to
// send for this reason. So the outcome rests on a reading, whoever refuses.
func Withhold(reason error) ucp.CallOption {
	return func(o *call.Options) { o.Withhold, o.SkipRecheck = reason, false }
}

// WasSent reports whether the call of Complete that gave err sent a request.
func WasSent(err error) bool {
	e, ok := errors.AsType[*ucp.Error](err)
	return ok && e.Attempts > 0
}

// OneLook is the option that makes Wait read once.
func OneLook() ucp.CallOption { return func(o *call.Options) { o.OneLook = true } }
