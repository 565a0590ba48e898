package terms

import (
	"reflect"
	"slices"

	"github.com/ucpkit/ucpkit/ucp"
)

// ChangesOnOrder compares an order's terms with those reviewed. A completed
// checkout is often cut short, and what it leaves out has not changed.
func ChangesOnOrder(agreed, now ucp.Terms) ucp.Changes {
	unlisted := slices.ContainsFunc(now.Deliveries, func(d ucp.Delivery) bool { return d.Option != nil && d.Option.Title == "" })
	changes := slices.DeleteFunc(agreed.Changes(now), func(c ucp.Change) bool {
		switch {
		case c.Now == "":
			return true
		case c.Part == ucp.TermsShippingOption && unlisted:
			return slices.Equal(selectedOptions(agreed), selectedOptions(now))
		case c.Part == ucp.TermsDestination && slices.ContainsFunc(now.Deliveries, hasUnlistedDestination):
			return slices.Equal(selectedDestinations(agreed), selectedDestinations(now))
		case c.Part == ucp.TermsPaymentTerm && len(now.PaymentTerm.Schedules) == 0:
			return agreed.PaymentTerm != nil && agreed.PaymentTerm.ID == now.PaymentTerm.ID
		}
		return false
	})
	if len(changes) == 0 {
		return nil
	}
	return changes
}

func selectedOptions(t ucp.Terms) (ids []string) {
	for _, d := range t.Deliveries {
		if d.Option != nil {
			ids = append(ids, d.Option.ID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func hasUnlistedDestination(d ucp.Delivery) bool {
	return d.Destination != nil && reflect.DeepEqual(*d.Destination, ucp.Destination{ID: d.Destination.ID})
}

func selectedDestinations(t ucp.Terms) (ids []string) {
	for _, d := range t.Deliveries {
		if d.Destination != nil {
			ids = append(ids, d.Destination.ID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}
