package checkout

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/ucp"
)

// A DeviationKind is a part of a request that a business can drop or change.
type DeviationKind string

// The kinds of deviation.
const (
	DeviationQuantity DeviationKind = "quantity" // Subject is the item's id
	DeviationAddress  DeviationKind = "address"
	DeviationCode     DeviationKind = "discount_code" // Subject is the code
	DeviationConsent  DeviationKind = "consent"       // Subject is the purpose
)

// A Deviation is something asked for that the checkout does not show.
type Deviation struct {
	Kind    DeviationKind `json:"kind"`
	Subject string        `json:"subject,omitzero"`
	// Asked and Got are for display. Got is empty if the thing was dropped.
	Asked string `json:"asked,omitzero"`
	Got   string `json:"got,omitzero"`
	// Message is the business's reason for refusing a code, if it gave one.
	Message *ucp.Message `json:"message,omitzero"`
}

// Deviations is a list of deviations that is safe to log.
type Deviations []Deviation

func deviations(co *Checkout, asked []ucp.LineItem, plan Plan) []Deviation {
	var list []Deviation
	if len(asked) > 0 { // a checkout made from a cart asked for none
		list = quantityDeviations(asked, co.LineItems)
	}
	if plan.Address != nil {
		if d := addressDeviation(co, *plan.Address); d != nil {
			list = append(list, *d)
		}
	}
	for _, r := range co.rejected(plan.DiscountCodes) {
		list = append(list, Deviation{Kind: DeviationCode, Subject: r.Code, Asked: r.Code, Message: r.Message})
	}
	if plan.Buyer != nil {
		got := flatten(cmp.Or(co.Buyer, &ucp.Buyer{}).Consent)
		stated := flatten(plan.Buyer.Consent)
		for _, name := range slices.Sorted(maps.Keys(stated)) {
			want := stated[name]
			if have, ok := got[name]; want.Source == ucp.ConsentFromPlatform && (!ok || have.Granted != want.Granted) {
				d := Deviation{Kind: DeviationConsent, Subject: name, Asked: strconv.FormatBool(want.Granted)}
				if ok {
					d.Got = strconv.FormatBool(have.Granted)
				}
				list = append(list, d)
			}
		}
	}
	return list
}

func flatten(consent ucp.Consent) ucp.Consent {
	flat := ucp.Consent{}
	for name, choice := range consent {
		flat[name] = choice
		maps.Copy(flat, choice.Segments)
	}
	return flat
}

// quantityDeviations compares by item, since a business may merge or split lines.
func quantityDeviations(asked, got []ucp.LineItem) (list []Deviation) {
	sum := func(lines []ucp.LineItem) map[string]ucp.LineItem {
		byItem := map[string]ucp.LineItem{}
		for _, l := range lines {
			l.Quantity += byItem[l.Item.ID].Quantity
			byItem[l.Item.ID] = l
		}
		return byItem
	}
	want, have := sum(asked), sum(got)
	ids := slices.AppendSeq(slices.Collect(maps.Keys(want)), maps.Keys(have))
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		w, h := want[id], have[id]
		w.Item.QuantityUnit = cmp.Or(w.Item.QuantityUnit, h.Item.QuantityUnit) // no unit asserts nothing
		wu, hu := cmp.Or(w.Item.QuantityUnit, &ucp.QuantityUnit{Unit: ucp.UnitEach}), cmp.Or(h.Item.QuantityUnit, &ucp.QuantityUnit{Unit: ucp.UnitEach})
		if w.Quantity == h.Quantity && wu.Unit == hu.Unit && wu.Scale == hu.Scale {
			continue
		}
		d := Deviation{Kind: DeviationQuantity, Subject: id, Asked: w.QuantityText()}
		if h.Quantity != 0 {
			d.Got = h.QuantityText()
		}
		list = append(list, d)
	}
	return list
}

// addressDeviation is nil if everything that is shipped goes to want.
func addressDeviation(co *Checkout, want ucp.Address) *Deviation {
	d, shipped := &Deviation{Kind: DeviationAddress, Asked: place(want)}, false
	for _, m := range cmp.Or(co.Fulfillment, &ucp.Fulfillment{}).Methods {
		if m.Type != ucp.MethodShipping {
			continue
		}
		to, selected := m.SelectedDestination()
		if m.SelectedDestinationID == "" && len(m.Destinations) == 1 {
			to, selected = m.Destinations[0], true // some businesses never mark the only one
		}
		if !selected {
			return d
		}
		got := to.Address
		// Many businesses do not echo the addressee, so only another one counts.
		otherName := got.LastName != "" && want.LastName != "" && !strings.EqualFold(got.FirstName+got.LastName, want.FirstName+want.LastName)
		if shipped = true; otherName || !strings.EqualFold(place(got), d.Asked) {
			d.Got = place(got)
			return d
		}
	}
	if shipped {
		return nil
	}
	return d
}

func place(a ucp.Address) string {
	var parts []string
	for _, part := range []string{a.StreetAddress, a.ExtendedAddress, a.Locality, a.Region, a.PostalCode, a.Country} {
		if part = strings.Join(strings.Fields(part), " "); part != "" {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, ", ")
}
