package cart

import (
	"errors"
	"regexp"
	"slices"

	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A cart's fulfillment is only an estimate.
func init() { wire.Tolerate[Cart]("buyer", "context", "signals", "attribution", "fulfillment") }

// Decode reads a cart that this business sent by another channel, such as an
// embedded page, converting it as it would a reply.
func (c *Client) Decode(data []byte) (*Cart, error) {
	cart, err := c.read(&ucp.Response{Body: wire.TrimBOM(data)}, "", draft.Memory{})
	if err != nil {
		return nil, c.business.Error(ucp.Operation{Name: "decode_cart"}, err)
	}
	return cart, nil
}

// read decodes a reply. wantID is empty for a new cart.
func (c *Client) read(resp *ucp.Response, wantID string, memory draft.Memory) (*Cart, error) {
	cart := &Cart{}
	if err := c.business.Platform.Decode(resp, cart); err != nil {
		return nil, err
	}
	release.ReadMessages(cart.Messages)
	failed := slices.IndexFunc(cart.Messages, func(m ucp.Message) bool { return m.Type == ucp.MessageError })
	switch {
	case cart.LineItems == nil && cart.Totals == nil && failed >= 0: // an error that echoes the id
		e := failures.Unreadable(resp, nil)
		e.Party, e.Kinds, e.Detail = "", nil, "the reply holds no cart"
		e.Code, e.Messages = cart.Messages[failed].Code, cart.Messages
		failures.Classify(e)
		return nil, e
	case cart.ID == "":
		return nil, failures.Unreadable(resp, errors.New("the cart has no id"))
	case wantID != "" && cart.ID != wantID:
		return nil, failures.Unreadable(resp, errors.New("the reply is about another cart"))
	}
	wire.Drop(&cart.Extra, wire.Reserved) // ours to write, never a business's
	if cart.UCP.Version == "" {
		resp.Warnings = append(resp.Warnings, release.Irregular("$.ucp", "missing"))
	}
	r := c.business.Release
	r.ReadLines(cart.LineItems)
	r.ReadTotals(cart.Totals)
	r.ReadBuyer(cart.Buyer)
	r.ReadFulfillment(cart.Fulfillment, resp)
	cart.mirrorFulfillment()
	release.ReadActions(cart.Actions)
	release.ReadLoyalty(cart.Loyalty)
	memory = memory.AfterReply(c.business, cart.draft(), cart.Messages, true)
	cart.Response, cart.memory = resp, &memory
	return cart, nil
}

// gone matches what businesses say, as a code or in prose, in place of not_found.
var gone = regexp.MustCompile(`(?i)^expired$|\bcart[ _](has |is |was )?(not[ _]found|expired|does not exist)`)

// markGone makes an error about a missing cart match ucp.ErrNotFound.
func markGone(err error, id string) error {
	e, ok := errors.AsType[*ucp.Error](err)
	if ok && id != "" && !errors.Is(e, ucp.ErrNotFound) && (gone.MatchString(e.Code) || gone.MatchString(e.Detail)) {
		e.Party, e.Kinds = ucp.PartyCaller, append(slices.Clip(e.Kinds), ucp.ErrNotFound)
	}
	return err
}
