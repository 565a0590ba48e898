package payment_test

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestEveryWayToPay(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		r := newRig(t, ucptest.WithVersion(v), ucptest.WithTransports(transport), ucptest.WithSavedCard())
		for _, src := range []payment.Source{
			by(processor, ucptest.CardSuccess), by(platform, ucptest.CardSuccess), by(encrypted, ucptest.CardSuccess),
			by(payment.GooglePayName, "gateway_token"), payment.Token(ucptest.HandlerName, ucptest.TokenSuccess), payment.Saved(ucptest.SavedCardID),
		} {
			co, err := r.pay(src)
			if err != nil || co.Order == nil {
				t.Fatalf("%v: %v", src, err)
			}
			for _, w := range co.Response.Warnings {
				t.Errorf("%v: %v", src, w)
			}
		}
		for _, name := range patterns {
			_, err := r.pay(by(name, ucptest.CardDecline))
			wantError(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
		}
		r.expect(9, 6)
		for _, e := range r.sent("complete_checkout") {
			if strings.Contains(string(e.Body), ucptest.CardSuccess) {
				t.Error("a card number reached the business")
			}
		}
	})
}

func TestCredentialsAreBound(t *testing.T) {
	r := newRig(t)
	for _, name := range patterns {
		a := testkit.Must(r.wallet.Acquire(t.Context(), r.shop, r.checkout(), by(name, ucptest.CardSuccess)))(t)
		_, err := checkout.NewClient(r.shop).Complete(t.Context(), r.checkout(), checkout.CompleteRequest{Payment: ucp.PayWith(a.Instrument)})
		wantError(t, err, ucp.ErrPaymentDeclined)
		testkit.Must(r.pay(payment.Source{Acquired: a}))(t) // the wallet acquires for the new checkout
	}
}

func TestExpiredCredentialIsAcquiredAgain(t *testing.T) {
	r := newRig(t)
	for expired, want := range []int{1, 3} {
		co := r.checkout()
		a := testkit.Must(r.wallet.Acquire(t.Context(), r.shop, co, by(processor, ucptest.CardSuccess)))(t)
		if expired == 1 {
			a.ExpiresAt = time.Now()
		}
		testkit.Must(r.wallet.Pay(t.Context(), r.shop, co, payment.With(payment.Source{Acquired: a})))(t)
		if got := len(r.sent("tokenize")); got != want {
			t.Errorf("%d tokenizations, want %d", got, want)
		}
	}
}

func TestPreferenceAndFallback(t *testing.T) {
	r := newRig(t)
	var asked []string
	answer := func(name string, err error) payment.Handler {
		return handlerFunc{name, func(context.Context, payment.Offer) (*payment.Acquired, error) {
			asked = append(asked, name)
			return nil, err
		}}
	}
	canceled := errors.New("the buyer closed the sheet")
	r.rebuild(answer(processor, nil), answer(platform, canceled), answer(encrypted, payment.ErrNotApplicable))
	_, err := r.pay(payment.Source{Handlers: []string{encrypted, platform, processor}})
	wantError(t, err, checkout.ErrNotPlaced, canceled)
	if got := strings.Join(asked, " "); got != encrypted+" "+platform {
		t.Errorf("asked %s", got)
	}
	r.expect(0, 0)
}

func TestOrderOfTheBusiness(t *testing.T) {
	r := newRig(t)
	co := r.checkout()
	co.UCP.MapOrder = map[string][]string{"payment_handlers": {"com.example.absent", encrypted, platform, encrypted}}
	for want, src := range map[string]payment.Source{
		encrypted + platform + processor + payment.GooglePayName: {},
		platform + encrypted: {Handlers: []string{platform, encrypted}},
	} {
		var got strings.Builder
		for _, offer := range testkit.Must(r.wallet.Match(r.shop, co, src))(t) {
			got.WriteString(offer.Name)
		}
		if got.String() != want {
			t.Errorf("got %s, want %s", &got, want)
		}
	}
}

