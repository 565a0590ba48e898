package payment_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

var challenged = payment.With(by(processor, ucptest.CardChallenge))

// styles are the ways in which a business asks for 3-D Secure.
var styles = map[string]struct {
	option             ucptest.Option
	shown, completions int
}{
	"in progress": {ucptest.WithThreeDS(), 2, 1},
	"beforehand":  {ucptest.WithThreeDSBeforeCompletion(), 2, 2},
	"page":        {ucptest.WithVersion(ucp.Version20260408), 1, 2},
}

func TestChallengeThroughContinueURL(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		r := newRig(t, ucptest.WithVersion(v), ucptest.WithTransports(transport))
		for _, name := range patterns { // the platform's token is spent by the first completion
			testkit.Must(r.pay(by(name, ucptest.CardChallenge)))(t)
		}
		if r.expect(6, 3); len(r.shown) != 3 || r.shown[0].Kind != payment.ChallengePage {
			t.Errorf("shown %v", r.shown)
		}
	})
}

func TestChallenges(t *testing.T) {
	for name, style := range styles {
		t.Run(name+"/passed", func(t *testing.T) {
			r := newRig(t, style.option)
			co := testkit.Must(r.wallet.Pay(t.Context(), r.shop, r.checkout(), challenged))(t)
			if r.expect(style.completions, 1); len(r.shown) != style.shown || co.Changes != nil {
				t.Errorf("shown %v, changes %v", r.shown, co.Changes)
			}
		})
		t.Run(name+"/refused by the bank", func(t *testing.T) {
			r := newRig(t, style.option)
			r.finish = func(_ context.Context, c *payment.Challenge) error { r.business.FailChallenge(c.URL); return nil }
			_, err := r.wallet.Pay(t.Context(), r.shop, r.checkout(), challenged)
			wantError(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
			r.expect(1, 0)
		})
		t.Run(name+"/timed out", func(t *testing.T) {
			r := newRig(t, style.option)
			r.cfg.ChallengeTimeout, r.cfg.CollectionTimeout = time.Millisecond, time.Millisecond
			r.rebuild()
			r.finish = func(ctx context.Context, _ *payment.Challenge) error { <-ctx.Done(); return ctx.Err() }
			_, err := r.wallet.Pay(t.Context(), r.shop, r.checkout(), challenged)
			wantError(t, err, checkout.ErrNeedsBuyer, context.DeadlineExceeded)
			r.expect(1, 0)
		})
		t.Run(name+"/no presenter", func(t *testing.T) {
			r := newRig(t, style.option)
			r.cfg.Present = nil
			r.rebuild()
			_, err := r.wallet.Pay(t.Context(), r.shop, r.checkout(), challenged)
			wantError(t, err, checkout.ErrNeedsBuyer)
			r.expect(1, 0)
		})
		for fault, f := range map[string]ucptest.Fault{"dropped": {Drop: true, Applied: true}, "502": {Status: http.StatusBadGateway, Applied: true}} {
			t.Run(name+"/never sent again once "+fault, func(t *testing.T) {
				r := newRig(t, style.option)
				f.Operation = "complete_checkout"
				r.business.Inject(f)
				_, err := r.wallet.Pay(t.Context(), r.shop, r.checkout(), challenged, checkout.WithPollTimeout(time.Millisecond))
				if style.completions == 2 {
					wantError(t, err, checkout.ErrOutcomeUnknown)
				} else if err != nil {
					t.Error(err)
				}
				r.expect(1, 2-style.completions)
			})
		}
	}
}

func TestTermsAreCheckedAfterAChallenge(t *testing.T) {
	// On a page, unlike in a frame, the buyer may still finish.
	for style, outcome := range map[string]error{"page": checkout.ErrNeedsBuyer, "beforehand": checkout.ErrNotPlaced} {
		r := newRig(t, styles[style].option)
		r.finish = func(_ context.Context, c *payment.Challenge) error {
			r.business.PassChallenge(c.URL)
			r.business.SetPrice("guide", 900)
			return nil
		}
		_, err := r.wallet.Pay(t.Context(), r.shop, r.checkout(), challenged, checkout.WithoutRecheck())
		if wantError(t, err, outcome, checkout.ErrTermsChanged); style == "page" && strings.Contains(err.Error(), "not placed") {
			t.Errorf("got %v", err)
		}
		r.expect(1, 0)
	}
}

func TestProcessorTokensAreSingleUse(t *testing.T) {
	for reusable, want := range map[bool]int{false: 2, true: 1} {
		r := newRig(t)
		cfg := r.processorConfig()
		cfg.Reusable = reusable
		r.rebuild(testkit.Must(payment.NewProcessor(cfg))(t))
		testkit.Must(r.wallet.Pay(t.Context(), r.shop, r.checkout(), challenged))(t)
		if got := len(r.sent("tokenize")); got != want {
			t.Errorf("reusable %v: %d tokenizations, want %d", reusable, got, want)
		}
	}
}

func TestOutstandingActionsComeFirst(t *testing.T) {
	r := newRig(t, ucptest.WithThreeDSBeforeCompletion())
	present := r.cfg.Present
	r.cfg.Present = nil
	r.rebuild()
	co, _ := r.wallet.Pay(t.Context(), r.shop, r.checkout(), challenged) // leaves it open, with an action
	_, err := r.wallet.Pay(t.Context(), r.shop, co, challenged)
	wantError(t, err, checkout.ErrNeedsBuyer)
	r.expect(1, 0)

	r.cfg.Present = present
	r.rebuild()
	r.finish = func(_ context.Context, c *payment.Challenge) error {
		r.expect(1, 0)
		r.business.PassChallenge(c.URL)
		return nil
	}
	testkit.Must(r.wallet.Pay(t.Context(), r.shop, co, challenged))(t)
	if r.expect(2, 1); len(r.shown) != 2 {
		t.Errorf("shown %v", r.shown)
	}
}

func TestOtherEscalationsAreLeftToTheCaller(t *testing.T) {
	r := newRig(t)
	co := testkit.Must(checkout.NewClient(r.shop).Create(t.Context(), checkout.Request{LineItems: []ucp.LineItem{{Item: ucp.Item{ID: "liqueur"}, Quantity: 1}}}))(t)
	_, err := r.wallet.Pay(t.Context(), r.shop, co, challenged)
	if wantError(t, err, checkout.ErrNeedsBuyer); r.shown != nil {
		t.Errorf("shown %v", r.shown)
	}
}

func TestActionRunsOnce(t *testing.T) {
	r := newRig(t, ucptest.WithThreeDS())
	r.finish = func(context.Context, *payment.Challenge) error { return nil } // "done" proves nothing
	brief := checkout.WithPollTimeout(time.Millisecond)
	co, err := r.wallet.Pay(t.Context(), r.shop, r.checkout(), challenged, brief)
	wantError(t, err, checkout.ErrNeedsBuyer)
	co, err = r.wallet.Pay(t.Context(), r.shop, co, challenged, brief)
	if wantError(t, err, checkout.ErrNeedsBuyer); len(r.shown) != 1 {
		t.Fatalf("shown %v", r.shown)
	}
	r.business.PassChallenge(r.shown[0].URL)
	r.finish = nil
	testkit.Must(r.wallet.Resume(t.Context(), r.shop, co))(t)
	r.expect(1, 1)
}

func TestActionFromAnotherOriginIsDeclined(t *testing.T) {
	for _, origins := range []map[string][]string{nil, {processor: {"https://3ds.psp.example"}, platform: {payment.BusinessOrigin}}} {
		r := newRig(t, ucptest.WithThreeDS())
		r.cfg.ActionOrigins = origins
		r.rebuild()
		_, err := r.wallet.Pay(t.Context(), r.shop, r.checkout(), challenged)
		wantError(t, err, checkout.ErrNeedsBuyer, payment.ErrActionDeclined)
		if e, _ := errors.AsType[*ucp.Error](err); r.shown != nil || e.ContinueURL == "" {
			t.Errorf("shown %v, continue_url %q", r.shown, e.ContinueURL)
		}
	}
}

func TestReceive(t *testing.T) {
	const (
		bank  = "https://bank.example"
		ready = `{"jsonrpc":"2.0","id":7,"method":"action.ready","params":{"id":"a","version":"2026-08-25"}}`
		done  = `{"jsonrpc":"2.0","method":"action.done","params":{"id":"a","more":1}}`
	)
	type step struct {
		origin, message, reply string
		done, failed           bool
	}
	accepted := step{bank, ready, `{"jsonrpc":"2.0","id":7,"result":{}}`, false, false}
	for name, steps := range map[string][]step{
		"done": {
			{origin: bank, message: done}, {origin: "https://other.example", message: ready}, {origin: bank, message: "["}, accepted,
			{origin: bank, message: strings.Replace(done, `"a"`, `"b"`, 1)}, {bank, done, "", true, false}, {origin: bank, message: done},
		},
		"error":         {accepted, {bank, strings.Replace(done, "done", "error", 1), "", true, true}},
		"other version": {{bank, strings.Replace(ready, "08-25", "04-08", 1), `"status":"error"`, true, true}},
	} {
		c := payment.Challenge{Origins: []string{bank}, ActionID: "a", Version: ucp.Version20260825}
		for i, s := range steps {
			reply, done, err := c.Receive(s.origin, []byte(s.message))
			if !strings.Contains(string(reply), s.reply) || (reply == nil) != (s.reply == "") || done != s.done || (err != nil) != s.failed {
				t.Errorf("%s, step %d: got %s, %v, %v", name, i, reply, done, err)
			}
		}
	}
}

// A challenge can itself place the order.
func TestFrameIsNotShownForOtherTerms(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		limit := checkout.WithSpendingLimit(ucp.Money{Amount: 600, Currency: "USD"})
		s.complete = func() string { return s.show(withActions(pageCheckout("incomplete", 500), payment.ChallengeThreeDS)) }
		_, err := testkit.Must(payment.NewWallet(payment.Config{}))(t).Pay(t.Context(), s.shop, s.reviewed, payment.With(payment.Token(ucptest.HandlerName, pageToken)), limit)
		wantError(t, err, checkout.ErrNeedsBuyer)

		s.show(withActions(pageCheckout("incomplete", 9000), payment.ChallengeThreeDS))
		_, err = s.pay(limit)
		wantError(t, err, checkout.ErrNeedsBuyer, checkout.ErrTermsChanged)
		s.expect(1, 0)
	})
}

