package ap2_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/ap2"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestJourney(t *testing.T) {
	journey := func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		l, ctx := start(t, negotiate.Config{}, ucptest.WithVersion(v), ucptest.WithTransports(transport)), t.Context()
		req := guide()
		req.LineItems, req.Fulfillment, req.Discounts = []ucp.LineItem{ucp.NewLineItem("mug", 2)}, ucp.ShipTo(testkit.Address()), ucp.DiscountCodes("10OFF")
		co := testkit.Must(l.Create(ctx, req))(t)
		req, group := co.Request(), co.Fulfillment.Methods[0].Groups[0]
		req.Fulfillment.SelectOption(group.ID, checkout.Cheapest(group))
		co = stored(testkit.Must(l.Update(ctx, co.ID, req))(t))

		var shown ap2.Proposal
		issuer := newIssuer(func(c *ap2.IssuerConfig) {
			c.Consent = func(_ context.Context, p ap2.Proposal) (bool, error) { shown = p; return true, nil }
		})
		p := ap2.Purchase{Business: l.shop, Checkout: co, Payment: card("card_1")}
		mandates := testkit.Must(issuer.Authorize(ctx, p))(t)
		if diff := cmp.Diff(co.Terms(), shown.Terms); diff != "" || shown.CheckoutID != co.ID || shown.Payments[0].Amount.Amount != 2832 {
			t.Errorf("the buyer saw %v: %s", shown, diff)
		}
		before := *mandates
		testkit.Must(l.complete(t, p, mandates))(t)
		if p.Payment.Instruments[0].Credential != nil || !cmp.Equal(before, *mandates) {
			t.Error("Complete changed its request")
		}
		if sent := l.completions()[0]; strings.Count(sent, mandates.PaymentMandates[0].Reveal()) != 1 {
			t.Error("the payment mandate was not sent exactly once")
		}

		in := intent(0)
		in.Merchants, in.Instruments = []ap2.Merchant{{ID: "other", Name: "Other"}, ap2.MerchantOf(l.shop)}, []ap2.Instrument{{ID: "card_1", Type: "card"}}
		in.PISPs, in.NotAfter, in.MinAmount = []ap2.PISP{{"Example Ltd", "Example", "pisp.example"}}, in.ExpiresAt, 540
		p = l.purchase(t, "card_1")
		p.PISP = in.PISPs[0]
		closed := testkit.Must(newAgent(&store.Memory{}).Close(ctx, stored(must(issuer.Open(ctx, in))), p))(t)
		testkit.Must(l.complete(t, p, stored(closed).AP2))(t)
		if n := len(l.business.Charges()); n != 2 {
			t.Errorf("%d charges", n)
		}
	}
	testkit.Each(t, journey)
	for _, v := range ucp.Versions() {
		t.Run(string(v)+"/a2a", func(t *testing.T) { journey(t, v, ucp.TransportA2A) })
	}
}

func TestCompleteRefuses(t *testing.T) {
	l, ctx, issuer := start(t, negotiate.Config{}), t.Context(), newIssuer()
	p := l.purchase(t, "card_1")
	good, again, other := must(issuer.Authorize(ctx, p)), must(issuer.Authorize(ctx, ap2.Purchase{
		Business: l.shop, Checkout: must(l.Get(ctx, p.Checkout.(*checkout.Checkout).ID)), Payment: p.Payment,
	})), must(issuer.Authorize(ctx, l.purchase(t, "card_1")))
	withToken := ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, "tok"))
	withToken.Instruments[0].ID = "card_1"
	mix := func(checkout ucp.Secret, payments ...ucp.Secret) *ucp.AP2 {
		return &ucp.AP2{CheckoutMandate: checkout, PaymentMandates: payments}
	}
	for _, c := range []struct {
		text     string
		kind     error
		payment  ucp.Payment
		mandates *ucp.AP2
	}{
		{"mandate_required", ap2.ErrMandateRequired, p.Payment, nil},
		{"no payment mandate", ap2.ErrMandateRequired, withToken, mix(good.CheckoutMandate)},
		{"another checkout", ap2.ErrScopeMismatch, p.Payment, other},
		{"does not belong", ap2.ErrScopeMismatch, p.Payment, mix(good.CheckoutMandate, again.PaymentMandates[0])},
		{"not charged", ap2.ErrScopeMismatch, card("card_2"), good},
		{"has one already", ap2.ErrScopeMismatch, p.Payment, mix(good.CheckoutMandate, good.PaymentMandates[0], good.PaymentMandates[0])},
		{"does not end in", ap2.ErrInvalid, p.Payment, mix(good.PaymentMandates[0], good.CheckoutMandate)},
		{"no tilde", ap2.ErrInvalid, p.Payment, mix(ucp.NewSecret("junk"))},
		{"AP2.Exchanged", ucp.ErrInvalidRequest, withToken, good},
	} {
		_, err := l.complete(t, ap2.Purchase{Checkout: p.Checkout, Payment: c.payment}, c.mandates)
		wantError(t, err, c.text, c.kind, checkout.ErrNotPlaced)
	}

	// The buyer has seen the new price, and the mandates are for the old one.
	l.business.SetPrice("guide", 600)
	p.Checkout = must(l.Get(ctx, p.Checkout.(*checkout.Checkout).ID))
	_, err := l.complete(t, p, good)
	wantError(t, err, `was "5.40", now "6.48"`, ap2.ErrScopeMismatch, checkout.ErrNotPlaced)
	if n := len(l.completions()); n != 0 {
		t.Errorf("%d completions were sent", n)
	}
}

