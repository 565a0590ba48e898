package ucp

import (
	"fmt"
	"slices"
	"strings"
)

// Terms are what a buyer agrees to by completing a checkout.
type Terms struct {
	Lines []LineItem `json:"lines"`
	// Total is meaningful only if HasTotal is set.
	Total       Money        `json:"total"`
	HasTotal    bool         `json:"has_total"`
	Deliveries  []Delivery   `json:"deliveries,omitzero"`
	PaymentTerm *PaymentTerm `json:"payment_term,omitzero"`
}

// A Delivery is where and how some items go.
type Delivery struct {
	Method  MethodType `json:"method"`
	ItemIDs []string   `json:"item_ids,omitzero"`
	// Destination and Option are nil until chosen. One that the business
	// selects but does not list has only its ID.
	Destination *Destination       `json:"destination,omitzero"`
	Option      *FulfillmentOption `json:"option,omitzero"`
}

// A TermsPart is a part of the terms that can change.
type TermsPart string

// The parts of the terms.
const (
	TermsItems          TermsPart = "items"
	TermsCurrency       TermsPart = "currency"
	TermsTotal          TermsPart = "total"
	TermsDestination    TermsPart = "destination"
	TermsShippingOption TermsPart = "shipping_option"
	TermsPaymentTerm    TermsPart = "payment_term"
)

// A Change is a difference between two sets of terms. Was and Now are for
// display, and hold an address if the destination changed.
type Change struct {
	Part TermsPart `json:"part"`
	Was  string    `json:"was"`
	Now  string    `json:"now"`
}

// Changes is a list of changes that is safe to log.
type Changes []Change

// String names the part, and its values unless they are personal.
func (c Change) String() string {
	if c.Part == TermsTotal || c.Part == TermsCurrency {
		return fmt.Sprintf("%s (was %q, now %q)", c.Part, c.Was, c.Now)
	}
	return string(c.Part)
}

// Changes lists how now differs from t. It compares values and ignores order,
// since some businesses renumber their ids on every reply.
func (t Terms) Changes(now Terms) Changes {
	var changes Changes
	compare := func(part TermsPart, describe func(Terms) []string) {
		was, is := describe(t), describe(now)
		slices.Sort(was)
		slices.Sort(is)
		if !slices.Equal(was, is) {
			changes = append(changes, Change{part, strings.Join(was, "; "), strings.Join(is, "; ")})
		}
	}
	compare(TermsItems, Terms.items)
	compare(TermsCurrency, func(t Terms) []string { return []string{strings.ToUpper(t.Total.Currency)} })
	compare(TermsTotal, Terms.total)
	compare(TermsDestination, func(t Terms) []string { return t.deliveries(Delivery.destination) })
	compare(TermsShippingOption, func(t Terms) []string { return t.deliveries(Delivery.option) })
	compare(TermsPaymentTerm, Terms.paymentTerm)
	return changes
}

func (t Terms) items() []string {
	var out []string
	for _, l := range t.Lines {
		var unit *QuantityUnit
		if u := l.Item.QuantityUnit; u != nil {
			unit = &QuantityUnit{Unit: u.Unit, Scale: u.Scale} // a label is no part of the unit
		}
		out = append(out, fmt.Sprintf("%s × %q at %d", unit.Text(l.Quantity), l.Item.ID, l.Item.Price))
	}
	return out
}

func (t Terms) total() []string {
	if !t.HasTotal {
		return nil
	}
	return []string{t.Total.Decimal()}
}

// deliveries describes one aspect of the deliveries. Which items go which way
// matters only when there is more than one way.
func (t Terms) deliveries(describe func(Delivery) string) []string {
	items := map[string][]string{}
	for _, d := range t.Deliveries {
		if text := describe(d); text != "" {
			items[text] = append(items[text], d.ItemIDs...)
		}
	}
	var out []string
	for text, ids := range items {
		if len(items) > 1 {
			slices.Sort(ids)
			text += fmt.Sprintf(" for %q", slices.Compact(ids))
		}
		out = append(out, text)
	}
	return out
}

func (d Delivery) destination() string {
	if d.Destination == nil {
		return ""
	}
	a := d.Destination.Address
	if d.Destination.LocationAddress != nil {
		a = *d.Destination.LocationAddress
	}
	parts := slices.DeleteFunc([]string{
		d.Destination.Name, a.FirstName, a.LastName, a.StreetAddress, a.ExtendedAddress,
		a.Locality, a.Region, a.PostalCode, a.Country,
	}, func(s string) bool { return s == "" })
	if len(parts) == 0 {
		parts = []string{d.Destination.ID}
	}
	return fmt.Sprintf("%s to %q", d.Method, parts)
}

func (d Delivery) option() string {
	if d.Option == nil {
		return ""
	}
	if d.Option.Title == "" {
		return fmt.Sprintf("%q", d.Option.ID)
	}
	cost, _ := d.Option.Cost()
	return strings.TrimSpace(fmt.Sprintf("%q at %d %s", d.Option.Title, cost, d.Option.Carrier))
}

func (t Terms) paymentTerm() []string {
	term := t.PaymentTerm
	if term == nil {
		return nil
	}
	if term.Title == "" && len(term.Schedules) == 0 {
		return []string{term.ID}
	}
	out := []string{fmt.Sprintf("%q", term.Title)}
	for _, s := range term.Schedules {
		text := fmt.Sprintf("%d %s", s.Amount, s.Type)
		if !s.DueAt.IsZero() {
			// By the day, since "in 30 days" moves with every reply.
			text += " on " + s.DueAt.UTC().Format("2006-01-02")
		}
		out = append(out, text)
	}
	return out
}
