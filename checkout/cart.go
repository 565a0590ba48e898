package checkout

import (
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/ucp"
)

// CreateFromCart converts a cart of the same business. The business takes the
// lines from its own copy, and if the cart has an open checkout already,
// returns that. A cart that has expired gives ucp.ErrNotFound.
//
// The checkout keeps the cart's buyer, context, signals, attribution, codes,
// destination and lines' members for its later updates, and [Client.Prepare]
// reports lines that differ from the cart's. With only a cart's id, set
// [Request.CartID] and call Create.
func (c *Client) CreateFromCart(ctx context.Context, from *cart.Cart, opts ...ucp.CallOption) (*Checkout, error) {
	if from == nil || from.ID == "" {
		return nil, c.business.Error(opCreate, errors.New("the cart is nil or has no id"))
	}
	r := from.Request()
	req := Request{
		CartID: from.ID, Buyer: r.Buyer, Context: r.Context, Signals: r.Signals, Attribution: r.Attribution,
		Discounts: r.Discounts, Currency: from.Currency,
	}
	// Several methods would need the ids of lines that do not exist yet.
	if f := r.Fulfillment; f != nil && len(f.Methods) == 1 && f.Methods[0].Type != "" && c.shop.Supports(ucp.CapabilityFulfillment) {
		f.Methods[0].Groups = nil
		req.Fulfillment = f
	}
	sender := c.sender()
	sender.CartLines = r.LineItems
	return sender.Send(ctx, opCreate, "", draft.Draft(req), call.Collect(c.opts, opts))
}
