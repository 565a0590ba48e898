package shopify

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/internal/instruments"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
)

// ShopPayName is the handler's name, for payment.Source.Handlers and payment.Token.
const ShopPayName = instruments.ShopPay

// ShopPay is the payment.Handler for Shop Pay. It pays with a token from Token,
// or else with the instrument that the checkout lists for a signed-in buyer. To
// let the buyer choose among several, use payment.Saved. A listed instrument's
// ID is a secret: it pays.
type ShopPay struct {
	// ClientID is the platform's id with Shop Pay. It is published in the profile.
	ClientID string
	// Token gets a token for one checkout from the buyer's Shop wallet. It may be
	// nil, and may return the zero ShopToken for a buyer who has none.
	Token func(ctx context.Context, shopID string, offer payment.Offer) (ShopToken, error)
}

// A ShopToken pays for one checkout, once.
type ShopToken struct {
	Token ucp.Secret
	// BillingAddress defaults to the shipping address. Shop Pay demands one.
	BillingAddress *ucp.Address
}

// Declaration returns the handler's entry in the platform's profile.
func (s ShopPay) Declaration() payment.Declaration {
	const folder = "https://shopify.dev/ucp/shop-pay-handler/2026-04-08/"
	d := payment.Declaration{Name: ShopPayName, ID: "shop_pay", Version: "2026-04-08", Spec: folder + "spec.md", Schema: folder + "schema.json"}
	if s.ClientID != "" {
		d.Config, _ = wire.Marshal(map[string]string{"client_id": s.ClientID}) // strings always encode
	}
	return d
}

// Acquire returns the instrument for an offer.
func (s ShopPay) Acquire(ctx context.Context, offer payment.Offer) (*payment.Acquired, error) {
	if offer.Checkout == nil {
		return nil, errors.New("the offer has no checkout")
	}
	target := instruments.Target{Name: ShopPayName, Handler: offer.Handler, Fulfillment: offer.Checkout.Fulfillment}
	got, err := s.token(ctx, offer)
	if err != nil {
		return nil, err
	}
	if got.Token.IsZero() {
		listed, err := listedInstrument(offer)
		if err != nil {
			return nil, err
		}
		return &payment.Acquired{Instrument: target.Saved(listed)}, nil
	}
	in := target.Token(got.Token.Reveal(), offer.Type)
	in.ID = "" // the wallet gives each its own
	if got.BillingAddress != nil {
		in.BillingAddress = got.BillingAddress
	}
	return &payment.Acquired{Instrument: in, SingleUse: true}, nil
}

func (s ShopPay) token(ctx context.Context, offer payment.Offer) (ShopToken, error) {
	if s.Token == nil {
		return ShopToken{}, nil
	}
	var config struct {
		ShopID string `json:"shop_id"`
	}
	if wire.Unmarshal(offer.Handler.Config, &config) != nil || config.ShopID == "" {
		return ShopToken{}, fmt.Errorf("%w: the business's config has no shop_id", payment.ErrNotApplicable)
	}
	return s.Token(ctx, config.ShopID, offer)
}

// listedInstrument returns the one that is selected, or the only one. It never
// chooses among a buyer's cards.
func listedInstrument(offer payment.Offer) (ucp.Instrument, error) {
	listed := slices.DeleteFunc(payment.SavedInstruments(offer.Checkout), func(in ucp.Instrument) bool {
		return in.HandlerID != offer.Handler.ID || !offer.Accepts(in.Type, "")
	})
	selected := slices.DeleteFunc(slices.Clone(listed), func(in ucp.Instrument) bool { return !in.Selected })
	switch {
	case len(selected) == 1:
		return selected[0], nil
	case len(listed) == 1:
		return listed[0], nil
	case len(listed) == 0:
		return ucp.Instrument{}, fmt.Errorf("%w: there is no token, and the checkout lists no instrument of a signed-in buyer", payment.ErrNotApplicable)
	}
	return ucp.Instrument{}, fmt.Errorf("%w: the checkout lists %d instruments; let the buyer choose, and use payment.Saved", payment.ErrNotApplicable, len(listed))
}