// The test business's own checks must be able to fail.
func TestBusinessRefuses(t *testing.T) {
	l := start(t, negotiate.Config{})
	for _, c := range []struct {
		code     string
		issuer   func(*ap2.IssuerConfig)
		purchase ap2.Purchase
	}{
		{"agent_missing_key", func(c *ap2.IssuerConfig) { c.Key = newKey("unpublished") }, ap2.Purchase{}},
		{"mandate_invalid_signature", func(c *ap2.IssuerConfig) { c.Key = newKey(issuerKey.ID) }, ap2.Purchase{}},
		{"mandate_invalid_signature", func(c *ap2.IssuerConfig) { c.OmitKeyBinding = true }, ap2.Purchase{}},
		{"mandate_invalid_signature", func(*ap2.IssuerConfig) {}, ap2.Purchase{Audience: "elsewhere"}},
		{"mandate_scope_mismatch", func(*ap2.IssuerConfig) {}, ap2.Purchase{Merchant: ap2.Merchant{ID: "other", Name: "Other"}}},
	} {
		p := l.purchase(t, "card_1")
		p.Audience, p.Merchant = c.purchase.Audience, c.purchase.Merchant
		_, err := l.complete(t, p, must(newIssuer(c.issuer).Authorize(t.Context(), p)))
		wantError(t, err, "("+c.code+", HTTP 400)", checkout.ErrNotPlaced)
	}
}

func TestBusinessRefusesAMandateThatExpiresOnItsWay(t *testing.T) {
	t.Parallel()
	l := start(t, negotiate.Config{Network: testkit.SlowCompletions(3 * time.Second)})
	p := l.purchase(t, "card_1")
	issuer := newIssuer(func(c *ap2.IssuerConfig) { c.Lifetime = 3 * time.Second })
	_, err := l.complete(t, p, must(issuer.Authorize(t.Context(), p)))
	wantError(t, err, "(mandate_expired, HTTP 400)", checkout.ErrNotPlaced)
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// editing returns a configuration that passes each reply's body through edit.
func editing(edit func([]byte) []byte) negotiate.Config {
	return negotiate.Config{Network: negotiate.Network{WrapTransport: func(next http.RoundTripper) http.RoundTripper {
		return roundTripper(func(r *http.Request) (*http.Response, error) {
			resp, err := next.RoundTrip(r)
			if err == nil {
				data, _ := io.ReadAll(resp.Body)
				resp.Body.Close()
				resp.Body, resp.ContentLength = io.NopCloser(bytes.NewReader(edit(data))), -1
			}
			return resp, err
		})
	}}}
}

func TestEveryCheckoutIsVerified(t *testing.T) {
	for code, edit := range map[string][2]string{
		"merchant_authorization_missing": {`"ap2":`, `"was":`},
		"merchant_authorization_invalid": {`"price":500`, `"price":499`},
	} {
		var when atomic.Value // a reply that holds this is spoiled
		when.Store("nothing")
		l, ctx := start(t, editing(func(data []byte) []byte {
			if !bytes.Contains(data, []byte(when.Load().(string))) {
				return data
			}
			return bytes.ReplaceAll(data, []byte(edit[0]), []byte(edit[1]))
		})), t.Context()
		p, spare := l.purchase(t, "card_1"), must(l.Create(ctx, guide()))

		when.Store(`"completed"`)
		co, err := l.complete(t, p, must(newIssuer().Authorize(ctx, p)), checkout.WithPollTimeout(time.Millisecond))
		if wantError(t, err, code, checkout.ErrOutcomeUnknown, ucp.ErrSignature); co.Order != nil {
			t.Error("an unverified order was returned")
		}

		when.Store("")
		for _, call := range []func() (*checkout.Checkout, error){
			func() (*checkout.Checkout, error) { return l.Create(ctx, guide()) },
			func() (*checkout.Checkout, error) { return l.Get(ctx, spare.ID) },
			func() (*checkout.Checkout, error) { return l.Update(ctx, spare.ID, spare.Request()) },
			func() (*checkout.Checkout, error) { return l.Cancel(ctx, spare.ID) },
		} {
			co, err := call()
			if wantError(t, err, code, ucp.ErrSignature); co != nil {
				t.Error("an unverified checkout was returned")
			}
		}
	}
}

func TestNoWayBack(t *testing.T) {
	l := start(t, negotiate.Config{})
	co := stored(must(l.Create(t.Context(), guide())))
	plain := checkout.NewClient(must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), l.business.URL)))
	req := checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, "tok"))}
	_, err := plain.Complete(t.Context(), co, req)
	wantError(t, err, "merchant_authorization_missing")
	_, err = plain.Complete(t.Context(), co, req, checkout.WithoutRecheck())
	wantError(t, err, "not negotiated", checkout.ErrNotPlaced)
	if n := len(l.completions()); n != 0 {
		t.Errorf("%d completions were sent", n)
	}
}