func TestEveryActionComesFirstBesideAnEarlierDecline(t *testing.T) {
	declined := pageCheckout("incomplete", 500, oldDecline)
	onStage(t, withActions(declined, payment.ChallengeCollection, payment.ChallengeThreeDS), func(t *testing.T, s *stage) {
		s.present = func(c *payment.Challenge) {
			if s.show(declined); c.Kind == payment.ChallengeCollection {
				s.show(withActions(declined, payment.ChallengeThreeDS))
			}
		}
		s.complete = func() string {
			s.expect(1, 2)
			return pageOrder
		}
		testkit.Must(s.pay())(t)
	})
}

func TestCheckoutThatMovesOnBeforeAChallengeKeepsItsOutcome(t *testing.T) {
	frame, page := withActions(pageCheckout("incomplete", 500), payment.ChallengeThreeDS), pageCheckout("requires_escalation", 500, needsBank)
	for name, c := range map[string]struct {
		reply, read string
		want        error
	}{
		"placed at another total":      {frame, strings.Replace(pageOrder, "500", "540", 1), nil},
		"in progress at another total": {frame, pageCheckout("complete_in_progress", 540), checkout.ErrPending},
		"canceled before a frame":      {frame, pageCheckout("canceled", 0), checkout.ErrNotPlaced},
		"canceled before a page":       {page, pageCheckout("canceled", 0), checkout.ErrNotPlaced},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := pageScript{
				before: pageCheckout("ready_for_complete", 500, oldDecline), // which makes the wallet read before the challenge
				reply:  c.reply, during: c.read, after: c.read,
			}.pay(t)
			if !errors.Is(err, c.want) {
				t.Errorf("got %v, want %v", err, c.want)
			}
		})
	}
}

