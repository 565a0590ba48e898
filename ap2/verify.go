package ap2

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/ucp"
)

// Expect is what a verifier demands of mandates. Issuers is required, and for a
// checkout mandate BusinessKeys. Other fields are checked if they are set.
type Expect struct {
	Issuers      Trust
	BusinessKeys KeyFunc

	// Audience and Nonce are the key binding's. Either makes one mandatory.
	Audience, Nonce string
	// CheckoutHash is the checkout that the mandates must be for.
	CheckoutHash string
	// Payments are those that a payment mandate may authorise.
	Payments []Payment
	// Merchant is who is selling, for an open mandate that lists merchants. The
	// default is the checkout's own "merchant" member, which UCP does not define.
	Merchant Merchant
	// OpenCheckoutHash is the hash of the open checkout mandate, as issued, that
	// an open payment mandate names. Verify works it out unless disclosures were withheld.
	OpenCheckoutHash string

	// At is when the mandates were presented. Zero means now.
	At time.Time
	// MaxAge is how old the key binding may be by then. Zero means 5 minutes.
	// Every time has a further minute's allowance for clocks.
	MaxAge time.Duration
}

// A CheckoutMandate is a verified agreement to a checkout.
type CheckoutMandate struct {
	Checkout     *SignedCheckout
	CheckoutID   string
	CheckoutHash string
	Terms        ucp.Terms
	// Delegated is set if an agent closed it under an open mandate.
	Delegated bool
	// ExpiresAt is zero if it does not expire.
	ExpiresAt time.Time
	// Claims is the closed mandate's whole content.
	Claims ucp.Extra
}

// A PaymentMandate is a verified agreement to pay. Its fields are as in [CheckoutMandate].
type PaymentMandate struct {
	Payment      Payment
	CheckoutHash string
	Delegated    bool
	ExpiresAt    time.Time
	Claims       ucp.Extra
}

// Verified is the mandates of one purchase.
type Verified struct {
	Checkout *CheckoutMandate
	Payments []*PaymentMandate
}

// Verify checks the mandates of one purchase: each as [VerifyCheckoutMandate]
// and [VerifyPaymentMandate] do, that they are for the same checkout, and that
// the payments add up to its total.
func Verify(ctx context.Context, mandates *ucp.AP2, want Expect) (*Verified, error) {
	mandates = cmp.Or(mandates, &ucp.AP2{})
	checkout, m, err := want.checkout(ctx, mandates.CheckoutMandate)
	if err != nil {
		return nil, err
	}
	if len(mandates.PaymentMandates) == 0 {
		return nil, refuse(ErrMandateRequired, "there is no payment mandate")
	}
	v, total := &Verified{Checkout: checkout}, checkout.Terms.Total
	rest := total.Amount
	for _, token := range mandates.PaymentMandates {
		p, err := want.payment(ctx, token, m)
		if err != nil {
			return nil, err
		}
		if rest -= p.Payment.Amount.Amount; rest < 0 || !sameCurrency(p.Payment.Amount, total) {
			return nil, refuse(ErrScopeMismatch, "the payment mandates are above the checkout's total, or in another currency")
		}
		if slices.ContainsFunc(v.Payments, func(q *PaymentMandate) bool { return q.Payment.Instrument.is(p.Payment.Instrument) }) {
			return nil, refuse(ErrScopeMismatch, "two payment mandates name one instrument")
		}
		v.Payments = append(v.Payments, p)
	}
	if rest != 0 || !checkout.Terms.HasTotal {
		return nil, refuse(ErrScopeMismatch, "the payment mandates do not cover the checkout's total")
	}
	return v, nil
}

// VerifyCheckoutMandate checks a checkout mandate's signatures, bindings, times
// and constraints, and the business's signature of the checkout inside it.
func VerifyCheckoutMandate(ctx context.Context, token ucp.Secret, want Expect) (*CheckoutMandate, error) {
	verified, _, err := want.checkout(ctx, token)
	return verified, err
}

