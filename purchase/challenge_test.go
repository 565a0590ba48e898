package purchase_test

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestOnlyADeclineEndsAChallenge(t *testing.T) {
	refuse := func(status int) func(*rig, func()) {
		return func(r *rig, _ func()) {
			r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: status})
		}
	}
	for name, spoilCompletion := range map[string]func(r *rig, leave func()){
		"bad request":  refuse(http.StatusBadRequest),
		"unauthorized": refuse(http.StatusUnauthorized),
		"throttled": func(r *rig, _ func()) {
			r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusTooManyRequests, RetryAfter: time.Minute})
		},
		"the caller leaves during the claim": func(r *rig, leave func()) {
			r.store.failWith(func(int) (bool, bool) {
				leave()
				return false, false
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newFramedRig(t)
			ctx, leave := context.WithCancel(t.Context())
			defer leave()
			_, _ = r.Pay(ctx, "a", r.wallet(func(c *payment.Challenge) error {
				r.business.PassChallenge(c.URL)
				if c.Kind == payment.ChallengeThreeDS {
					spoilCompletion(r, leave)
				}
				return nil
			}), challenged, quick)
			p := r.want("a", purchase.StateHandedOff, guide)

			testkit.Must(r.business.PayOnPage(p.Checkout.ID))(t) // as if the challenge placed the order, late
			r.store.expire(t)                                    // which ends any pause
			r.sweep()
			r.want("a", purchase.StatePlaced, guide)
		})
	}
}

// A decliningHandler makes one single-use credential, which needs 3-D Secure, and declines to make another.
type decliningHandler struct{ asked bool }

func (*decliningHandler) Declaration() payment.Declaration {
	return payment.Declaration{Name: ucptest.HandlerName, Version: "2026-01-11", Spec: "https://example.com/spec", Schema: "https://example.com/schema.json"}
}

func (h *decliningHandler) Acquire(context.Context, payment.Offer) (*payment.Acquired, error) {
	if h.asked {
		return nil, ucp.ErrPaymentDeclined
	}
	h.asked = true
	return &payment.Acquired{Instrument: ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenChallenge), SingleUse: true}, nil
}

func (r *rig) decliningWallet(present func(*payment.Challenge)) *payment.Wallet {
	return testkit.Must(payment.NewWallet(payment.Config{
		Handlers:      []payment.Handler{&decliningHandler{}},
		ActionOrigins: map[string][]string{ucptest.HandlerName: {payment.BusinessOrigin}},
		Present: func(_ context.Context, c *payment.Challenge) error {
			present(c)
			return nil
		},
	}))(r.t)
}

func TestHandlersDeclineEndsNoChallenge(t *testing.T) {
	r := newFramedRig(t)
	wallet := r.decliningWallet(func(c *payment.Challenge) { r.business.PassChallenge(c.URL) })
	_, err := r.Pay(t.Context(), "a", wallet, payment.Request{}, quick)
	wantError(t, err, ucp.ErrPaymentDeclined)
	r.wantSends(1)
	p := r.want("a", purchase.StateHandedOff, guide)

	testkit.Must(r.business.PayOnPage(p.Checkout.ID))(t) // as if the challenge placed the order, late
	r.sweep()
	r.want("a", purchase.StatePlaced, guide)
}

func TestChallengeInAReplyOutlastsAnEarlierCheck(t *testing.T) {
	r := newRigOn(t, negotiate.Config{PaymentAuthentication: true}, ucptest.WithThreeDS())
	r.open("a")
	// While the business talks to its processor, the checkout has no action yet.
	early := r.replica(r.editing(func(co map[string]any) {
		delete(co, "actions")
		delete(co, "messages")
	}))
	ledger := r.replica(r.afterFirst(http.MethodPost, func() { testkit.Must(early.Check(t.Context(), "a"))(t) }))
	p, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenChallenge), quick)
	wantError(t, err, checkout.ErrNeedsBuyer)
	if p.State != purchase.StateHandedOff || p.URL == "" || !p.Checkout.Actions.Outstanding() {
		t.Errorf("got %s, the URL %q and the actions %v, want a hand-off with both", p.State, p.URL, p.Checkout.Actions)
	}
}

