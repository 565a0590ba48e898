package cart

import (
	"time"

	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/terms"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Cart is as the business last reported it. It can be stored with
// encoding/json and used again after a restart.
type Cart struct {
	UCP ucp.Metadata `json:"ucp,omitzero"`
	// ID can hold a secret. Keep it out of logs.
	ID          string          `json:"id"`
	Currency    string          `json:"currency,omitzero"`
	LineItems   []ucp.LineItem  `json:"line_items"`
	Totals      ucp.Totals      `json:"totals,omitzero"`
	Buyer       *ucp.Buyer      `json:"buyer,omitzero"`
	Context     *ucp.Context    `json:"context,omitzero"`
	Signals     *ucp.Signals    `json:"signals,omitzero"`
	Attribution ucp.Attribution `json:"attribution,omitzero"`
	Discounts   *ucp.Discounts  `json:"discounts,omitzero"`
	// Fulfillment holds shipping estimates, as the options of its groups.
	Fulfillment *ucp.Fulfillment `json:"fulfillment,omitzero"`
	Loyalty     ucp.Loyalty      `json:"loyalty,omitzero"`
	Messages    []ucp.Message    `json:"messages,omitzero"`
	Actions     ucp.Actions      `json:"actions,omitzero"`
	Links       []ucp.Link       `json:"links,omitzero"`
	Policies    []ucp.Policy     `json:"policies,omitzero"`
	ExpiresAt   time.Time        `json:"expires_at,omitzero"`
	// ContinueURL is as the business sent it. HandOffURL has been checked.
	ContinueURL string    `json:"continue_url,omitzero"`
	Extra       ucp.Extra `json:"-"`

	// Response is the reply that this was read from. It is not stored.
	Response *ucp.Response `json:"-"`

	memory *draft.Memory
}

func (c *Cart) remembered() draft.Memory {
	if c.memory == nil {
		return draft.Memory{}
	}
	return *c.memory
}

// Version returns the release that the business spoke, or "" if the cart did
// not come from a Client.
func (c *Cart) Version() ucp.Version { return c.remembered().Release }

// Total returns the estimated total, and whether the business stated exactly one.
func (c *Cart) Total() (ucp.Money, bool) { return terms.Total(c.Totals, c.Currency) }

// HandOffURL returns where the buyer can go on. It is empty if the business
// gave no URL, or one that is not plain HTTPS.
func (c *Cart) HandOffURL() string {
	if !httpx.SafeLink(c.ContinueURL, c.remembered().Loopback) {
		return ""
	}
	return c.ContinueURL
}

// Shortfall returns what the request behind this cart asked for and did not get:
// some businesses cut a quantity or drop a line without a word. It is empty for a
// cart from [Client.Get], [Client.Refresh] or storage.
func (c *Cart) Shortfall() (missing []ucp.LineItem) {
	left := map[string]int64{}
	for _, l := range c.LineItems {
		left[l.Item.ID] += l.Quantity
	}
	for _, l := range c.remembered().Asked {
		got := min(l.Quantity, max(left[l.Item.ID], 0))
		if left[l.Item.ID] -= got; got < l.Quantity {
			missing = append(missing, ucp.NewLineItem(l.Item.ID, l.Quantity-got))
		}
	}
	return missing
}

// Request returns the update that leaves the cart as it is: every writable
// field with its ids and unknown members, and what the request behind this
// cart had that a reply need not echo, such as its context and codes. Lines
// that have sold out are left out. Change it, and pass it to
// [Client.Update]. It shares no memory with c.
//
// A cart from [Client.Get] knows no earlier request, only the platform's
// default context. [Client.Refresh] keeps that knowledge.
func (c *Cart) Request() Request {
	d := c.remembered().NextRequest(c.draft())
	if !c.remembered().CartFulfillment {
		d.Fulfillment = nil
	}
	return Request{
		LineItems: d.LineItems, Buyer: d.Buyer, Context: d.Context, Signals: d.Signals, Attribution: d.Attribution,
		Discounts: d.Discounts, Fulfillment: d.Fulfillment, Extra: d.Extra,
	}
}

func (c *Cart) view() draft.View {
	return draft.View{
		ID: c.ID, Memory: c.memory, Response: c.Response, Lines: c.LineItems, Messages: &c.Messages,
		Request: func() draft.Draft { return c.Request().draft() },
	}
}

func (c *Cart) draft() draft.Draft {
	return draft.Draft{
		LineItems: c.LineItems, Buyer: c.Buyer, Context: c.Context, Signals: c.Signals, Attribution: c.Attribution,
		Discounts: c.Discounts, Fulfillment: c.Fulfillment,
	}.Salvage(c.Extra)
}

// mirrorFulfillment repeats Fulfillment in Extra, where programs written
// before there was a field look for it.
func (c *Cart) mirrorFulfillment() {
	if c.Fulfillment != nil {
		_ = c.Extra.Set("fulfillment", c.Fulfillment) // it has just been decoded
	}
}
