package purchase_test

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/ucpkit/ucpkit/ap2"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func (r *rig) wallet(present func(*payment.Challenge) error) *payment.Wallet {
	return testkit.Must(payment.NewWallet(payment.Config{
		ActionOrigins: map[string][]string{ucptest.HandlerName: {payment.BusinessOrigin}},
		Present:       func(_ context.Context, c *payment.Challenge) error { return present(c) },
	}))(r.t)
}

// passing is the wallet of a buyer who passes every challenge.
func (r *rig) passing() *payment.Wallet {
	return r.wallet(func(c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		return nil
	})
}

// failing is the wallet of a buyer who fails the challenge that follows device data collection.
func (r *rig) failing() *payment.Wallet {
	return r.wallet(func(c *payment.Challenge) error {
		if c.Kind == payment.ChallengeThreeDS {
			r.business.FailChallenge(c.URL)
		} else {
			r.business.PassChallenge(c.URL)
		}
		return nil
	})
}

var challenged = payment.With(payment.Token(ucptest.HandlerName, ucptest.TokenChallenge))

func eachChallenge(t *testing.T, test func(t *testing.T, r *rig)) {
	for name, opts := range map[string][]ucptest.Option{
		"on a page": nil, "in progress": {ucptest.WithThreeDS()}, "before completion": {ucptest.WithThreeDSBeforeCompletion()},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRigOn(t, negotiate.Config{PaymentAuthentication: true}, opts...)
			r.open("a")
			test(t, r)
		})
	}
}

func TestPayIsHandedOffDuringAChallenge(t *testing.T) {
	eachChallenge(t, func(t *testing.T, r *rig) {
		shown := 0
		wallet := r.wallet(func(c *payment.Challenge) error {
			shown++
			r.want("a", purchase.StateHandedOff, guide)
			r.business.PassChallenge(c.URL)
			return nil
		})
		testkit.Must(r.Pay(t.Context(), "a", wallet, challenged))(t)
		r.want("a", purchase.StatePlaced, guide)
		if charges := len(r.business.Charges()); shown == 0 || charges != 1 {
			t.Errorf("got %d challenges and %d charges, want some and 1", shown, charges)
		}
	})
}

func TestAnotherReplicaTakesUpAChallenge(t *testing.T) {
	eachChallenge(t, func(t *testing.T, r *rig) {
		_, err := r.Pay(t.Context(), "a", r.wallet(func(*payment.Challenge) error { return errors.New("the tab was closed") }), challenged)
		wantError(t, err, checkout.ErrNeedsBuyer)
		r.want("a", purchase.StateHandedOff, guide)

		testkit.Must(r.replica().Pay(t.Context(), "a", r.passing(), challenged))(t)
		if got := len(r.business.Charges()); got != 1 {
			t.Errorf("charges: got %d, want 1", got)
		}
	})
}

func TestFailedChallengeFreesTheBudget(t *testing.T) {
	r := newRigOn(t, negotiate.Config{PaymentAuthentication: true}, ucptest.WithThreeDS())
	r.open("a")
	_, err := r.Pay(t.Context(), "a", r.failing(), challenged)
	wantError(t, err, checkout.ErrNotPlaced)
	r.want("a", purchase.StateOpen, 0)
}

// The passed challenge starts the payment.
func TestDeclineOfAPaymentInProgressEndsAFramedChallenge(t *testing.T) {
	r := newFramedRig(t)
	var readings []func(co map[string]any) // the last one stays
	ledger := r.replica(r.editing(func(co map[string]any) {
		if len(readings) > 0 {
			delete(co, "actions")
			readings[0](co)
		}
		if len(readings) > 1 {
			readings = readings[1:]
		}
	}))
	_, err := ledger.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		if c.Kind == payment.ChallengeThreeDS {
			readings = append(readings, showInProgress, showDeclined)
		}
		return nil
	}), challenged, patient)
	wantError(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
	r.want("a", purchase.StateOpen, 0)
}

// A check records the new price while the frame is shown, and the wallet never reads it.
func TestAbandonedFrameGivesNoLinkAboveTheBudget(t *testing.T) {
	for name, stopReads := range map[string]func(r *rig, cancel func()){
		"the call is canceled": func(_ *rig, cancel func()) { cancel() },
		"reads fail": func(r *rig, _ func()) {
			r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusInternalServerError, Times: -1})
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newFramedRig(t)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			p, err := r.Pay(ctx, "a", r.wallet(func(*payment.Challenge) error {
				r.handOff("b") // which leaves 14.60, less than when the call began
				r.business.SetPrice("guide", 15_00)
				testkit.Must(r.replica().Check(t.Context(), "a"))(t)
				stopReads(r, cancel)
				return errors.New("the tab was closed")
			}), challenged, quick)
			wantError(t, err, checkout.ErrNeedsBuyer)
			if p.URL != "" {
				t.Errorf("got a link for %v, want none", p.Amount)
			}
		})
	}
}

