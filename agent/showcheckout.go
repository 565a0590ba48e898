package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

// present shows a checkout, with its link if only the buyer can finish it.
// withheld is why the link was left out.
func (s *session) present(ctx context.Context, d *deal, deviations ...checkout.Deviation) (withheld, err error) {
	var url string
	if d.needsLink() {
		url, withheld = s.handOff(ctx, d)
	}
	if !d.needsLink() { // it has been paid meanwhile
		withheld = nil
	}
	s.describe(d)
	if d.state() == purchase.StateLost && !checkouts.Reading(d.checkout).Canceled() {
		s.noteTold(ctx, d)
		return nil, &toolError{lostText, checkout.ErrOutcomeUnknown}
	}
	return withheld, s.show(ctx, func() {
		s.entry(d.Name).tell(d)
		s.r.checkout(d, deviations)
		s.warnOfOtherTerms(d.Name, d.purchase)
		if d.state() == purchase.StateHandedOff && !s.entry(d.Name).LandsBy.IsZero() {
			s.r.linef("WARNING: a change that got no answer may still reach this checkout. Check the total on the business's page before paying.")
		}
		s.r.linef("Next: %s", s.next(d, url, withheld))
	})
}

// warnOfOtherTerms takes a purchase that may be nil.
func (s *session) warnOfOtherTerms(name string, p *purchase.Purchase) {
	if s.entry(name).Approved && p != nil && p.State == purchase.StatePlaced && len(p.Checkout.Changes) > 0 {
		s.r.linef("WARNING: the business placed the order on other terms than those approved.")
	}
}

const lostText = "the checkout is gone, and it is not known whether the order was placed. The buyer should look for a confirmation email before buying again"

// describe gives the application the checkout that a call concerned.
func (s *session) describe(d *deal) {
	result := &s.r.result
	result.Business, result.Checkout, result.Purchase = d.Shop.Origin, d.checkout, d.purchase
	result.Approval = s.pending(d.Name, d.purchase)
}

func (s *session) noteTold(ctx context.Context, d *deal) {
	_ = s.show(ctx, func() { s.entry(d.Name).tell(d) }) // or the model is told twice
}

func (r *reply) checkout(d *deal, deviations []checkout.Deviation) {
	co, step := d.checkout, d.step()
	r.linef("%s", r.title(d.handle))
	v := r.view(co, co.Messages, co.Currency)
	r.basket(v, co.LineItems, co.Totals)
	if step.Next != checkout.NextDone {
		r.delivery(v, co.Fulfillment)
	}
	r.benefits(v, co.Discounts, co.Loyalty)
	r.paymentTerms(v, co.Payment, step.Next != checkout.NextDone)
	each(r, deviations, r.deviation)
	r.warnings(v.Notes.Rest(), nil)
	r.problems(step.Messages)
	r.links(co.Links)
}

func (r *reply) paymentTerms(v display.View, payment *ucp.Payment, isOpen bool) {
	rows := v.Terms(payment)
	switch {
	case len(rows) < 2 || !isOpen:
	case r.basic:
		r.linef("Show the buyer every payment term. They can choose another only on the business's page.")
	default:
		r.linef("Show the buyer every payment term. choose_payment_term selects another.")
		for i := range rows[:min(len(rows), maxRequired)] {
			rows[i].Label = r.handles.of(kindTerm, payment.Terms[i].ID) + " " + rows[i].Label
		}
	}
	r.rows("Payment term", rows)
}

func (s *session) next(d *deal, url string, withheld error) string {
	r, next := s.r, d.step().Next
	switch {
	case next == checkout.NextDone:
		return "nothing. The order is placed: " + r.confirmation(d.Shop, d.checkout.Order)
	case next == checkout.NextWait, withheld != nil && isPaying(d.purchase):
		return "wait, then call get_checkout. The buyer may have been charged, so do not buy this again."
	case d.needsLink():
		return r.handOff(d, url, withheld)
	case next == checkout.NextFix:
		return "fix the problems, asking the buyer for what you do not know."
	case next == checkout.NextComplete && r.result.Approval != nil && r.result.Approval.stillShows(d.checkout):
		return "wait for the buyer, who has been asked to approve this."
	case next == checkout.NextComplete:
		return "tell the buyer the total, and call request_purchase."
	case d.state() == purchase.StateLost:
		return "this checkout is over. The buyer's link still works, so it still counts against the spending limit."
	}
	return "this checkout is over. Start a new one."
}

func (r *reply) confirmation(shop route, o *checkout.Order) string {
	number := cmp.Or(r.quote(o.Label, 60), "not given")
	return strings.TrimSpace(fmt.Sprintf("%s, number %s %s", r.handles.at(shop, kindOrder, o.ID), number, r.link(o.PermalinkURL)))
}

// handOff words the result of session.handOff.
func (r *reply) handOff(d *deal, url string, withheld error) string {
	if refusal, ok := errors.AsType[*toolError](withheld); ok {
		return "this cannot be bought now: " + refusal.text + "."
	}
	if link := r.link(url); link != "" && url != d.Shop.Origin {
		r.result.HandOffURL = url
		return "give the buyer this link, where they finish the purchase themselves: " + link
	}
	return "the buyer must finish on the business's own site, " + d.Shop.Origin + ", which gave no link."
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
