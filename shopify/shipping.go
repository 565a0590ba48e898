package shopify

import (
	"maps"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/internal/amount"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// ShipTo returns req with a destination, for which a shop then estimates
// shipping. A country and a postal code are usually enough. The cart's later
// requests keep the destination, but a checkout needs its own.
func ShipTo(req cart.Request, address ucp.Address) cart.Request {
	fulfillment := ucp.ShipTo(address)
	fulfillment.Methods[0].Destinations[0].Type = "" // a cart's destination has none
	req.Extra = maps.Clone(req.Extra)
	wire.Put(&req.Extra, "fulfillment", fulfillment)
	return req
}

// ShippingOptions returns the groups of a cart's lines that ship together, each
// with its options. It is empty unless the cart was given a destination.
func ShippingOptions(c *cart.Cart) (groups []ucp.FulfillmentGroup) {
	if c == nil {
		return nil
	}
	for _, m := range member[ucp.Fulfillment](c.Extra, "fulfillment").Methods {
		groups = append(groups, m.Groups...)
	}
	return groups
}

// ShippingEstimate returns what shipping a cart would cost: the amount in its
// totals, or else the sum of each group's selected or cheapest option. It
// reports false if the shop has not priced all of it.
func ShippingEstimate(c *cart.Cart) (ucp.Money, bool) {
	if c == nil {
		return ucp.Money{}, false
	}
	if stated, ok := c.Totals.Amount(ucp.TotalFulfillment); ok {
		return ucp.Money{Amount: stated, Currency: c.Currency}, true
	}
	groups := ShippingOptions(c)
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