func TestNoMatchNamesBothSides(t *testing.T) {
	const amex = "378282246310005"
	for _, v := range []ucp.Version{ucp.Version20260408, ucp.Version20260825} {
		r := newRig(t, ucptest.WithVersion(v))
		_, err := r.pay(by(processor, amex))
		wantError(t, err, checkout.ErrNotPlaced, payment.ErrNoMatch)
		for _, want := range []string{"has [" + processor, ucptest.HandlerName, "amex cards are not taken"} {
			if !strings.Contains(err.Error(), want) {
				t.Errorf("%v lacks %q", err, want)
			}
		}
		_, err = r.wallet.Match(r.shop, r.checkout(), payment.Source{Type: "gift_card"})
		if none, ok := errors.AsType[*payment.NoMatchError](err); !ok || len(none.Platform) != 4 || len(none.Reasons) != 4 {
			t.Errorf("got %v", err)
		}
		if len(r.sent("tokenize")) > 0 {
			t.Error("the card was sent")
		}
	}
}

func TestAcquisitionIsBounded(t *testing.T) {
	r := newRig(t)
	r.cfg.AcquireTimeout = time.Millisecond
	r.rebuild(handlerFunc{processor, func(ctx context.Context, _ payment.Offer) (*payment.Acquired, error) {
		<-ctx.Done()
		return nil, payment.ErrNotApplicable
	}})
	_, err := r.pay()
	wantError(t, err, checkout.ErrNotPlaced, context.DeadlineExceeded)
}

func TestBadSources(t *testing.T) {
	r := newRig(t)
	for want, src := range map[string]payment.Source{
		"is empty":            payment.Token(processor, ""),
		"saved id":            payment.Saved(""),
		"saved instruments":   payment.Saved("other"),
		"exactly one handler": {Token: ucp.NewSecret("x")},
		"only one of":         {Token: ucp.NewSecret("x"), SavedID: "y"},
		"check digit":         by(processor, "4242424242424241"),
		"12 to 19 digits":     by(platform, "4242x42424242424"),
		"not one of":          by("com.example.other", ""),
	} {
		_, err := r.pay(src)
		if wantError(t, err, checkout.ErrNotPlaced); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	r.expect(0, 0)
}

func TestFailedAcquisitionFindsAnEarlierOrder(t *testing.T) {
	r := newRig(t)
	co := r.checkout()
	testkit.Must(r.wallet.Pay(t.Context(), r.shop, co, payment.With(by(processor, ucptest.CardSuccess))))(t)
	testkit.Must(r.wallet.Pay(t.Context(), r.shop, co, payment.With(by(processor, "no card"))))(t)
	r.expect(1, 1)
}

func TestUntrustedConfig(t *testing.T) {
	r := newRig(t)
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the named endpoint was called") }))
	defer elsewhere.Close()
	cfg := r.processorConfig()
	cfg.Declaration.Config = json.RawMessage(`{"environment":"production"}`)
	r.cfg.Handlers[0] = testkit.Must(payment.NewProcessor(cfg))(t)
	r.rebuild()
	for _, c := range [][3]string{
		{processor, `{"endpoint":"` + elsewhere.URL + `"}`, "names a tokenizer"},
		{processor, `{"environment":"sandbox"}`, "environment"},
		{processor, `{"business_id":{}}`, "config"},
		{platform, `{"business_id":"another"}`, "another identity"},
		{encrypted, `{"key_id":"another"}`, "no key"},
		{encrypted, `{"encryption_algorithm":"RSA1_5"}`, "does not fit"},
	} {
		co := r.checkout()
		co.UCP.PaymentHandlers[c[0]][0].Config = json.RawMessage(c[1])
		_, err := r.wallet.Acquire(t.Context(), r.shop, co, by(c[0], ucptest.CardSuccess))
		if wantError(t, err, payment.ErrNoMatch); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s: got %v, want %q", c[1], err, c[2])
		}
	}
}

func TestConfigIsValidated(t *testing.T) {
	wallet := testkit.Must(payment.NewWallet(payment.Config{Handlers: []payment.Handler{giftCards{}}}))(t)
	for _, mode := range []negotiate.Validation{negotiate.ValidateWarn, negotiate.ValidateStrict} {
		shop, _ := testkit.Shop(t, negotiate.Config{Validation: mode})
		co := (&rig{t: t, shop: shop}).checkout()
		co.UCP.PaymentHandlers[ucptest.HandlerName][0].Config = json.RawMessage(`{"environment":1}`)
		if a, err := wallet.Acquire(t.Context(), shop, co, payment.Source{}); mode == negotiate.ValidateStrict {
			wantError(t, err, ucp.ErrSchemaViolation)
		} else if err != nil || len(a.Warnings) == 0 {
			t.Errorf("got %v, %v; want a warning", a, err)
		}
	}
}