func TestPayThatAChallengeOvertakesNeedsTheBuyer(t *testing.T) {
	r := newRig(t)
	r.open("a")
	shown, answered, first := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	slow := r.wallet(func(c *payment.Challenge) error {
		close(shown)
		<-answered
		r.business.PassChallenge(c.URL)
		return nil
	})
	second := r.replica(r.afterFirst(http.MethodGet, func() {
		go func() {
			_, err := r.Pay(t.Context(), "a", slow, challenged, quick)
			first <- err
		}()
		select {
		case <-shown:
		case err := <-first:
			t.Fatalf("the first Pay: got %v, want a challenge", err)
		}
	}))
	_, err := second.Pay(t.Context(), "a", r.passing(), challenged, quick)
	close(answered)
	wantError(t, err, checkout.ErrNeedsBuyer)
	testkit.Must(0, <-first)(t)
	r.want("a", purchase.StatePlaced, guide)
}

func TestFrameBesideAnEarlierDeclineIsNoLink(t *testing.T) {
	decline := map[string]any{"type": "error", "code": "payment_failed", "severity": "recoverable", "content": "The first card was declined."}
	for name, c := range map[string]struct {
		isExclusive bool
		wallet      func(*rig) *payment.Wallet
		wantErr     error
		wantState   purchase.State
		wantUsed    int64
	}{
		"an exclusive ledger pays":          {true, (*rig).passing, nil, purchase.StatePlaced, guide},
		"a second decline frees the budget": {false, (*rig).failing, checkout.ErrNotPlaced, purchase.StateOpen, 0},
	} {
		t.Run(name, func(t *testing.T) {
			r := newFramedRig(t)
			_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenDecline402))
			wantError(t, err, checkout.ErrNotPlaced)
			ledger := r.replica(func(cfg *purchase.Config) { cfg.ExclusiveHandOff = c.isExclusive }, r.editing(func(co map[string]any) {
				if messages, _ := co["messages"].([]any); co["status"] != "completed" {
					co["messages"] = append(messages, decline)
				}
			}))
			_, err = ledger.Pay(t.Context(), "a", c.wallet(r), challenged)
			wantError(t, err, c.wantErr)
			r.want("a", c.wantState, c.wantUsed)
		})
	}
}

func TestChallengeThatFailsAfterACrashFreesTheBudget(t *testing.T) {
	r := newFramedRig(t)
	func() {
		defer func() { _ = recover() }()
		_, _ = r.Pay(t.Context(), "a", r.wallet(func(*payment.Challenge) error { panic("the replica dies") }), challenged)
	}()
	_, err := r.replica().Pay(t.Context(), "a", r.failing(), challenged)
	wantError(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
	r.sweep()
	r.want("a", purchase.StateOpen, 0)
}

// A dry run records nothing, so nobody would follow a buyer who paid on the page.
func TestDryRunPresentsNoChallenge(t *testing.T) {
	r := newRig(t)
	r.open("a")
	ledger := r.replica(r.editing(func(co map[string]any) {
		co["status"] = "requires_escalation"
		co["messages"] = []any{map[string]any{"type": "error", "code": "requires_3ds", "severity": "requires_buyer_input", "content": "Verify."}}
	}))
	shown := 0
	_, _ = ledger.Pay(t.Context(), "a", r.wallet(func(*payment.Challenge) error {
		shown++
		return errors.New("the tab was closed")
	}), challenged, ucp.WithDryRun(func(*http.Request) {}))
	if shown != 0 {
		t.Errorf("challenges shown: got %d, want 0", shown)
	}
	r.want("a", purchase.StateOpen, 0)
}

func TestPageOfAnAcceptedPaymentIsRecorded(t *testing.T) {
	// failPage has the reply say that the payment is in progress, and the reads ask for the buyer.
	failPage := func(r *rig) *checkout.Checkout {
		co, replied := r.open("a"), false
		ledger := r.replica(r.editing(func(co map[string]any) {
			if co["status"] == "requires_escalation" && !replied {
				co["status"], replied = "complete_in_progress", true
			}
		}))
		_, _ = ledger.Pay(r.t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
			r.business.FailChallenge(c.URL)
			return nil
		}), challenged)
		return co
	}
	t.Run("the buyer pays there with another card", func(t *testing.T) {
		r := newRig(t)
		testkit.Must(r.business.PayOnPage(failPage(r).ID))(t)
		r.sweep()
		r.want("a", purchase.StatePlaced, guide)
	})
	t.Run("an exclusive ledger sends nothing more", func(t *testing.T) {
		r := newRig(t)
		failPage(r)
		_, _ = r.replica(exclusive).Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
		r.wantSends(1)
	})
}