// The wallet remembers a request of its own, but the one in doubt is another replica's.
func TestPayResendsUnderTheStoredKey(t *testing.T) {
	r := newFramedRig(t)
	key := ucp.WithIdempotencyKey("0b0c7a52-5a0e-4a41-8a55-0c8f6a1d7731")
	wallet := r.wallet(func(c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		if c.Kind == payment.ChallengeThreeDS {
			r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusBadRequest})
		}
		return nil
	})
	_, err := r.Pay(t.Context(), "a", wallet, challenged, key, quick)
	wantError(t, err, checkout.ErrNotPlaced)
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusGatewayTimeout})
	_, err = r.replica().Pay(t.Context(), "a", r.passing(), challenged, key, quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)

	testkit.Must(r.Pay(t.Context(), "a", wallet, challenged, checkout.WithResend(), quick))(t)
	var keys []string
	for _, e := range r.exchanges("complete_checkout") {
		keys = append(keys, e.Header.Get("Idempotency-Key"))
	}
	if len(keys) != 4 || keys[3] != keys[2] {
		t.Errorf("got the keys %q, want four, with the last repeating the third", keys)
	}
}

func TestPayAboveABudgetSendsNothing(t *testing.T) {
	r := newRig(t)
	r.budget.Limit = usd(1_00)
	r.open("a")
	_, err := r.Pay(t.Context(), "a", r.wallet(nil), challenged)
	wantError(t, err, checkout.ErrNotPlaced, checkout.ErrOverLimit)
	r.wantSends(0)
}

func TestMandateForAStoredCheckout(t *testing.T) {
	key := testkit.Must(negotiate.GenerateKey(negotiate.ES256))(t)
	issuer := testkit.Must(ap2.NewIssuer(ap2.IssuerConfig{Key: key, Consent: func(context.Context, ap2.Proposal) (bool, error) { return true, nil }}))(t)
	r := newRigOn(t, negotiate.Config{AP2: true, Signing: negotiate.Signing{PublicKeys: []ucp.JWK{issuer.PublicKey()}}}, ucptest.WithAP2())
	r.open("a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrNotPlaced) // there is no mandate
	r.wantSends(0)

	card := ucp.PayWith(ucp.Instrument{ID: "card_1", HandlerID: ucptest.HandlerID, Type: "card"})
	reviewed := r.want("a", purchase.StateOpen, 0).Reviewed
	mandates := testkit.Must(issuer.Authorize(t.Context(), ap2.Purchase{Business: r.shop, Checkout: reviewed, Payment: card}))(t)
	for range 2 {
		testkit.Must(r.replica().Complete(t.Context(), "a", checkout.CompleteRequest{Payment: card, AP2: mandates}))(t)
	}
	r.wantSends(1)
}

func TestOrderThatTheWalletSawIsRecordedThoughTheNextReadFails(t *testing.T) {
	var readsLeft atomic.Int64
	readsLeft.Store(1000)
	r := newRigOn(t, negotiate.Config{Network: negotiate.Network{WrapTransport: func(next http.RoundTripper) http.RoundTripper {
		return testkit.RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			if readsLeft.Add(-1) < 0 {
				return nil, errors.New("the network is down")
			}
			return next.RoundTrip(req)
		})
	}}})
	co := r.open("a")
	testkit.Must(r.Pay(t.Context(), "a", r.wallet(func(*payment.Challenge) error {
		_, err := r.business.PayOnPage(co.ID)
		readsLeft.Store(1)
		return err
	}), challenged, quick))(t)
	r.want("a", purchase.StatePlaced, guide)
}

// The reviewed checkout has an action. The wallet runs it, and the completion is then lost on its way.
func TestPayResendsPastAReviewedActionThatHasRun(t *testing.T) {
	r := newFramedRig(t)
	p, err := r.Complete(t.Context(), "a", pay(ucptest.TokenChallenge), quick)
	wantError(t, err, checkout.ErrNeedsBuyer)
	testkit.Must(r.Open(t.Context(), r.request("b", p.Checkout)))(t)
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusGatewayTimeout})
	wallet := r.passing()
	_, err = r.Pay(t.Context(), "b", wallet, challenged, quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)

	testkit.Must(r.Pay(t.Context(), "b", wallet, challenged, quick, checkout.WithResend()))(t)
	r.wantSends(3)
	r.want("b", purchase.StatePlaced, guide)
}
