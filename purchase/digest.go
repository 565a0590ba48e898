package purchase

import (
	"fmt"
	"maps"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/amount"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/ucp"
)

// termsDigest stands for the terms where they are not kept. Terms with one digest have no Changes.
func termsDigest(co *checkout.Checkout) string {
	// Where all goes one way, the words leave out how much that is.
	units, deliveries := map[string]int64{}, co.Terms().Deliveries
	hasOption := slices.ContainsFunc(deliveries, func(d ucp.Delivery) bool { return d.Option != nil })
	for _, d := range deliveries {
		if d.Destination == nil && hasOption { // options are compared by where they go, even if that is not chosen
			units[string(d.Method)] = 0
		}
		if d.Destination == nil && d.Option == nil {
			continue
		}
		way := wayDigest(d)
		for i, item := range d.ItemIDs {
			cargo := fmt.Sprintf("%q by %s", item, way)
			units[cargo] = amount.Add(units[cargo], d.Quantities[i])
		}
	}
	parts := checkouts.TermsInWords(co)
	for _, cargo := range slices.Sorted(maps.Keys(units)) {
		parts = append(parts, fmt.Sprint(cargo, ": ", units[cargo]))
	}
	return stores.Digest(parts...)
}

// wayDigest stands for a delivery's method, destination and option.
func wayDigest(d ucp.Delivery) string {
	parts := []string{string(d.Method)}
	for _, c := range (ucp.Terms{}).Changes(ucp.Terms{Deliveries: []ucp.Delivery{d}}) {
		parts = append(parts, string(c.Part), c.Now)
	}
	return stores.Digest(parts...)
}