func TestOldErrorEndsNoChallenge(t *testing.T) {
	r := newFramedRig(t)
	old := map[string]any{"type": "error", "code": "invalid", "path": "$.discounts", "severity": "recoverable", "content": "No such code."}
	ledger := r.replica(r.editing(func(co map[string]any) {
		messages, _ := co["messages"].([]any)
		co["messages"] = append(messages, old)
	}))
	p, _ := ledger.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		if c.Kind == payment.ChallengeThreeDS {
			r.business.SetPrice("guide", 4_00)
		}
		return nil
	}), challenged, quick)
	testkit.Must(r.business.PayOnPage(p.Checkout.ID))(t) // as if the challenge placed the order, late
	r.sweep()
	r.want("a", purchase.StatePlaced, 4_32)
}

func TestThrottleThatALaterCheckConfirmsEndsNoChallenge(t *testing.T) {
	for name, c := range map[string]struct {
		retryAfter time.Duration
		spoilRead  func(r *rig, leave func())
	}{
		"the read fails": {0, func(r *rig, _ func()) {
			r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusTooManyRequests, Times: -1})
		}},
		"the caller leaves": {time.Second, func(_ *rig, leave func()) { leave() }},
	} {
		t.Run(name, func(t *testing.T) {
			r := newFramedRig(t)
			ctx, leave := context.WithCancel(t.Context())
			defer leave()
			throttled := false
			ledger := r.replica(r.onReply(func(_ *http.Request, resp *http.Response) {
				if resp != nil && resp.StatusCode == http.StatusTooManyRequests && !throttled {
					throttled = true
					c.spoilRead(r, leave)
				}
			}))
			_, err := ledger.Pay(ctx, "a", r.wallet(func(shown *payment.Challenge) error {
				r.business.PassChallenge(shown.URL)
				if shown.Kind == payment.ChallengeThreeDS {
					r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusTooManyRequests, RetryAfter: c.retryAfter, Times: -1})
				}
				return nil
			}), challenged, quick)
			if !throttled {
				t.Fatalf("got %v, want a throttled completion", err)
			}
			r.business.ClearFaults()
			testkit.Must(r.Check(t.Context(), "a"))(t)
			p := r.want("a", purchase.StateHandedOff, guide)

			testkit.Must(r.business.PayOnPage(p.Checkout.ID))(t) // as if the challenge placed the order, late
			r.store.expire(t)                                    // which ends any pause
			r.sweep()
			r.want("a", purchase.StatePlaced, guide)
		})
	}
}

func TestPriceThatRisesBetweenFramesIsHeldAndNotChallenged(t *testing.T) {
	r := newFramedRig(t)
	id := r.want("a", purchase.StateOpen, 0).Checkout.ID
	shown := 0
	_, err := r.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		shown++
		r.business.PassChallenge(c.URL)
		return r.business.ChangeOnPage(id, "guide", 3)
	}), challenged, quick)
	wantError(t, err, checkout.ErrNeedsBuyer, checkout.ErrTermsChanged)
	if shown != 1 {
		t.Errorf("challenges shown: got %d, want 1", shown)
	}
	r.want("a", purchase.StateHandedOff, 3*guide)
}