func TestSplitPayment(t *testing.T) {
	r := newRig(t, ucptest.WithSplitPayments(), ucptest.WithThreeDS())
	gift := payment.Token(ucptest.HandlerName, "gift")
	gift.Type = "gift_card"
	share := func(src payment.Source, amount int64) payment.Source { src.Amount = amount; return src }
	card := by(processor, ucptest.CardSuccess)
	for _, sources := range [][]payment.Source{
		{gift, gift}, {card, card, gift}, {share(gift, 1081), card}, {share(card, 500), share(card, 500)}, {share(gift, -1), card},
	} {
		_, err := r.pay(sources...)
		wantError(t, err, checkout.ErrNotPlaced, payment.ErrInvalidSplit)
	}
	co := testkit.Must(r.pay(gift, share(gift, 80), by(platform, ucptest.CardChallenge)))(t)
	for i, want := range []int64{ucptest.GiftCardBalance, 80, 500} {
		if got := co.Payment.Instruments[i].Amount; got != want {
			t.Errorf("instrument %d paid %d, want %d", i, got, want)
		}
	}
	r.expect(1, 1)

	plain := newRig(t)
	_, err := plain.pay(card, card)
	if wantError(t, err, checkout.ErrNotPlaced, ucp.ErrNotNegotiated); len(plain.sent("tokenize")) > 0 {
		t.Error("a card was tokenized for nothing")
	}
}

func TestPaymentTerms(t *testing.T) {
	r := newRig(t, ucptest.WithPaymentTerms())
	first := r.checkout()
	_, err := payment.SelectTerm(t.Context(), r.shop, first, "never")
	wantError(t, err, payment.ErrTermUnavailable)
	co := testkit.Must(payment.SelectTerm(t.Context(), r.shop, first, "half_now"))(t)
	if offers := testkit.Must(r.wallet.Match(r.shop, co, payment.Source{}))(t); offers[0].Amount.Amount != 540 {
		t.Errorf("the offer is for %v", offers[0].Amount)
	}
	req := payment.With(by(processor, ucptest.CardSuccess))
	_, err = r.wallet.Pay(t.Context(), r.shop, first, req)
	wantError(t, err, checkout.ErrNotPlaced, checkout.ErrTermsChanged)
	testkit.Must(r.wallet.Pay(t.Context(), r.shop, co, req))(t)
	r.expect(1, 1)
}

func TestInstalmentsTakeOneInstrument(t *testing.T) {
	r := newRig(t, ucptest.WithPaymentTerms(), ucptest.WithSplitPayments())
	co := testkit.Must(payment.SelectTerm(t.Context(), r.shop, r.checkout(), "half_now"))(t)
	card := by(processor, ucptest.CardSuccess)
	_, err := r.wallet.Pay(t.Context(), r.shop, co, payment.With(card, card))
	wantError(t, err, checkout.ErrNotPlaced, payment.ErrInvalidSplit)
	r.expect(0, 0)
}

func TestBadConfigs(t *testing.T) {
	second := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"is nil":        second(payment.NewWallet(payment.Config{Handlers: []payment.Handler{nil}})),
		"taken":         second(payment.NewWallet(payment.Config{Handlers: []payment.Handler{giftCards{}, giftCards{}}})),
		"does not own":  second(payment.NewWallet(payment.Config{Handlers: []payment.Handler{handlerFunc{name: "org.example.pay"}}})),
		"ActionOrigins": second(payment.NewWallet(payment.Config{ActionOrigins: map[string][]string{"a": {"https://psp.example/3ds"}}})),
		"Endpoint":      second(payment.NewProcessor(payment.ProcessorConfig{Endpoint: "http://psp.example/tokenize", Card: cardOf})),
		"TTL":           second(payment.NewProcessor(payment.ProcessorConfig{Endpoint: "https://psp.example/", Card: cardOf, TTL: 900})),
		"Keyring":       second(payment.NewTokenizer(payment.TokenizerConfig{Declaration: declare(platform)})),
		"Keys":          second(payment.NewEncrypter(payment.EncrypterConfig{Card: cardOf})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
