package shopify

import (
	"cmp"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/internal/amount"
	"github.com/ucpkit/ucpkit/ucp"
)

// ShippingEstimate returns what shipping a cart would cost: the amount in its
// totals, or else the sum of each group's selected or cheapest option. It
// reports false if the shop has not priced all of it, as for a cart whose
// request had no Fulfillment.
func ShippingEstimate(c *cart.Cart) (ucp.Money, bool) {
	if c == nil {
		return ucp.Money{}, false
	}
	if stated, ok := c.Totals.Amount(ucp.TotalFulfillment); ok {
		return ucp.Money{Amount: stated, Currency: c.Currency}, true
	}
	var groups []ucp.FulfillmentGroup
	for _, m := range cmp.Or(c.Fulfillment, &ucp.Fulfillment{}).Methods {
		groups = append(groups, m.Groups...)
	}
	if groups == nil {
		return ucp.Money{}, false
	}
	var sum amount.Sum
	for _, g := range groups {
		cost, priced := likelyCost(g)
		if !priced {
			return ucp.Money{}, false
		}
		sum.Add(cost)
	}
	return ucp.Money{Amount: sum.Int64(), Currency: c.Currency}, true
}

func likelyCost(g ucp.FulfillmentGroup) (lowest int64, priced bool) {
	for _, o := range g.Options {
		cost, ok := o.Cost()
		switch {
		case o.ID != "" && o.ID == g.SelectedOptionID:
			return cost, ok
		case ok && (!priced || cost < lowest):
			lowest, priced = cost, true
		}
	}
	return lowest, priced
}
