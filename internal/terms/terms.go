// Package terms says what paying for a checkout agrees to.
package terms

import (
	"slices"

	"github.com/ucpkit/ucpkit/ucp"
)

// Total returns the amount to pay, and whether the business stated exactly one.
func Total(totals ucp.Totals, currency string) (ucp.Money, bool) {
	total, count := ucp.Money{Currency: currency}, 0
	for _, t := range totals {
		if t.Type == ucp.TotalTotal {
			total.Amount, count = t.Amount, count+1
		}
	}
	if count != 1 {
		return ucp.Money{Currency: currency}, false
	}
	return total, true
}

// A Source is the members of a checkout that make its terms.
type Source struct {
	Lines       []ucp.LineItem
	Totals      ucp.Totals
	Currency    string
	Fulfillment *ucp.Fulfillment
	Payment     *ucp.Payment
}

// Terms returns what paying would agree to. It shares memory with s.
func (s Source) Terms() ucp.Terms {
	t := ucp.Terms{Lines: s.Lines, Deliveries: s.deliveries()}
	t.Total, t.HasTotal = Total(s.Totals, s.Currency)
	if p := s.Payment; p != nil && p.SelectedTermID != "" {
		t.PaymentTerm = &ucp.PaymentTerm{ID: p.SelectedTermID}
		if i := slices.IndexFunc(p.Terms, func(term ucp.PaymentTerm) bool { return term.ID == p.SelectedTermID }); i >= 0 {
			t.PaymentTerm = &p.Terms[i]
		}
	} else if p != nil && len(p.Terms) == 1 {
		t.PaymentTerm = &p.Terms[0]
	}
	return t
}

func (s Source) deliveries() (deliveries []ucp.Delivery) {
	if s.Fulfillment == nil {
		return nil
	}
	itemOf := make(map[string]string, len(s.Lines))
	for _, l := range s.Lines {
		itemOf[l.ID] = l.Item.ID
	}
	items := func(lineIDs []string) (ids []string) {
		for _, id := range lineIDs {
			ids = append(ids, itemOf[id])
		}
		return ids
	}
	for _, m := range s.Fulfillment.Methods {
		way := ucp.Delivery{Method: m.Type, ItemIDs: items(m.LineItemIDs)}
		if to, ok := m.SelectedDestination(); ok {
			way.Destination = &to
		} else if m.SelectedDestinationID != "" {
			way.Destination = &ucp.Destination{ID: m.SelectedDestinationID}
		} else if m.Type == ucp.MethodShipping && len(m.Destinations) == 1 {
			way.Destination = &m.Destinations[0] // some businesses never mark the only one
		}
		if len(m.Groups) == 0 {
			deliveries = append(deliveries, way)
		}
		for _, g := range m.Groups {
			way := way
			if len(g.LineItemIDs) > 0 {
				way.ItemIDs = items(g.LineItemIDs)
			}
			if option, ok := g.SelectedOption(); ok {
				way.Option = &option
			} else if g.SelectedOptionID != "" {
				way.Option = &ucp.FulfillmentOption{ID: g.SelectedOptionID}
			}
			deliveries = append(deliveries, way)
		}
	}
	return deliveries
}