// accept is open, and has the business accept a payment for which later reads ask
// for the buyer. With warns, the messages that ask for them are there from the start.
func (r *rig) accept(warns bool) *checkout.Checkout {
	co := r.open("a")
	_, err := r.replica(r.editing(func(co map[string]any) {
		if co["status"] == "requires_escalation" {
			if co["status"] = "complete_in_progress"; !warns {
				delete(co, "messages")
			}
		}
	})).Complete(r.t.Context(), "a", pay(ucptest.TokenChallenge), quick)
	wantError(r.t, err, checkout.ErrPending)
	return co
}

func TestSpentBudgetFreesNoAcceptedPayment(t *testing.T) {
	r := newRig(t)
	co, other := r.accept(false), r.handOff("b")
	testkit.Must(0, r.business.ChangeOnPage(other.ID, "guide", 3))(t)
	testkit.Must(r.business.PayOnPage(other.ID))(t)
	testkit.Must(r.Check(t.Context(), "b"))(t)
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenChallenge), quick)
	wantError(t, err, checkout.ErrNeedsBuyer, checkout.ErrOverLimit)
	r.want("a", purchase.StateHandedOff, 4*guide)

	testkit.Must(r.business.PayOnPage(co.ID))(t) // as if the buyer approved in their bank's app
	r.sweep()
	r.want("a", purchase.StatePlaced, 4*guide)
}

func showInProgress(co map[string]any) {
	co["status"] = "complete_in_progress"
	delete(co, "messages")
}

// A check sees the completion in progress, its reply is lost, and the business then asks for the page.
func TestPageIsCountedAfterACheckOverlapsALostReply(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Applied: true, Status: http.StatusGatewayTimeout})
	ledger := r.replica(exclusive, r.afterFirst(http.MethodPost, func() {
		testkit.Must(r.replica(r.editing(showInProgress)).Check(t.Context(), "a"))(t)
	}))
	_, err := ledger.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		r.business.FailChallenge(c.URL)
		return nil
	}), challenged, quick)
	wantError(t, err, ucp.ErrPaymentDeclined)
	r.sweep()
	r.want("a", purchase.StateHandedOff, guide)

	_, err = ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
	wantError(t, err, purchase.ErrConflict)
	r.wantSends(1)

	testkit.Must(r.business.PayOnPage(co.ID))(t) // with another card
	r.sweep()
	r.want("a", purchase.StatePlaced, guide)
}

// The second call reads the demand for the page while the first records that its payment is in progress.
func TestNoPageIsShownByAPayThatAnEarlierCallOvertakes(t *testing.T) {
	r := newRig(t)
	r.open("a")
	replied, read, first := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	announce := sync.OnceFunc(func() { close(replied) })
	slow := r.replica(r.editing(func(co map[string]any) {
		if co["status"] == "requires_escalation" {
			announce()
			<-read
			showInProgress(co)
		}
	}))
	go func() {
		defer announce()
		_, err := slow.Complete(t.Context(), "a", pay(ucptest.TokenChallenge), quick)
		first <- err
	}()
	<-replied
	finishFirst := sync.OnceValue(func() error {
		close(read)
		return <-first
	})
	ledger := r.replica(r.afterFirst(http.MethodGet, func() { _ = finishFirst() }))
	_, err := ledger.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		t.Errorf("got a challenge of kind %s, want none", c.Kind)
		return nil
	}), challenged, quick)
	wantError(t, err, checkout.ErrPending)
	wantError(t, finishFirst(), checkout.ErrPending)
	r.wantSends(1)
	r.want("a", purchase.StateUnsettled, guide)
}

