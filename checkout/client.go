package checkout

import (
	"cmp"
	"context"
	"errors"
	"net/http"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

func operation(name, method, path string) ucp.Operation {
	return ucp.Operation{
		Capability: ucp.CapabilityCheckout, Service: ucp.ServiceShopping, Name: name, Argument: "checkout",
		Method: method, Path: "/checkout-sessions" + path, Writes: method != http.MethodGet, Result: "id",
	}
}

var (
	opCreate   = operation("create_checkout", http.MethodPost, "")
	opGet      = operation("get_checkout", http.MethodGet, "/{id}")
	opUpdate   = operation("update_checkout", http.MethodPut, "/{id}")
	opComplete = operation("complete_checkout", http.MethodPost, "/{id}/complete")
	opCancel   = operation("cancel_checkout", http.MethodPost, "/{id}/cancel")
)

// A Client works with one business's checkouts. It is cheap to make and safe
// for concurrent use, but updates to one checkout replace each other, so make
// them one at a time. Every error is a *ucp.Error.
type Client struct {
	shop     *negotiate.Business
	business *peer.Business
	opts     []ucp.CallOption
}

// NewClient returns a client for a business. The options apply to every call.
func NewClient(shop *negotiate.Business, opts ...ucp.CallOption) *Client {
	return &Client{shop: shop, business: peer.Of(shop), opts: opts}
}

// Create opens a checkout.
//
// From release 2026-08-25, consent may only answer what the business has
// asked. If req has the buyer's choices, Create therefore sends them in an
// update straight afterwards, and warns of any that the business did not take.
func (c *Client) Create(ctx context.Context, req Request, opts ...ucp.CallOption) (*Checkout, error) {
	return c.write(ctx, opCreate, "", req, call.Collect(c.opts, opts))
}

// Get reads a checkout.
func (c *Client) Get(ctx context.Context, id string, opts ...ucp.CallOption) (*Checkout, error) {
	return c.do(ctx, &transport.Call{Op: opGet, ID: id, Options: call.Collect(c.opts, opts)}, draft.Memory{})
}

// Refresh is Get for a checkout that you hold. The result still knows the
// write-only fields of the request behind co, so its Request resends them.
// It also remembers a completion that is not settled.
func (c *Client) Refresh(ctx context.Context, co *Checkout, opts ...ucp.CallOption) (*Checkout, error) {
	if co == nil {
		return nil, c.business.Error(opGet, errors.New("the checkout is nil"))
	}
	o, memory := call.Collect(c.opts, opts), co.remembered()
	memory.Asked = nil
	if co.reading().Placed() { // a read that lags may show it open
		memory.Progress = memory.Progress.Read(co.reading())
	}
	request := &transport.Call{Op: opGet, ID: co.ID, Options: o}
	co.conceal(request)
	newest, err := c.do(ctx, request, memory)
	if err == nil && memory.Agreed != nil {
		newest.Changes = newest.changesSince(*memory.Agreed)
	}
	if j, ok := o.Journal.(journal); ok && err == nil {
		j.AfterRead(ctx, newest)
	}
	return newest, err
}

// Update replaces a checkout's contents: what req leaves out is removed. It
// must not be called while a completion is in progress.
//
// From release 2026-08-25, consent may only answer what the business has asked.
// Make the buyer's choices on the consent of [Checkout.Request]. Given any other,
// Update reads the checkout first, and warns of choices that it leaves out.
func (c *Client) Update(ctx context.Context, id string, req Request, opts ...ucp.CallOption) (*Checkout, error) {
	return c.write(ctx, opUpdate, id, req, call.Collect(c.opts, opts))
}

// Cancel asks the business to drop a checkout. It can lose the race with a
// completion, so only StatusCanceled in the result means that it is canceled.
func (c *Client) Cancel(ctx context.Context, id string, opts ...ucp.CallOption) (*Checkout, error) {
	return c.do(ctx, &transport.Call{Op: opCancel, ID: id, Options: call.Collect(c.opts, opts)}, draft.Memory{})
}

func (c *Client) write(ctx context.Context, op ucp.Operation, id string, req Request, o call.Options) (*Checkout, error) {
	if err := completion.CheckCardNumbers(cmp.Or(req.Payment, &ucp.Payment{}).Instruments, o.CardNumber); err != nil {
		return nil, c.business.Error(op, err)
	}
	if op == opUpdate {
		c.readIfUnsettled(ctx, id, o)
	}
	co, err := c.sender().Send(ctx, op, id, draft.Draft(req), o)
	isNew := op == opCreate && o.IdempotencyKey == "" && req.CartID == "" // so the reply is no replay
	if err == nil && isNew {
		c.guard().Created(c.business.Checkout(co.ID, co.Conversation().ContextID))
	}
	return co, err
}

func (c *Client) sender() draft.Sender[*Checkout] {
	return draft.Sender[*Checkout]{Business: c.business, Create: opCreate, Get: opGet, Update: opUpdate, Do: c.do, View: (*Checkout).view}
}

// readIfUnsettled lets the platform see how a payment ended, before an update
// clears the error that says so.
func (c *Client) readIfUnsettled(ctx context.Context, id string, o call.Options) {
	if known, _ := c.guard().Look(c.business.Checkout(id, o.Conversation.ContextID)); known.State == completion.Accepted && o.DryRun == nil {
		_, _ = c.do(ctx, &transport.Call{Op: opGet, ID: id, Options: o}, draft.Memory{}) // the update reports a failing business
	}
}

// do performs a call whose reply is a checkout.
func (c *Client) do(ctx context.Context, request *transport.Call, memory draft.Memory) (co *Checkout, err error) {
	request.Conversation = cmp.Or(memory.Conversation, request.Conversation)
	asked := c.guard().Now()
	_, err = c.business.Call(ctx, request, func(resp *ucp.Response) error {
		memory.Conversation, memory.AgentText = request.Turn.Conversation, request.Turn.Text
		co, err = c.read(ctx, resp, request.ID, memory)
		return err
	})
	if j, ok := request.Journal.(journal); ok && cmp.Or(err, request.PollFailure) != nil {
		j.AfterFailure(ctx, cmp.Or(err, request.PollFailure))
	}
	if err != nil {
		isAnswer := request.Op.Writes && !request.WasInProgress // or else a read has yet to confirm its errors
		if e, ok := errors.AsType[*ucp.Error](err); ok && isAnswer && request.ID != "" {
			c.guard().Refused(c.business.Checkout(request.ID, request.Conversation.ContextID), e.Messages)
		}
		return nil, err
	}
	if name := c.business.Checkout(co.ID, co.Conversation().ContextID); request.Op.Writes {
		c.guard().Wrote(name, co.reading(), asked)
	} else {
		c.guard().Observe(name, co.reading(), asked)
	}
	return co, nil
}

func (c *Client) guard() *completion.Guard { return c.business.Platform.Completions }
