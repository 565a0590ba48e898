package checkout

import (
	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Request is the whole of what the platform wants a checkout to be. An
// update replaces everything, so begin one with [Checkout.Request].
type Request struct {
	LineItems   []ucp.LineItem   `json:"line_items"`
	Buyer       *ucp.Buyer       `json:"buyer,omitzero"`
	Context     *ucp.Context     `json:"context,omitzero"`
	Signals     *ucp.Signals     `json:"signals,omitzero"`
	Attribution ucp.Attribution  `json:"attribution,omitzero"`
	Fulfillment *ucp.Fulfillment `json:"fulfillment,omitzero"`
	Discounts   *ucp.Discounts   `json:"discounts,omitzero"`
	Payment     *ucp.Payment     `json:"payment,omitzero"`
	// CartID makes Create convert a cart, whose contents then win.
	CartID string `json:"cart_id,omitzero"`
	// Currency is sent only to January's businesses, some of which demand one.
	// It defaults to the context's, and else to USD. The reply's is what counts.
	Currency string `json:"-"`
	// RequireAP2 refuses to send unless AP2 was negotiated. Checkout.Request sets
	// it for a signed checkout, which may never go back to the plain flow.
	RequireAP2 bool      `json:"-"`
	Extra      ucp.Extra `json:"-"`
}

// Request returns the update that leaves the checkout as it is: every writable
// field with its ids and unknown members, and what the request behind this
// checkout had that a reply need not echo, such as its context, codes and
// address. Lines that have sold out are left out. Change it, and pass it to
// [Client.Update]. It shares no memory with co.
//
// A checkout from [Client.Get] knows no earlier request, only the platform's
// default context. A stored one has forgotten the credentials that were sent.
func (co *Checkout) Request() Request {
	r := Request(co.remembered().NextRequest(co.draft()))
	r.RequireAP2 = co.remembered().Signed != nil
	if rel := release.For(co.Version()); rel != nil && rel.CurrencyInRequest {
		r.Currency = co.Currency
	}
	return r
}

func (co *Checkout) view() draft.View {
	return draft.View{
		ID: co.ID, Memory: co.memory, Response: co.Response, Lines: co.LineItems, Messages: &co.Messages,
		Request: func() draft.Draft { return draft.Draft(co.Request()) },
	}
}

func (co *Checkout) draft() draft.Draft {
	return draft.Draft{
		LineItems: co.LineItems, Buyer: co.Buyer, Context: co.Context, Signals: co.Signals, Attribution: co.Attribution,
		Fulfillment: co.Fulfillment, Discounts: co.Discounts, Payment: co.Payment,
	}.Salvage(co.Extra)
}

// A CompleteRequest is how to pay for a checkout. Its JSON holds the
// credentials in full.
type CompleteRequest struct {
	Payment ucp.Payment `json:"payment"`
	// Signals and Attribution default to those of the checkout's last request.
	Signals     *ucp.Signals    `json:"signals,omitzero"`
	Attribution ucp.Attribution `json:"attribution,omitzero"`
	// Buyer carries consent given at the last moment. It needs release 2026-08-25.
	Buyer *ucp.Buyer `json:"buyer,omitzero"`
	// AP2 is required once AP2 has been negotiated.
	AP2 *ucp.AP2 `json:"ap2,omitzero"`
	// PlatformReference, of at most 512 characters, comes back on the order and
	// its events from businesses that know the proposal.
	PlatformReference string `json:"platform_reference,omitzero"`
	// AffiliateAttribution never blocks a purchase. If it cannot be sent, the
	// result's Response has a warning with the code ucp.WarningNotSent.
	AffiliateAttribution *ucp.AffiliateAttribution `json:"affiliate_attribution,omitzero"`
	Extra                ucp.Extra                 `json:"-"`
}