func TestChallengeOfARepeatedPaymentIsNotWaitedOut(t *testing.T) {
	r := newRig(t, styles["page"].option)
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Drop: true})
	co, request, quick := r.checkout(), payment.With(payment.Token(ucptest.HandlerName, ucptest.TokenChallenge)), checkout.WithPollTimeout(time.Millisecond)
	for range 2 {
		co, _ = r.wallet.Pay(t.Context(), r.shop, co, request, quick)
	}
	if got, want := checkout.Triage(co).Next, checkout.NextHandOff; got != want {
		t.Errorf("next step: got %q, want %q", got, want)
	}
}

func TestFrameAfterACompletionIsNotShownForOtherTerms(t *testing.T) {
	ready := pageCheckout("ready_for_complete", 500)
	onStage(t, withActions(ready, payment.ChallengeCollection), func(t *testing.T, s *stage) {
		s.complete = func() string { return s.show(withActions(pageCheckout("incomplete", 9000), payment.ChallengeThreeDS)) }
		s.present = func(*payment.Challenge) { s.show(ready) }
		_, err := s.pay()
		wantError(t, err, checkout.ErrNeedsBuyer, checkout.ErrTermsChanged)
		s.expect(1, 1)
	})
}

func TestFrameAfterAFrameAndAPageIsNotShownForOtherTerms(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string {
			return s.show(withActions(pageCheckout("complete_in_progress", 500), payment.ChallengeCollection))
		}
		after := map[payment.ChallengeKind]string{
			payment.ChallengeCollection: pageCheckout("requires_escalation", 500, needsBank),
			payment.ChallengePage:       withActions(pageCheckout("incomplete", 9000), payment.ChallengeThreeDS),
			payment.ChallengeThreeDS:    strings.Replace(pageOrder, "500", "9000", 1),
		}
		s.present = func(c *payment.Challenge) { s.show(after[c.Kind]) }
		_, err := s.pay()
		wantError(t, err, checkout.ErrNeedsBuyer, checkout.ErrTermsChanged)
		s.expect(1, 2)
	})
}

func TestTriageWaitsBesideAnActionThatIsOlderThanThePayment(t *testing.T) {
	onStage(t, withActions(pageCheckout("requires_escalation", 500, needsBank), "com.example.verify"), func(t *testing.T, s *stage) {
		s.complete = func() string { return "{" } // cut short
		co, err := s.pay()
		wantError(t, err, checkout.ErrOutcomeUnknown)
		if got := checkout.Triage(co).Next; got != checkout.NextWait {
			t.Errorf("next step: got %q, want %q", got, checkout.NextWait)
		}
		s.expect(1, 0)
	})
}
