// Package instruments gives a ready token or a saved instrument the form that
// its handler's specification asks for.
package instruments

import (
	"cmp"
	"slices"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// The handlers whose instruments are not a card with a plain token.
const (
	ShopPay   = "dev.shopify.shop_pay"
	GooglePay = "com.google.pay"
)

const (
	shopPayType       = "shop_pay"
	shopPayCredential = "shop_token"
)

// A Target is a checkout's handler, and what of the checkout an instrument may need.
type Target struct {
	Name        string
	Handler     ucp.PaymentHandler
	Fulfillment *ucp.Fulfillment // may be nil
}

// Token returns the instrument that pays with a ready token. Its type is the
// one wanted, or else the handler's usual one, or else the first that is offered.
func (t Target) Token(token, wantedType string) ucp.Instrument {
	in := ucp.TokenInstrument(t.Handler.ID, token)
	switch t.Name {
	case ShopPay:
		in.Type, in.Credential.Type, in.BillingAddress = shopPayType, shopPayCredential, t.shippingAddress()
	case GooglePay:
		in.Credential.Type = t.googleTokenization()
	}
	offered := t.Handler.AvailableInstruments
	isUsual := func(a ucp.AvailableInstrument) bool { return a.Type == in.Type }
	if len(offered) > 0 && !slices.ContainsFunc(offered, isUsual) {
		in.Type = offered[0].Type
	}
	in.Type = cmp.Or(wantedType, in.Type)
	return in
}

// Saved returns an instrument that a checkout lists, as it must be sent back.
func (t Target) Saved(in ucp.Instrument) ucp.Instrument {
	stub := *cmp.Or(in.Credential, &ucp.Credential{})
	switch {
	case !stub.Token.IsZero():
	case t.Name == ShopPay: // the id is the token
		stub.Type, stub.Token = cmp.Or(stub.Type, shopPayCredential), ucp.NewSecret(in.ID)
		in.Credential = &stub
	default:
		in.Credential = nil // the stub that a reply has is not valid in a request
	}
	return in
}

// shippingAddress stands in for the billing address that Shop Pay demands.
func (t Target) shippingAddress() *ucp.Address {
	if t.Fulfillment == nil {
		return nil
	}
	for _, m := range t.Fulfillment.Methods {
		if d, ok := m.SelectedDestination(); ok && m.Type == ucp.MethodShipping {
			d.Address.Extra = nil // a destination's other members are no part of an address
			return &d.Address
		}
	}
	return nil
}

// googleTokenization returns PAYMENT_GATEWAY or DIRECT, as the business's config says.
func (t Target) googleTokenization() string {
	var config struct {
		Methods []struct {
			Type         string `json:"type"`
			Tokenization struct {
				Type string `json:"type"`
			} `json:"tokenization_specification"`
		} `json:"allowed_payment_methods"`
	}
	_ = wire.Unmarshal(t.Handler.Config, &config) // nearly all use a gateway
	for _, m := range config.Methods {
		if m.Type == "CARD" && m.Tokenization.Type != "" {
			return m.Tokenization.Type
		}
	}
	return "PAYMENT_GATEWAY"
}
