package order

import (
	"context"
	"errors"
	"net/http"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

var opGet = ucp.Operation{
	Capability: ucp.CapabilityOrder, Service: ucp.ServiceShopping, Name: "get_order", Argument: "order",
	Method: http.MethodGet, Path: "/orders/{id}", Result: "id",
}

// A Client reads one business's orders. It is cheap to make and safe for
// concurrent use. Every error is a *ucp.Error.
type Client struct {
	business *peer.Business
	opts     []ucp.CallOption
}

// NewClient returns a client for a business. The options apply to every call.
func NewClient(shop *negotiate.Business, opts ...ucp.CallOption) *Client {
	return &Client{business: peer.Of(shop), opts: opts}
}

// Get reads an order's current state. Businesses want credentials or a
// signature for it.
//
// Releases before 2026-04-08 define no such operation, though some businesses
// serve it. There, an error that matches ucp.ErrNotFound matches
// ucp.ErrUnsupported too, since the two cannot be told apart.
func (c *Client) Get(ctx context.Context, id string, opts ...ucp.CallOption) (o *Order, err error) {
	r := c.business.Release
	_, err = c.business.Call(ctx, &transport.Call{Op: opGet, ID: id, Options: call.Collect(c.opts, opts)}, func(resp *ucp.Response) error {
		if o, err = decode(resp, c.business); err == nil && o.ID != id {
			return failures.Unreadable(resp, errors.New("the reply is about another order"))
		}
		return err
	})
	if e, failed := errors.AsType[*ucp.Error](err); failed {
		if r.OrdersByWebhookOnly && errors.Is(e, ucp.ErrNotFound) {
			e.Kinds = append(e.Kinds, ucp.ErrUnsupported)
		}
		return nil, e
	}
	return o, nil
}
