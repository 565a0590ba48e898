package ap2

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Purchase is a checkout and how to pay for it. The first three fields are required.
type Purchase struct {
	Business *negotiate.Business
	Checkout Checkout
	// Payment is what will be passed to Complete. No credential is read. In a
	// split payment, all instruments but one need an Amount.
	Payment ucp.Payment

	// Merchant is the seller and payee. The default is MerchantOf(Business).
	// Never take it from what the business says of itself.
	Merchant      Merchant
	PISP          PISP
	ExecutionDate time.Time
	// RiskData goes into each payment mandate.
	RiskData ucp.Extra

	// Audience and Nonce go into the key binding. UCP defines neither: the
	// defaults are the business's origin and a random value.
	Audience, Nonce string
	// CheckoutJWT replaces the checkout_jwt that is derived from Checkout, for a
	// business that hands out one of its own. It must have the same terms.
	CheckoutJWT ucp.Secret
}

// A draft is a purchase that has been verified, and is ready to sign.
type draft struct {
	*offer
	merchant     Merchant
	payments     []Payment
	presentation sdjwt.Presentation
	hash         string
	// The closed mandates' claims, without times.
	checkoutContent sdjwt.Object
	paymentContents []sdjwt.Object
}

func (p Purchase) draft(ctx context.Context) (*draft, error) {
	o, err := verifiedOffer(ctx, p.Business, p.Checkout)
	if err != nil {
		return nil, err
	}
	if err := o.totals.Check(); err != nil {
		return nil, badOffer(err.Error())
	}
	if total := o.total(); total.Amount < 0 || total.Currency == "" {
		return nil, badOffer("the total is negative or has no currency")
	}
	signed, err := p.signed(ctx, o)
	if err != nil {
		return nil, err
	}
	whole, err := sdjwt.Decode[sdjwt.Object](o.received)
	if err != nil {
		return nil, badOffer(err.Error())
	}
	if _, _, err := sdjwt.Conceal(whole); err != nil {
		return nil, badOffer(err.Error())
	}
	d := &draft{
		offer: o, merchant: cmp.Or(p.Merchant, MerchantOf(p.Business)), hash: signed.Hash(),
		presentation: sdjwt.Presentation{Audience: cmp.Or(p.Audience, p.Business.Origin()), Nonce: cmp.Or(p.Nonce, rand.Text())},
	}
	if d.merchant.ID == "" || d.merchant.Name == "" {
		return nil, badInput("Purchase.Merchant needs an ID and a Name")
	}
	// AP2 reads checkout_jwt. UCP wants the whole checkout, with its ap2 member.
	d.checkoutContent = sdjwt.Object{
		"vct": vctCheckout, "checkout_jwt": sdjwt.Hidden{Value: signed.jwt()}, "checkout_hash": d.hash, "checkout": whole,
	}
	shares, err := sharesOf(p.Business, p.Payment, o.total().Amount)
	for _, s := range shares {
		amount := ucp.Money{Amount: s.amount, Currency: o.total().Currency}
		payment := Payment{d.merchant, amount, InstrumentOf(p.Payment.Instruments[s.index]), p.PISP, p.ExecutionDate}
		content := payment.content(d.hash)
		if p.RiskData != nil {
			content["risk_data"] = p.RiskData
		}
		d.payments, d.paymentContents = append(d.payments, payment), append(d.paymentContents, content)
	}
	return d, err
}

// signed returns what becomes checkout_jwt.
func (p Purchase) signed(ctx context.Context, o *offer) (*SignedCheckout, error) {
	if p.CheckoutJWT.IsZero() {
		return o.signed, nil
	}
	return o.matchJWT(ctx, p.Business, p.CheckoutJWT.Reveal(), "Purchase.CheckoutJWT")
}

// matchJWT verifies a checkout_jwt, which must have the terms of o.
func (o *offer) matchJWT(ctx context.Context, shop *negotiate.Business, jwt, what string) (*SignedCheckout, error) {
	signed, err := verifyJWT(ctx, jwt, shop.PublicKey)
	if err != nil {
		return nil, err
	}
	other, err := signed.read(release.For(shop.Version()))
	if err != nil {
		return nil, err
	}
	return signed, other.sameAs(o, what)
}

// A share is what one of a payment's instruments is charged.
type share struct {
	index  int
	amount int64
}

// sharesOf divides a total among the instruments that will be charged.
// From August that is all of them, selected or not.
func sharesOf(shop *negotiate.Business, p ucp.Payment, total int64) (shares []share, _ error) {
	all := release.For(shop.Version()).EveryInstrumentPays || len(p.Instruments) == 1
	open, rest := -1, total
	for i, in := range p.Instruments {
		if !in.Selected && !all {
			if in.Amount != 0 || in.Credential != nil {
				return nil, badInput("payment.instruments[%d] is not selected, so no mandate covers its amount or credential", i)
			}
			continue
		}
		repeated := slices.ContainsFunc(shares, func(s share) bool { return p.Instruments[s.index].ID == in.ID })
		switch {
		case in.ID == "" || in.Type == "" || repeated:
			return nil, badInput("payment.instruments[%d] needs a type, and an id of its own", i)
		case in.Amount < 0 || in.Amount > rest:
			return nil, badInput("the amount of payment.instruments[%d] is not within the total", i)
		case in.Amount == 0 && open >= 0:
			return nil, badInput("a payment mandate names its amount, so all instruments but one need theirs")
		case in.Amount == 0:
			open = len(shares)
		}
		shares, rest = append(shares, share{i, in.Amount}), rest-in.Amount
	}
	switch {
	case shares == nil:
		return nil, badInput("the payment has no selected instrument")
	case open >= 0:
		shares[open].amount = rest
	case rest != 0:
		return nil, badInput("the instruments' amounts are %d short of the total", rest)
	}
	return shares, nil
}

// stamp sets the times of all that will be signed.
func (d *draft) stamp(now, expires time.Time) {
	d.presentation.At = now
	for _, content := range append([]sdjwt.Object{d.checkoutContent}, d.paymentContents...) {
		content["iat"], content["exp"] = now.Unix(), expires.Unix()
	}
}
