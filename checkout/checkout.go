package checkout

import (
	"bytes"
	"cmp"
	"time"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/terms"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Status is a checkout's phase. Businesses use other values too. For those,
// [Triage] never says NextComplete, and [Client.Complete] pays only if the
// checkout that you pass already had that status.
type Status string

// The statuses of the specification.
const (
	StatusIncomplete         Status = "incomplete"
	StatusRequiresEscalation Status = "requires_escalation"
	StatusReadyForComplete   Status = "ready_for_complete"
	StatusCompleteInProgress Status = "complete_in_progress"
	StatusCompleted          Status = "completed"
	StatusCanceled           Status = "canceled"
)

// A Checkout is a purchase in the making, as the business last reported it.
// It can be stored with encoding/json and used again after a restart.
type Checkout struct {
	UCP ucp.Metadata `json:"ucp,omitzero"`
	// ID can hold a secret. Keep it out of logs.
	ID          string           `json:"id"`
	Status      Status           `json:"status"`
	Currency    string           `json:"currency,omitzero"`
	LineItems   []ucp.LineItem   `json:"line_items,omitzero"`
	Totals      ucp.Totals       `json:"totals,omitzero"`
	Buyer       *ucp.Buyer       `json:"buyer,omitzero"`
	Context     *ucp.Context     `json:"context,omitzero"`
	Signals     *ucp.Signals     `json:"signals,omitzero"`
	Attribution ucp.Attribution  `json:"attribution,omitzero"`
	Fulfillment *ucp.Fulfillment `json:"fulfillment,omitzero"`
	Discounts   *ucp.Discounts   `json:"discounts,omitzero"`
	Payment     *ucp.Payment     `json:"payment,omitzero"`
	Loyalty     ucp.Loyalty      `json:"loyalty,omitzero"`
	Messages    []ucp.Message    `json:"messages,omitzero"`
	Actions     ucp.Actions      `json:"actions,omitzero"`
	Links       []ucp.Link       `json:"links,omitzero"`
	Policies    []ucp.Policy     `json:"policies,omitzero"`
	ExpiresAt   time.Time        `json:"expires_at,omitzero"`
	// ContinueURL is as the business sent it. Step.URL has been checked.
	ContinueURL       string    `json:"continue_url,omitzero"`
	Order             *Order    `json:"order,omitzero"`
	PlatformReference string    `json:"platform_reference,omitzero"`
	AP2               *ucp.AP2  `json:"ap2,omitzero"`
	Extra             ucp.Extra `json:"-"`

	// Changes is set by Complete and Wait, whatever their outcome: how these terms
	// differ from those that the buyer reviewed. Check it after a nil error too,
	// since a business can change them at the last moment. Refresh sets it on the
	// result of a completion that was not settled.
	Changes ucp.Changes `json:"-"`
	// Response is the reply that this was read from. It is not stored.
	Response *ucp.Response `json:"-"`

	memory *draft.Memory
}

// An Order is the business's confirmation of a completed checkout.
type Order struct {
	ID           string    `json:"id"`
	Label        string    `json:"label,omitzero"` // the number to show the buyer
	PermalinkURL string    `json:"permalink_url,omitzero"`
	Extra        ucp.Extra `json:"-"`
}

func (co *Checkout) remembered() draft.Memory {
	if co.memory == nil {
		return draft.Memory{}
	}
	return *co.memory
}

// Version returns the release that the business spoke, or "" if the checkout
// did not come from a Client.
func (co *Checkout) Version() ucp.Version { return co.remembered().Release }

// SignedJSON returns the bytes that the business signed, which survive
// storage. It is nil unless AP2 was negotiated.
func (co *Checkout) SignedJSON() []byte { return bytes.Clone(co.remembered().Signed) }

// Total returns the amount to pay, and whether the business stated exactly one.
func (co *Checkout) Total() (ucp.Money, bool) { return terms.Total(co.Totals, co.Currency) }

func (co *Checkout) reading() completion.Reading {
	return completion.Reading{Status: string(co.Status), OrderID: cmp.Or(co.Order, &Order{}).ID, Messages: co.Messages, Actions: co.Actions}
}