// VerifyPaymentMandate checks a payment mandate's signatures, bindings, times
// and constraints. It sees one purchase, so it judges a budget and a recurrence
// as if there had been no other.
func VerifyPaymentMandate(ctx context.Context, token ucp.Secret, want Expect) (*PaymentMandate, error) {
	return want.payment(ctx, token, nil)
}

func (e Expect) now() time.Time { return cmp.Or(e.At, time.Now()) }

func (e Expect) verify(ctx context.Context, k kind, token ucp.Secret) (*mandate, ucp.Extra, error) {
	m, err := k.parse(token, true)
	if err != nil {
		return nil, nil, err
	}
	_, hasHolder, _ := m.Last().Holder() // else anyone could cut the KB-JWT off
	var claims ucp.Extra
	err = e.Issuers.verify(ctx, m.Chain, sdjwt.Policy{
		Now: e.now(), RequireBinding: hasHolder || e.Audience != "" || e.Nonce != "",
		Audience: e.Audience, Nonce: e.Nonce, MaxAge: cmp.Or(e.MaxAge, defaultLifetime),
	})
	if err = cmp.Or(err, sdjwt.Bind(m.closed, &claims)); err != nil {
		return nil, nil, badToken(k.name, err)
	}
	return m, claims, nil
}

func (e Expect) checkout(ctx context.Context, token ucp.Secret) (*CheckoutMandate, *mandate, error) {
	m, claims, err := e.verify(ctx, checkoutKind, token)
	if err != nil {
		return nil, nil, err
	}
	jwt, hash, err := m.checkoutJWT()
	if err != nil {
		return nil, nil, err
	}
	if !e.names(hash, jwt) {
		return nil, nil, refuse(ErrScopeMismatch, "the checkout mandate is for another checkout")
	}
	signed, err := verifyJWT(ctx, jwt, e.BusinessKeys)
	if err != nil {
		return nil, nil, err
	}
	o, err := signed.read(nil)
	if err != nil {
		return nil, nil, err
	}
	if err := o.matchClaim(ctx, m, e.BusinessKeys, nil); err != nil {
		return nil, nil, err
	}
	merchant := cmp.Or(e.Merchant, *cmp.Or(o.merchant, &Merchant{}))
	if err := m.check(facts{now: e.now(), lines: o.terms.Lines, merchant: merchant}); err != nil {
		return nil, nil, err
	}
	return &CheckoutMandate{signed, o.id, hash, o.terms, m.open != nil, expiry(m.Links...), claims}, m, nil
}

// names reports whether a checkout is the expected one, whichever hash its mandate uses.
func (e Expect) names(hash, jwt string) bool {
	return e.CheckoutHash == "" || e.CheckoutHash == hash || e.CheckoutHash == sdjwt.SHA256.Digest(jwt)
}

// payment verifies a payment mandate, beside its verified checkout mandate if there is one.
func (e Expect) payment(ctx context.Context, token ucp.Secret, checkout *mandate) (*PaymentMandate, error) {
	m, claims, err := e.verify(ctx, paymentKind, token)
	if err != nil {
		return nil, err
	}
	p, hash, err := readPayment(m.closed)
	if err != nil {
		return nil, err
	}
	wantHash := e.CheckoutHash
	if checkout != nil {
		jwt, _, _ := checkout.checkoutJWT()
		wantHash = m.Last().Hash.Digest(jwt)
	}
	switch {
	case wantHash != "" && hash != wantHash:
		return nil, refuse(ErrScopeMismatch, "a payment mandate is for another checkout")
	case e.Payments != nil && !slices.ContainsFunc(e.Payments, p.is):
		return nil, refuse(ErrScopeMismatch, "a payment mandate is for another payee, amount, instrument or date")
	}
	references := func(h sdjwt.Hash) []string {
		if e.OpenCheckoutHash != "" || checkout == nil {
			return []string{e.OpenCheckoutHash}
		}
		return checkout.openHashes(h)
	}
	if err := m.check(facts{now: e.now(), payment: &p, references: references}); err != nil {
		return nil, err
	}
	return &PaymentMandate{p, hash, m.open != nil, expiry(m.Links...), claims}, nil
}