func TestNoWayBackByUpdate(t *testing.T) {
	l, ctx := start(t, negotiate.Config{}), t.Context()
	co := stored(must(l.Create(ctx, guide())))
	plain := checkout.NewClient(must(testkit.Platform(t, negotiate.Config{}).Connect(ctx, l.business.URL)))
	_, err := plain.Update(ctx, co.ID, *stored(new(co.Request())))
	wantError(t, err, "under AP2", ucp.ErrNotNegotiated)
	for _, e := range l.business.Exchanges() {
		if e.Operation == "update_checkout" {
			t.Error("the update was sent")
		}
	}
	_, err = plain.Refresh(ctx, co)
	wantError(t, err, "merchant_authorization_missing", ucp.ErrSignature)
}

func TestUnselectedInstruments(t *testing.T) {
	ctx, spare := t.Context(), ucp.Instrument{ID: "card_2", HandlerID: ucptest.HandlerID, Type: "card"}
	withAmount, withToken := spare, spare
	withAmount.Amount, withToken.Credential = 300, &ucp.Credential{Type: ucp.CredentialToken, Token: ucp.NewSecret("raw")}

	l := start(t, negotiate.Config{}, ucptest.WithSplitPayments())
	p := l.purchase(t, "card_1")
	single := must(newIssuer().Authorize(ctx, p))
	p.Payment.Instruments = append(p.Payment.Instruments, withAmount)
	if n := len(must(newIssuer().Authorize(ctx, p)).PaymentMandates); n != 2 {
		t.Errorf("%d payment mandates for two instruments", n)
	}
	_, err := newAgent(&store.Memory{}).Close(ctx, must(newIssuer().Open(ctx, intent(0))), p)
	wantError(t, err, "split payment", ap2.ErrConstraint)
	_, err = l.complete(t, p, single)
	wantError(t, err, "the charge is", ap2.ErrScopeMismatch, checkout.ErrNotPlaced)

	p = offline(body(usd(540), "guide")) // before August
	p.Payment.Instruments = append(p.Payment.Instruments, spare)
	single = must(newIssuer().Authorize(ctx, p))
	for _, in := range []ucp.Instrument{withAmount, withToken} {
		p.Payment.Instruments[1] = in
		_, err = newIssuer().Authorize(ctx, p)
		wantError(t, err, "is not selected")
		_, _, err = ap2.Place(ctx, p.Business, p.Checkout, p.Payment, single)
		wantError(t, err, "is not selected")
	}
}

