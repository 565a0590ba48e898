package ap2

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// Place returns a completion's payment and ap2 members as they are sent: each
// payment mandate has become its instrument's token. It changes no argument.
// checkout.Client.Complete calls it; use it when completing by another channel.
//
// It refuses mandates that are missing, expired, or made for another checkout,
// other terms, or another amount or instrument. It does not know who may issue
// them, and leaves their signatures to [Verify] and to the business.
func Place(ctx context.Context, shop *negotiate.Business, co Checkout, payment ucp.Payment, mandates *ucp.AP2) (ucp.Payment, *ucp.AP2, error) {
	mandates = cmp.Or(mandates, &ucp.AP2{})
	m, err := checkoutKind.current(mandates.CheckoutMandate)
	if err != nil {
		return ucp.Payment{}, nil, err
	}
	o, err := verifiedOffer(ctx, shop, co)
	if err != nil {
		return ucp.Payment{}, nil, err
	}
	jwt, _, err := m.checkoutJWT()
	if err == nil {
		_, err = o.matchJWT(ctx, shop, jwt, checkoutKind.name)
	}
	if err == nil {
		err = o.matchClaim(ctx, m, shop.PublicKey, release.For(shop.Version()))
	}
	if err == nil {
		payment.Instruments, err = placePayments(shop, payment, mandates, jwt, o.total())
	}
	if err != nil {
		return ucp.Payment{}, nil, err
	}
	return payment, &ucp.AP2{CheckoutMandate: mandates.CheckoutMandate, Extra: mandates.Extra}, nil
}

// current parses a closed mandate that has not expired.
func (k kind) current(token ucp.Secret) (*mandate, error) {
	m, err := k.parse(token, true)
	if err != nil {
		return nil, err
	}
	for _, t := range m.Links {
		if err := t.CheckTimes(time.Now()); err != nil {
			return nil, badToken(k.name, err)
		}
	}
	// A verifier allows for the skew of clocks. The sender has no need to.
	if expires := expiry(m.Links...); !expires.IsZero() && !time.Now().Before(expires) {
		return nil, refuse(ErrExpired, "%s, at %s", k.name, formatDate(expires))
	}
	return m, nil
}

func placePayments(shop *negotiate.Business, p ucp.Payment, mandates *ucp.AP2, checkoutJWT string, total ucp.Money) (ucp.Instruments, error) {
	shares, err := sharesOf(shop, p, total.Amount)
	if err != nil {
		return nil, err
	}
	instruments, tokens := slices.Clone(p.Instruments), mandates.PaymentMandates
	credential := func(s share) ucp.Credential {
		return *cmp.Or(instruments[s.index].Credential, &ucp.Credential{Type: ucp.CredentialToken})
	}
	if len(tokens) == 0 { // a wallet may have placed them
		for _, s := range shares {
			if token := credential(s).Token; strings.Contains(token.Reveal(), "~") {
				tokens = append(slices.Clip(tokens), token)
			}
		}
	}
	for _, token := range tokens {
		m, err := paymentKind.current(token)
		if err != nil {
			return nil, err
		}
		payment, hash, err := readPayment(m.closed)
		if err != nil {
			return nil, err
		}
		i := slices.IndexFunc(shares, func(s share) bool { return payment.Instrument.is(InstrumentOf(instruments[s.index])) })
		switch {
		case hash != m.Last().Hash.Digest(checkoutJWT):
			return nil, refuse(ErrScopeMismatch, "a payment mandate does not belong with the checkout mandate")
		case i < 0:
			return nil, refuse(ErrScopeMismatch, "a payment mandate is for an instrument that is not charged, or has one already")
		case payment.Amount.Amount != shares[i].amount || !sameCurrency(payment.Amount, total):
			return nil, refuse(ErrScopeMismatch, "a payment mandate is for %.40q, and the charge is %.40q",
				payment.Amount, ucp.Money{Amount: shares[i].amount, Currency: total.Currency})
		}
		c := credential(shares[i])
		switch {
		case mandates.Exchanged && c.Token.IsZero():
			return nil, badInput("AP2.Exchanged is set, and payment.instruments[%d] has no token", shares[i].index)
		case mandates.Exchanged:
		case !c.Token.IsZero() && c.Token != token:
			return nil, badInput("the token of payment.instruments[%d] is where its mandate goes; "+
				"leave it empty, or set AP2.Exchanged if it was issued for the mandate", shares[i].index)
		default:
			c.Token = token
		}
		instruments[shares[i].index].Credential = &c
		shares = slices.Delete(shares, i, i+1)
	}
	if len(shares) > 0 {
		return nil, refuse(ErrMandateRequired, "payment.instruments[%d] has no payment mandate", shares[0].index)
	}
	return instruments, nil
}
