package agent

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/ucp"
)

func (ts *Toolset) showCheckout(r *reply, p *purchase, deviations ...checkout.Deviation) {
	co, step := p.checkout, checkout.Triage(p.checkout)
	r.checkout = co
	r.linef("%s", p.name)
	v := r.view(co, co.Messages, co.Currency)
	r.basket(v, co.LineItems, co.Totals)
	if step.Next != checkout.NextDone {
		r.delivery(v, co.Fulfillment)
	}
	r.benefits(v, co.Discounts, co.Loyalty)
	terms := v.Terms(co.Payment)
	if len(terms) > 1 && step.Next != checkout.NextDone {
		r.linef("Show the buyer every payment term. They can choose another only on the business's page.")
	}
	r.rows("Payment term", terms)
	each(r, deviations, r.deviation)
	r.warnings(v.Notes.Rest(), nil)
	r.problems(step.Messages)
	r.links(co.Links)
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
			ts.handles.of(kindOrder, order.ID), cmp.Or(r.quote(order.Label, 60), "not given"), r.link(order.PermalinkURL)))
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
func (r *reply) delivery(v display.View, f *ucp.Fulfillment) {
	if f == nil {
		return
	}
	type place struct{ method, group int }
	var places []place
	for i, m := range f.Methods {
		for j := range m.Groups {
			places = append(places, place{i, j})
		}
	}
	each(r, f.Methods, r.pickups)
	number := 0
	each(r, places, func(at place) {
		if number++; len(places) > 1 {
			r.linef("Package %d:", number)
		}
		r.options(v, f.Methods[at.method].Groups[at.group], func(i int) display.Part { return display.Option(at.method, at.group, i) })
	})
	r.warnings(v.Notes.Take(display.Fulfillment), []string{"the delivery"})
}

func (r *reply) pickups(m ucp.FulfillmentMethod) {
	each(r, m.Destinations, func(d ucp.Destination) {
		if d.Type == ucp.DestinationBusinessLocation {
			// An inline address is a buyer's, whatever the type says.
			location := display.Destination(ucp.Destination{Name: d.Name, LocationAddress: d.LocationAddress})
			r.linef("Pickup %s: %s %s", r.handles.of(kindLocation, d.ID), r.quote(location, longText), chosen(d.ID == m.SelectedDestinationID))
		}
	})
}

func (r *reply) options(v display.View, g ucp.FulfillmentGroup, part func(int) display.Part) {
	discloses := func(i int) bool { return v.Notes.Discloses(part(i)) }
	r.more(eachPart(g.Options, maxEntries, discloses, func(i int, o ucp.FulfillmentOption) {
		title, price := r.quote(o.Title, shortText), "no price given"
		if cost, ok := o.Cost(); ok {
			price = v.Money(cost)
		}
		text := display.Join(", ", title, r.quote(display.Description(o.Description), longText), price)
		r.linef("Delivery %s: %s %s", r.handles.of(kindOption, o.ID), text, chosen(o.ID == g.SelectedOptionID))
		r.warnings(v.Notes.Take(part(i)), []string{title})
	}))
}

func chosen(yes bool) string {
	if yes {
		return "(chosen)"
	}
	return ""
}

func (r *reply) deviation(d checkout.Deviation) {
	switch d.Kind {
	case checkout.DeviationQuantity:
		r.linef("Not as asked: the quantity of %s is %s, not %s.", r.handles.item(d.Subject), r.measure(cmp.Or(d.Got, "0")), r.measure(d.Asked))
	case checkout.DeviationAddress:
		r.linef("Not as asked: the business did not take the address as given.")
	default:
		r.linef("Not as asked: the %s %s was not applied.", strings.ReplaceAll(string(d.Kind), "_", " "), r.echo(d.Subject))
	}
}