func TestNothingIsSignedWithoutConsentOrProof(t *testing.T) {
	asked, answer := 0, error(nil)
	issuer := newIssuer(func(c *ap2.IssuerConfig) {
		c.Consent = func(context.Context, ap2.Proposal) (bool, error) { asked++; return answer != nil, answer }
		c.OpenConsent = nil
	})
	text := body(usd(540), "guide")
	p := offline(text)
	_, err := issuer.Authorize(t.Context(), p)
	wantError(t, err, "nothing was signed", ap2.ErrNoConsent)
	answer = io.EOF
	_, err = issuer.Authorize(t.Context(), p)
	wantError(t, err, "asking the buyer", ap2.ErrNoConsent, io.EOF)
	_, err = issuer.Open(t.Context(), intent(0))
	wantError(t, err, "OpenConsent", ap2.ErrNoConsent)

	co := p.Checkout.(*checkout.Checkout)
	edited := stored(co)
	edited.Totals[0].Amount = 1
	forged := new(checkout.Checkout)
	was, now := must(json.Marshal(co.SignedJSON())), must(json.Marshal(bytes.Replace(co.SignedJSON(), []byte("540"), []byte("1"), 1)))
	if err := json.Unmarshal(bytes.Replace(must(json.Marshal(edited)), was, now, 1), forged); err != nil {
		t.Fatal(err)
	}
	for want, co := range map[string]ap2.Checkout{
		"not as the business signed it":  edited,
		"merchant_authorization_invalid": forged,
		"not made under AP2":             &checkout.Checkout{},
		"is nil":                         (*checkout.Checkout)(nil),
		"add up":                         offline(strings.Replace(text, `[{"type":"total"`, `[{"type":"tax","amount":1},{"type":"total"`, 1)).Checkout,
		"negative":                       offline(body(usd(-1), "guide")).Checkout,
		`named "_sd"`:                    offline(strings.Replace(text, "{", `{"_sd":["x"],`, 1)).Checkout,
	} {
		p.Checkout = co
		_, err := issuer.Authorize(t.Context(), p)
		wantError(t, err, want)
	}
	if asked != 2 {
		t.Errorf("the buyer was asked %d times", asked)
	}
}

func TestPlace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, ctx := offline(body(usd(540), "guide")), t.Context()
		p.Payment = ucp.PayWith(ucp.Instrument{ID: "gift", Type: "gift_card", Amount: 40}, ucp.Instrument{ID: "card", Type: "card"})
		mandates := must(newIssuer().Authorize(ctx, p))
		if v := must(ap2.Verify(ctx, mandates, expect())); v.Payments[0].Payment.Amount.Amount != 40 || v.Payments[1].Payment.Amount.Amount != 500 {
			t.Errorf("the split: %v", v)
		}
		place := func(payment ucp.Payment, mandates *ucp.AP2) (ucp.Payment, error) {
			payment, _, err := ap2.Place(ctx, p.Business, p.Checkout, payment, mandates)
			return payment, err
		}
		placed := must(place(p.Payment, mandates))
		for i, in := range must(place(placed, &ucp.AP2{CheckoutMandate: mandates.CheckoutMandate})).Instruments {
			if in.Credential.Token != mandates.PaymentMandates[i] {
				t.Errorf("instrument %d has the wrong mandate", i)
			}
		}

		mandates.Exchanged = true
		_, err := place(p.Payment, mandates)
		wantError(t, err, "has no token")
		placed.Instruments[1].Credential.Token = ucp.NewSecret("opaque")
		if got := must(place(placed, mandates)).Instruments[1].Credential.Token.Reveal(); got != "opaque" {
			t.Error("an exchanged token was replaced")
		}
		for amount, want := range map[int64]string{41: `the charge is "0.41 USD"`, 0: "all instruments but one", 541: "not within the total"} {
			placed.Instruments[0].Amount = amount
			_, err = place(placed, mandates)
			wantError(t, err, want)
		}

		time.Sleep(6 * time.Minute)
		_, err = place(p.Payment, mandates)
		wantError(t, err, "mandate_expired", ap2.ErrExpired)
	})
}

func TestCheckoutJWTOfTheBusiness(t *testing.T) {
	p := offline(body(usd(540), "guide"))
	p.CheckoutJWT = ucp.NewSecret(must(jose.Sign(shopKey, jose.Header{}, p.Checkout.SignedJSON())))
	v := must(ap2.Verify(t.Context(), must(newIssuer().Authorize(t.Context(), p)), expect()))
	if v.Checkout.Checkout.JWT() != p.CheckoutJWT {
		t.Error("the mandate has another checkout_jwt")
	}
	p.CheckoutJWT = ucp.NewSecret(must(jose.Sign(shopKey, jose.Header{}, sign(body(usd(541), "guide")))))
	if _, err := newIssuer().Authorize(t.Context(), p); !errors.Is(err, ap2.ErrScopeMismatch) {
		t.Errorf("a JWT for another total: %v", err)
	}
}
