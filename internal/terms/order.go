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
	// Ids can repeat between methods and groups, so the same place or the same items come first.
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
		items := itemsOf(d)
		var same ucp.Delivery
		if i < len(agreed) && (items == "" || items == itemsOf(agreed[i])) {
			same = agreed[i]
		}
		if items == "" && same.Method == d.Method { // the order does not list its lines
			deliveries[i].ItemIDs, deliveries[i].Quantities = same.ItemIDs, same.Quantities
		}
		switch o := d.Option; {
		case o == nil || o.Title != "":
		case same.Option != nil && same.Option.ID == o.ID:
			deliveries[i].Option = same.Option
		default:
			deliveries[i].Option = cmp.Or(options[name{o.ID, items}], options[name{id: o.ID}], o)
		}
		switch to := d.Destination; {
		case to == nil || !reflect.DeepEqual(*to, ucp.Destination{ID: to.ID}):
		case same.Destination != nil && same.Destination.ID == to.ID:
			deliveries[i].Destination = same.Destination
		default:
			deliveries[i].Destination = cmp.Or(destinations[name{to.ID, items}], destinations[name{id: to.ID}], to)
		}
	}
	return deliveries
}

func itemsOf(d ucp.Delivery) string {
	return strings.TrimSpace(strings.Join(slices.Sorted(slices.Values(d.ItemIDs)), " "))
}
