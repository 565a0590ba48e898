package ap2

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"reflect"
	"strings"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/internal/terms"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Checkout is what this package needs of a *checkout.Checkout, fresh or from
// storage. Its bytes are verified again at each use.
type Checkout interface {
	SignedJSON() []byte
	Terms() ucp.Terms
}

// A SignedCheckout is a checkout whose signature by the business has been verified.
type SignedCheckout struct {
	payload   []byte
	signature string // a compact JWS, with or without the payload
}

// JSON returns exactly what the business signed.
func (s *SignedCheckout) JSON() []byte { return bytes.Clone(s.payload) }

// JWT returns the signature with its payload attached: AP2's checkout_jwt.
func (s *SignedCheckout) JWT() ucp.Secret { return ucp.NewSecret(s.jwt()) }

func (s *SignedCheckout) jwt() string {
	if header, signature, detached := strings.Cut(s.signature, ".."); detached {
		return header + "." + jose.B64.EncodeToString(s.payload) + "." + signature
	}
	return s.signature
}

// Hash returns the SHA-256 of JWT, by which mandates name the checkout. It is
// different for each reply, even if the terms are the same.
func (s *SignedCheckout) Hash() string { return sdjwt.SHA256.Digest(s.jwt()) }

// An offer is what a signed checkout says.
type offer struct {
	signed   *SignedCheckout
	received []byte // the whole reply, if the offer was read from one
	id       string
	terms    ucp.Terms
	totals   ucp.Totals
	exposure ucp.Money // the total, or what the schedules come to if that is more
	merchant *Merchant // no UCP release has one, but AP2's checkouts do
}

// read decodes the checkout as a release wrote it. Without one, the checkout says which.
func (s *SignedCheckout) read(r *release.Release) (*offer, error) {
	var co struct {
		UCP         ucp.Metadata     `json:"ucp"`
		ID          string           `json:"id"`
		Currency    string           `json:"currency"`
		LineItems   []ucp.LineItem   `json:"line_items"`
		Totals      ucp.Totals       `json:"totals"`
		Fulfillment *ucp.Fulfillment `json:"fulfillment"`
		Payment     *ucp.Payment     `json:"payment"`
		Extra       ucp.Extra        `json:"-"`
	}
	if err := wire.Unmarshal(s.payload, &co); err != nil {
		return nil, badOffer(err.Error())
	}
	r = cmp.Or(r, release.For(co.UCP.Version), release.For(ucp.Version20260825))
	r.ReadLines(co.LineItems)
	r.ReadTotals(co.Totals)
	r.ReadFulfillment(co.Fulfillment, &ucp.Response{})
	source := terms.Source{Lines: co.LineItems, Totals: co.Totals, Currency: co.Currency, Fulfillment: co.Fulfillment, Payment: co.Payment}
	if err := source.CheckSize(len(s.payload)); err != nil {
		return nil, badOffer(err.Error())
	}
	o := &offer{signed: s, id: co.ID, terms: source.Terms(), totals: co.Totals}
	o.exposure, _ = source.Exposure()
	wire.Take(&co.Extra, "merchant", &o.merchant)
	return o, nil
}

func badOffer(problem string) error {
	return &ucp.Error{Party: ucp.PartyBusiness, Kinds: []error{ucp.ErrInvalidResponse}, Detail: "the signed checkout: " + problem}
}

// total returns the amount to pay, as a payment mandate has it.
func (o *offer) total() ucp.Money {
	return ucp.Money{Amount: o.terms.Total.Amount, Currency: strings.ToUpper(o.terms.Total.Currency)}
}

// sameAs compares values, since every reply has a signature of its own.
func (o *offer) sameAs(now *offer, what string) error {
	if o.id != now.id {
		return refuse(ErrScopeMismatch, "%s is for another checkout", what)
	}
	if changes := o.terms.Changes(now.terms); changes != nil {
		return refuse(ErrScopeMismatch, "%s and the checkout differ in %v", what, changes)
	}
	return nil
}

// matchClaim checks a mandate's "checkout" claim, if it has one: a business may
// read that and not checkout_jwt, so it too must have the terms of o.
func (o *offer) matchClaim(ctx context.Context, m *mandate, businessKeys KeyFunc, r *release.Release) error {
	claim, present := m.closed["checkout"]
	if !present {
		return nil
	}
	data, err := json.Marshal(claim)
	if err != nil {
		return badToken(checkoutKind.name, err)
	}
	signed, err := VerifyCheckout(ctx, data, businessKeys)
	if err != nil {
		return err
	}
	other, err := signed.read(r)
	if err != nil {
		return err
	}
	return other.sameAs(o, `the mandate's "checkout" claim`)
}

// verifiedOffer verifies a checkout again, since storage may have changed it.
func verifiedOffer(ctx context.Context, shop *negotiate.Business, co Checkout) (*offer, error) {
	if v := reflect.ValueOf(co); shop == nil || co == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return nil, badInput("the business or the checkout is nil")
	}
	data := co.SignedJSON()
	if data == nil {
		return nil, refuse(ucp.ErrNotNegotiated, "the checkout was not made under AP2")
	}
	signed, err := VerifyCheckout(ctx, data, shop.PublicKey)
	if err != nil {
		return nil, err
	}
	o, err := signed.read(release.For(shop.Version()))
	if err != nil {
		return nil, err
	}
	if changes := o.terms.Changes(co.Terms()); changes != nil {
		return nil, refuse(ErrScopeMismatch, "the checkout is not as the business signed it: %v", changes)
	}
	o.received = data
	return o, nil
}
