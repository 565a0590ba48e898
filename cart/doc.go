// Package cart collects items at a business before the buyer decides to buy. A
// cart cannot be paid, and its totals are estimates. Carts exist from the
// protocol's February 2026 draft on.
//
// Make a [Client] for a business from package negotiate. An update replaces the
// whole cart, so whatever a request leaves out is removed. Begin each update with
// [Cart.Request]:
//
//	carts := cart.NewClient(shop)
//	c, err := carts.Create(ctx, cart.Request{LineItems: items})
//	req := c.Request()
//	req.Add(ucp.NewLineItem("teapot", 1))
//	c, err = carts.Update(ctx, c.ID, req)
//
// A business may cut a quantity or drop a discount code without an error.
// [Cart.Shortfall] and [Cart.RejectedCodes] say so. A cart that has expired or was
// canceled gives ucp.ErrNotFound.
//
// A [Cart] can be stored with encoding/json. Read it again with [Client.Refresh],
// which unlike [Client.Get] keeps what you sent and the business did not echo.
//
// To buy, pass the cart to Client.CreateFromCart in package checkout.
package cart
