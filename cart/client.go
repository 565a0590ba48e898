package cart

import (
	"context"
	"errors"
	"net/http"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

func operation(name, method, path string) ucp.Operation {
	return ucp.Operation{
		Capability: ucp.CapabilityCart, Service: ucp.ServiceShopping, Name: name, Argument: "cart",
		Method: method, Path: "/carts" + path, Writes: method != http.MethodGet, Result: "id",
	}
}

var (
	opCreate = operation("create_cart", http.MethodPost, "")
	opGet    = operation("get_cart", http.MethodGet, "/{id}")
	opUpdate = operation("update_cart", http.MethodPut, "/{id}")
	opCancel = operation("cancel_cart", http.MethodPost, "/{id}/cancel")
)

// A Client works with one business's carts. It is cheap to make and safe for
// concurrent use, but updates to one cart replace each other, so make them one
// at a time. Every error is a *ucp.Error, and that for a cart that has expired
// or was canceled matches ucp.ErrNotFound.
type Client struct {
	business *peer.Business
	opts     []ucp.CallOption
}

// NewClient returns a client for a business. The options apply to every call.
func NewClient(shop *negotiate.Business, opts ...ucp.CallOption) *Client {
	return &Client{peer.Of(shop), opts}
}

// Create opens a cart with at least one line.
//
// Consent may only answer what the business has asked. If req has the buyer's
// choices, Create therefore sends them in an update straight afterwards, and
// warns of any that the business did not take.
func (c *Client) Create(ctx context.Context, req Request, opts ...ucp.CallOption) (*Cart, error) {
	return c.write(ctx, opCreate, "", req, call.Collect(c.opts, opts))
}

// Get reads a cart.
func (c *Client) Get(ctx context.Context, id string, opts ...ucp.CallOption) (*Cart, error) {
	return c.do(ctx, &transport.Call{Op: opGet, ID: id, Options: call.Collect(c.opts, opts)}, draft.Memory{})
}

// Refresh is Get for a cart that you hold. The result still knows what the
// request behind from had and the business does not echo, such as its codes.
func (c *Client) Refresh(ctx context.Context, from *Cart, opts ...ucp.CallOption) (*Cart, error) {
	if from == nil {
		return nil, c.business.Error(opGet, errors.New("the cart is nil"))
	}
	memory := from.remembered()
	memory.Asked = nil
	return c.do(ctx, &transport.Call{Op: opGet, ID: from.ID, Options: call.Collect(c.opts, opts)}, memory)
}

// Update replaces a cart's contents: what req leaves out is removed.
func (c *Client) Update(ctx context.Context, id string, req Request, opts ...ucp.CallOption) (*Cart, error) {
	return c.write(ctx, opUpdate, id, req, call.Collect(c.opts, opts))
}

// Cancel drops a cart, and returns it as it last was.
func (c *Client) Cancel(ctx context.Context, id string, opts ...ucp.CallOption) (*Cart, error) {
	return c.do(ctx, &transport.Call{Op: opCancel, ID: id, Options: call.Collect(c.opts, opts)}, draft.Memory{})
}

func (c *Client) write(ctx context.Context, op ucp.Operation, id string, req Request, o call.Options) (*Cart, error) {
	sender := draft.Sender[*Cart]{Business: c.business, Create: opCreate, Get: opGet, Update: opUpdate, Do: c.do, View: (*Cart).view}
	return sender.Send(ctx, op, id, req.draft(), o)
}

// do performs a call whose reply is a cart.
func (c *Client) do(ctx context.Context, request *transport.Call, memory draft.Memory) (cart *Cart, err error) {
	_, err = c.business.Call(ctx, request, func(resp *ucp.Response) error {
		cart, err = c.read(resp, request.ID, memory)
		return err
	})
	if err != nil {
		return nil, markGone(err, request.ID)
	}
	return cart, nil
}
