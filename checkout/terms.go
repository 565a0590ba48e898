package checkout

import (
	"slices"

	"github.com/ucpkit/ucpkit/ucp"
)

// Terms returns what completing the checkout would agree to. It shares memory
// with co.
func (co *Checkout) Terms() ucp.Terms {
	t := ucp.Terms{Lines: co.LineItems, Deliveries: co.deliveries()}
	t.Total, t.HasTotal = co.Total()
	if p := co.Payment; p != nil && p.SelectedTermID != "" {
		t.PaymentTerm = &ucp.PaymentTerm{ID: p.SelectedTermID}
		if i := slices.IndexFunc(p.Terms, func(term ucp.PaymentTerm) bool { return term.ID == p.SelectedTermID }); i >= 0 {
			t.PaymentTerm = &p.Terms[i]
		}
	} else if p != nil && len(p.Terms) == 1 {
		t.PaymentTerm = &p.Terms[0]
	}
	return t
}

func (co *Checkout) deliveries() (deliveries []ucp.Delivery) {
	if co.Fulfillment == nil {
		return nil
	}
	itemOf := make(map[string]string, len(co.LineItems))
	for _, l := range co.LineItems {
		itemOf[l.ID] = l.Item.ID
	}
	items := func(lineIDs []string) (ids []string) {
		for _, id := range lineIDs {
			ids = append(ids, itemOf[id])
		}
		return ids
	}
	for _, m := range co.Fulfillment.Methods {
		d := ucp.Delivery{Method: m.Type, ItemIDs: items(m.LineItemIDs)}
		if to, ok := m.SelectedDestination(); ok {
			d.Destination = &to
		} else if m.SelectedDestinationID != "" {
			d.Destination = &ucp.Destination{ID: m.SelectedDestinationID}
		} else if m.Type == ucp.MethodShipping && len(m.Destinations) == 1 {
			d.Destination = &m.Destinations[0] // some businesses never mark the only one
		}
		if len(m.Groups) == 0 {
			deliveries = append(deliveries, d)
		}
		for _, g := range m.Groups {
			d := d
			if len(g.LineItemIDs) > 0 {
				d.ItemIDs = items(g.LineItemIDs)
			}
			if option, ok := g.SelectedOption(); ok {
				d.Option = &option
			} else if g.SelectedOptionID != "" {
				d.Option = &ucp.FulfillmentOption{ID: g.SelectedOptionID}
			}
			deliveries = append(deliveries, d)
		}
	}
	return deliveries
}

// changesOnOrder compares an order's terms with those reviewed. A completed
// checkout is often cut short, and what it leaves out has not changed.
func changesOnOrder(reviewed, placed *Checkout) []ucp.Change {
	now := placed.Terms()
	unlisted := slices.ContainsFunc(now.Deliveries, func(d ucp.Delivery) bool { return d.Option != nil && d.Option.Title == "" })
	return slices.DeleteFunc(reviewed.Terms().Changes(now), func(c ucp.Change) bool {
		switch {
		case c.Now == "":
			return true
		case c.Part == ucp.TermsShippingOption && unlisted:
			return slices.Equal(selectedOptions(reviewed), selectedOptions(placed))
		case c.Part == ucp.TermsPaymentTerm && len(now.PaymentTerm.Schedules) == 0:
			return reviewed.Payment != nil && reviewed.Payment.SelectedTermID == now.PaymentTerm.ID
		}
		return false
	})
}

func selectedOptions(co *Checkout) (ids []string) {
	for _, d := range co.deliveries() {
		if d.Option != nil {
			ids = append(ids, d.Option.ID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}
