package agent

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/ucp"
)

func (ts *Toolset) showCheckout(r *reply, p *purchase, deviations ...checkout.Deviation) {
	co, step := p.checkout, checkout.Triage(p.checkout)
	r.checkout = co
	r.linef("%s", p.name)
	r.basket(co.LineItems, co.Totals, co.Currency)
	if step.Next != checkout.NextDone {
		r.delivery(co)
	}
	if co.Discounts != nil {
		each(r, co.Discounts.Applied, func(d ucp.AppliedDiscount) {
			r.linef("Discount %s: %s off %s", r.quote(cmp.Or(d.Code, d.Title), 60), r.money(d.Amount, co.Currency),
				map[bool]string{true: "(provisional: tell the buyer that it may be withdrawn)"}[d.Provisional])
		})
	}
	if term := co.Terms().PaymentTerm; term != nil {
		r.linef("Payment term %s:", r.quote(term.Title, shortText))
		each(r, term.Schedules, func(s ucp.PaymentSchedule) {
			r.linef("- %s, %s", r.money(s.Amount, co.Currency), r.quote(cmp.Or(s.Description.Plain, s.Type), shortText))
		})
	}
	r.loyalty(co.Loyalty)
	each(r, deviations, r.deviation)
	resolved := 0
	r.warnings(slices.Concat(step.Disclosures, step.Warnings), func(path string) string {
		if resolved++; resolved <= maxEntries { // each one reads the whole checkout
			if fields, _ := co.Resolve(path); len(fields) == 1 && fields[0].Line != nil {
				return " about " + r.quote(fields[0].Line.Item.Title, shortText)
			}
		}
		return ""
	})
	r.problems(step.Messages)
	if step.Next == checkout.NextDone && len(co.Changes) > 0 {
		r.linef("WARNING: the business placed the order on other terms than those approved.")
	}
	r.linef("Next: %s", ts.next(r, p, step))
}

func (ts *Toolset) next(r *reply, p *purchase, step checkout.Step) string {
	switch {
	case step.Next == checkout.NextDone:
		order := p.checkout.Order
		return strings.TrimSpace(fmt.Sprintf("nothing. The order is placed: %s, number %s %s",
			ts.handles.of(kindOrder, order.ID), r.quote(cmp.Or(order.Label, "none given"), 60), r.link(order.PermalinkURL)))
	case step.Next == checkout.NextAction:
		return ts.offerHandOff(r, p)
	case p.state.Unsettled() && !checkouts.Reading(p.checkout).NeedsBuyer(), step.Next == checkout.NextWait:
		return "wait, then call get_checkout. The buyer may have been charged, so do not buy this again."
	case step.Next == checkout.NextFix:
		return "fix the problems, asking the buyer for what you do not know."
	case step.Next == checkout.NextComplete:
		return "tell the buyer the total, and call request_purchase."
	case step.Next == checkout.NextStartOver:
		return "this checkout is over. Start a new one."
	}
	return ts.offerHandOff(r, p)
}

func (ts *Toolset) offerHandOff(r *reply, p *purchase) string {
	next, err := ts.handOff(r, p)
	if refusal, ok := errors.AsType[*toolError](err); ok {
		r.withheld = err
		return "this cannot be bought now: " + refusal.text + "."
	}
	return next
}

// delivery shows the choices. It never shows the buyer's address.
func (r *reply) delivery(co *checkout.Checkout) {
	if co.Fulfillment == nil {
		return
	}
	chosen := func(yes bool) string { return map[bool]string{true: "(chosen)"}[yes] }
	each(r, co.Fulfillment.Methods, func(m ucp.FulfillmentMethod) {
		each(r, m.Destinations, func(d ucp.Destination) {
			if d.Type == ucp.DestinationBusinessLocation {
				at := cmp.Or(d.LocationAddress, &ucp.Address{})
				r.linef("Pickup %s: %s %s", r.handles.of(kindLocation, d.ID),
					r.quote(d.Name+" "+at.StreetAddress+" "+at.Locality, shortText), chosen(d.ID == m.SelectedDestinationID))
			}
		})
	})
	groups, number := packages(co), 0
	each(r, groups, func(g ucp.FulfillmentGroup) {
		if number++; len(groups) > 1 {
			r.linef("Package %d:", number)
		}
		each(r, g.Options, func(o ucp.FulfillmentOption) {
			price := "no price given"
			if cost, ok := o.Cost(); ok {
				price = r.money(cost, co.Currency)
			}
			r.linef("Delivery %s: %s, %s %s", r.handles.of(kindOption, o.ID),
				r.quote(strings.TrimSuffix(o.Title+": "+o.Description.Plain, ": "), shortText), price, chosen(o.ID == g.SelectedOptionID))
		})
	})
}

func (r *reply) deviation(d checkout.Deviation) {
	switch d.Kind {
	case checkout.DeviationQuantity:
		r.linef("Not as asked: the quantity of %s is %s, not %s.", r.handles.item(d.Subject), r.quote(cmp.Or(d.Got, "0"), 40), r.quote(d.Asked, 40))
	case checkout.DeviationAddress:
		r.linef("Not as asked: the business did not take the address as given.")
	default:
		r.linef("Not as asked: the %s %s was not applied.", strings.ReplaceAll(string(d.Kind), "_", " "), r.quote(d.Subject, 60))
	}
}
