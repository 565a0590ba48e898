package commands

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
)

// negotiated reports whether this run has seen a capability agreed. Only then
// is a command that needs it suggested.
func (a *app) negotiated(capability string) bool {
	return a.shop != nil && a.shop.Supports(capability)
}

// printStep says what comes next for a checkout.
func (a *app) printStep(p *output.Printer, name string, co *checkout.Checkout, step checkout.Step) {
	switch step.Next {
	case checkout.NextComplete:
		if a.shop == nil || len(co.UCP.PaymentHandlers)+len(a.shop.PaymentHandlers()) > 0 {
			p.Line("Next: ucpkit checkout complete %s%s", name, listedHandlerFlag(co))
			return
		}
		p.Line("The business offers no payment handler, so this command cannot pay.")
	case checkout.NextWait:
		p.Line("Next: ucpkit checkout wait %s", name)
		return
	case checkout.NextDone:
		a.printPlaced(p, name, co)
		return
	case checkout.NextFix:
		a.printFix(p, name, co, step.Messages)
	case checkout.NextAction:
		p.Line("The business waits for what this command cannot do: %s.", join(slices.Sorted(maps.Keys(step.Actions))))
	case checkout.NextHandOff:
		p.Line("The business needs the buyer's %s on its own page.", step.Reason)
	case checkout.NextStartOver:
		p.Line("This checkout cannot go on. 'ucpkit checkout create' opens another.")
	}
	switch {
	case checkouts.Reading(co).Canceled():
	case step.URL != "":
		p.Line("To go on in a browser: %s", step.URL)
	case step.Next == checkout.NextHandOff, step.Next == checkout.NextAction:
		p.Line("It gave no link that is safe to open. To see whether that has changed: ucpkit checkout get %s", name)
	}
}

// listedHandlerFlag returns the flag that pays with a signed-in buyer's Shop Pay, or "".
func listedHandlerFlag(co *checkout.Checkout) string {
	for _, in := range payment.SavedInstruments(co) {
		if checkouts.IDIsToken(co, in) {
			return " --handler " + output.Quote(in.HandlerID)
		}
	}
	return ""
}

func (a *app) printPlaced(p *output.Printer, name string, co *checkout.Checkout) {
	if co.Order == nil {
		p.Line("The order is placed. The business did not give its id.")
		return
	}
	p.Line("Order %s is placed. %s", cmp.Or(co.Order.Label, co.Order.ID), co.Order.PermalinkURL)
	if a.negotiated(ucp.CapabilityOrder) {
		p.Line("Next: ucpkit order %s", name)
	}
}

// printFix suggests an update with the arguments for what the errors point at.
func (a *app) printFix(p *output.Printer, name string, co *checkout.Checkout, messages []ucp.Message) {
	var arguments []string
	var declined, other bool
	for _, m := range messages {
		switch argument := a.mending(co, m); {
		case strings.Contains(m.Path+" "+m.Code, "payment"):
			declined = true
		case argument == "":
			other = true
		case !slices.Contains(arguments, argument):
			arguments = append(arguments, argument)
		}
	}
	switch {
	case arguments != nil:
		p.Line("Next: ucpkit checkout update %s %s", name, strings.Join(arguments, " "))
	case declined && !other:
		p.Line("Next: with another means of payment, ucpkit checkout complete %s", name)
	}
	if other {
		p.Line("The business asks for something that has no flag. 'ucpkit checkout update %s --file FILE' sends a whole request.", name)
	}
}

// mending returns the argument of "checkout update" that answers an error, or "".
func (a *app) mending(co *checkout.Checkout, m ucp.Message) string {
	has := func(part string) bool { return strings.Contains(m.Path+" "+m.Code, part) }
	delivery := has("fulfillment") || has("delivery") || has("address") || has("option")
	switch {
	case has("consent"):
		return ""
	case has("phone") && !delivery:
		return "--phone NUMBER"
	case has("_name") && !delivery:
		return "--first-name NAME --last-name NAME"
	case has("buyer"), has("email"):
		return "--email ADDRESS"
	case has("discount"):
		return "--code CODE"
	case delivery && !a.negotiated(ucp.CapabilityFulfillment):
		return ""
	case has("phone"): // an address takes these only when it is given again
		return "--phone NUMBER " + addressArguments
	case has("_name"):
		return "--first-name NAME --last-name NAME " + addressArguments
	case has("option"):
		return "--shipping ID"
	case delivery && lacksStore(co):
		return "--pickup ID"
	case delivery:
		return addressArguments
	case has("line_items"), has("stock"):
		return "ITEM=QUANTITY"
	}
	return ""
}

const addressArguments = "--street STREET --city CITY --region REGION --postal-code CODE --country CODE"

// lacksStore reports whether a pickup has no location selected.
func lacksStore(co *checkout.Checkout) bool {
	return co.Fulfillment != nil && slices.ContainsFunc(co.Fulfillment.Methods, func(m ucp.FulfillmentMethod) bool {
		return m.Type == ucp.MethodPickup && m.SelectedDestinationID == ""
	})
}
