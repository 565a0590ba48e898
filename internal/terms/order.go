package terms

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/ucp"
)

// ChangesOnOrder compares an order's terms with those reviewed. A completed
// checkout is often cut short, and what it leaves out has not changed.
func ChangesOnOrder(agreed, now ucp.Terms) ucp.Changes {
	now.Deliveries = filledIn(now.Deliveries, agreed.Deliveries)
	changes := slices.DeleteFunc(agreed.Changes(now), func(c ucp.Change) bool {
		switch {
		case c.Now == "":
			return true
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

// filledIn gives an option or a destination that an order names by id alone its agreed details.
func filledIn(deliveries, agreed []ucp.Delivery) []ucp.Delivery {
	// Ids can repeat between methods and groups, so the same items' choice comes first.
	type name struct{ id, items string }
	options, destinations := map[name]*ucp.FulfillmentOption{}, map[name]*ucp.Destination{}
	for _, d := range agreed {
		for _, items := range []string{itemsOf(d), ""} {
			if d.Option != nil {
				options[name{d.Option.ID, items}] = d.Option
			}
			if d.Destination != nil {
				destinations[name{d.Destination.ID, items}] = d.Destination
			}
		}
	}
	deliveries = slices.Clone(deliveries)
	for i, d := range deliveries {
		if o := d.Option; o != nil && o.Title == "" {
			deliveries[i].Option = cmp.Or(options[name{o.ID, itemsOf(d)}], options[name{id: o.ID}], o)
		}
		if to := d.Destination; to != nil && reflect.DeepEqual(*to, ucp.Destination{ID: to.ID}) {
			deliveries[i].Destination = cmp.Or(destinations[name{to.ID, itemsOf(d)}], destinations[name{id: to.ID}], to)
		}
	}
	return deliveries
}

func itemsOf(d ucp.Delivery) string {
	return strings.Join(slices.Sorted(slices.Values(d.ItemIDs)), " ")
}
