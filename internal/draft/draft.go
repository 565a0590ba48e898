// Package draft writes the requests of carts and checkouts. A request replaces
// the whole resource, so each reply has to yield the next request.
package draft

import (
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Draft has every writable member of a cart or a checkout.
type Draft struct {
	LineItems   []ucp.LineItem   `json:"line_items"`
	Buyer       *ucp.Buyer       `json:"buyer,omitzero"`
	Context     *ucp.Context     `json:"context,omitzero"`
	Signals     *ucp.Signals     `json:"signals,omitzero"`
	Attribution ucp.Attribution  `json:"attribution,omitzero"`
	Fulfillment *ucp.Fulfillment `json:"fulfillment,omitzero"`
	Discounts   *ucp.Discounts   `json:"discounts,omitzero"`
	Payment     *ucp.Payment     `json:"payment,omitzero"`
	CartID      string           `json:"cart_id,omitzero"`
	Currency    string           `json:"-"`
	RequireAP2  bool             `json:"-"`
	Extra       ucp.Extra        `json:"-"`
}

// An extension is a member, and the capability that defines it.
type extension struct {
	member, capability string
	present            func(*Draft) bool
}

// require returns an error unless the business takes the member. Many take
// discounts on checkouts and not on carts.
func (e extension) require(b *peer.Business, onCart bool) error {
	if onCart {
		return b.RequireParent(ucp.CapabilityCart, e.capability, e.member)
	}
	return b.Require(e.capability, e.member)
}

var fulfillment = extension{"fulfillment", ucp.CapabilityFulfillment, func(d *Draft) bool { return d.Fulfillment != nil }}

var extensions = []extension{
	fulfillment,
	{"discounts", ucp.CapabilityDiscount, func(d *Draft) bool { return d.Discounts != nil }},
	{"buyer.consent", ucp.CapabilityBuyerConsent, func(d *Draft) bool { return d.Buyer != nil && len(d.Buyer.Consent) > 0 }},
	{"payment.selected_term_id", ucp.CapabilityPaymentTerms, func(d *Draft) bool { return d.Payment != nil && d.Payment.SelectedTermID != "" }},
	{"cart_id", ucp.CapabilityCart, func(d *Draft) bool { return d.CartID != "" }},
}
