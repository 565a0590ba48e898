package checkout

import (
	"context"
	"errors"
	"strings"

	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

func init() { wire.Tolerate[Checkout]("buyer", "context", "signals", "attribution") }

// Decode reads a checkout that this business sent by another channel, such as
// an embedded page, converting and verifying it as it would a reply.
func (c *Client) Decode(ctx context.Context, data []byte) (*Checkout, error) {
	co, err := c.read(ctx, &ucp.Response{Body: wire.TrimBOM(data)}, "", draft.Memory{})
	if err != nil {
		return nil, c.business.Error(ucp.Operation{Name: "decode_checkout"}, err)
	}
	return co, nil
}

// read decodes a reply. wantID is empty for a new checkout.
func (c *Client) read(ctx context.Context, resp *ucp.Response, wantID string, memory draft.Memory) (*Checkout, error) {
	co := &Checkout{}
	if err := c.business.Platform.Decode(resp, co); err != nil {
		return nil, err
	}
	switch {
	case co.ID == "":
		return nil, failures.Unreadable(resp, errors.New("the checkout has no id"))
	case co.Status == "":
		return nil, failures.Unreadable(resp, errors.New("the checkout has no status"))
	case wantID != "" && co.ID != wantID:
		return nil, failures.Unreadable(resp, errors.New("the reply is about another checkout"))
	}
	co.Response = resp
	co.normalize(c.business.Release)
	if err := co.source().CheckSize(len(resp.Body)); err != nil {
		return nil, failures.Unreadable(resp, err)
	}
	memory = memory.AfterReply(c.business, co.draft(), co.Messages, false)
	memory.Progress = memory.Progress.Remembered(co.reading())
	co.memory = &memory
	if err := c.verify(ctx, co); err != nil {
		return nil, err
	}
	return co, nil
}

// normalize gives a decoded reply the newest release's shape.
func (co *Checkout) normalize(r *release.Release) {
	warn := func(path, text string) {
		co.Response.Warnings = append(co.Response.Warnings, release.Irregular(path, text))
	}
	wire.Drop(&co.Extra, wire.Reserved) // ours to write, never a business's
	if co.UCP.Version == "" {
		warn("$.ucp", "missing")
	}
	co.Status = Status(strings.ToLower(string(co.Status)))
	r.ReadLines(co.LineItems)
	r.ReadTotals(co.Totals)
	r.ReadBuyer(co.Buyer)
	r.ReadFulfillment(co.Fulfillment, co.Response)
	r.ReadPayment(co.Payment, &co.UCP, co.Response)
	release.ReadMessages(co.Messages)
	release.ReadActions(co.Actions)
	release.ReadLoyalty(co.Loyalty)

	var order Order
	if co.Order == nil && wire.Take(&co.Extra, "order_id", &order.ID) && order.ID != "" {
		wire.Take(&co.Extra, "order_permalink_url", &order.PermalinkURL)
		co.Order = &order
		warn("$.order_id", `read as "order"`)
	}
}