func TestNoChallengeIsShownOnceThePurchaseIsClosed(t *testing.T) {
	for name, c := range map[string]struct {
		style      ucptest.Option
		storeFails bool
	}{
		"during the completion":     {style: ucptest.WithThreeDS()},
		"before the completion":     {style: ucptest.WithThreeDSBeforeCompletion()},
		"the store then fails once": {style: ucptest.WithThreeDSBeforeCompletion(), storeFails: true},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRigOn(t, negotiate.Config{PaymentAuthentication: true}, c.style)
			r.open("a")
			shown, failed := 0, false
			_, err := r.Pay(t.Context(), "a", r.wallet(func(challenge *payment.Challenge) error {
				if shown++; shown == 1 {
					testkit.Must(r.replica().Settle(t.Context(), "a", purchase.Settlement{NotPlaced: true}))(t)
					r.store.failWith(func(call int) (bool, bool) {
						failed = c.storeFails
						return c.storeFails && call == 1, false
					})
				}
				r.business.PassChallenge(challenge.URL)
				return nil
			}), challenged, quick)
			wantError(t, err, checkout.ErrOutcomeUnknown)
			if failed != c.storeFails {
				t.Errorf("the store failed: got %t, want %t", failed, c.storeFails)
			}
			if shown != 1 {
				t.Errorf("challenges shown: got %d, want 1", shown)
			}
			if got := len(r.business.Charges()); got != 0 {
				t.Errorf("charges: got %d, want 0", got)
			}
			r.want("a", purchase.StateClosed, 0)
		})
	}
}

// After the challenge, the completion is refused for its attribution, and a new price stops the repeat without it.
func TestPrivacyRefusalEndsNoChallenge(t *testing.T) {
	r := newRigOn(t, negotiate.Config{PaymentAuthentication: true}, ucptest.WithThreeDSBeforeCompletion(), ucptest.WithAffiliateAttribution())
	co := r.open("a")
	const afterChallenge = 3 // the first two completions each ask for a frame
	ledger := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost && len(r.exchanges("complete_checkout")) == afterChallenge {
			refuse(resp, "pii_not_allowed")
			r.business.SetPrice("guide", 4_00)
		}
	}))
	req := challenged
	req.Complete.AffiliateAttribution = &ucp.AffiliateAttribution{Provider: "network.example", PublisherID: "birthday-gifts"}
	_, err := ledger.Pay(t.Context(), "a", r.passing(), req, quick)
	wantError(t, err, checkout.ErrTermsChanged)
	r.wantSends(afterChallenge)
	r.want("a", purchase.StateHandedOff, guide)

	testkit.Must(r.business.PayOnPage(co.ID))(t) // as if the challenge placed the order, late
	r.sweep()
	r.want("a", purchase.StatePlaced, 4_32)
}

// An earlier card was declined. The reply asks for a frame, and the next read still shows that request in progress.
func TestLaggingReadBeforeAFrameBlocksNoLaterPay(t *testing.T) {
	r := newFramedRig(t)
	sent, lagged := false, false
	ledger := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		switch {
		case req.Method == http.MethodPost:
			sent = true
		case !sent:
			r.editReply(resp, showDeclined)
		case !lagged:
			lagged = true
			r.editReply(resp, func(co map[string]any) {
				showInProgress(co)
				delete(co, "actions")
			})
		}
	}))
	_, _ = ledger.Pay(t.Context(), "a", r.passing(), challenged, quick)
	r.sweep()
	if _, err := r.Pay(t.Context(), "a", r.passing(), challenged, quick, checkout.WithResend()); err != nil {
		t.Errorf("a later Pay: got %v, want nil", err)
	}
	r.want("a", purchase.StatePlaced, guide)
}

// The price rises between the read and the send. The business accepts the payment, and asks for 3-D Secure.
func TestNoChallengeIsShownAboveTheBudget(t *testing.T) {
	for name, completesFirst := range map[string]bool{"by the call that sent it": false, "by a later call": true} {
		t.Run(name, func(t *testing.T) {
			r := newRigOn(t, negotiate.Config{PaymentAuthentication: true}, ucptest.WithThreeDS())
			r.open("a")
			ledger := r.replica(r.afterFirst(http.MethodGet, func() { r.business.SetPrice("guide", 50_00) }))
			if completesFirst {
				_, _ = ledger.Complete(t.Context(), "a", pay(ucptest.TokenChallenge), quick)
			}
			_, err := ledger.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
				t.Errorf("got a challenge of kind %s, want none", c.Kind)
				r.business.PassChallenge(c.URL)
				return nil
			}), challenged, quick)
			wantError(t, err, checkout.ErrOverLimit)
			r.wantSends(1)
		})
	}
}
