package payment_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func (r *rig) handleWith(acquire func() (string, error)) {
	r.rebuild(handlerFunc{processor, func(context.Context, payment.Offer) (*payment.Acquired, error) {
		token, err := acquire()
		return &payment.Acquired{Instrument: ucp.TokenInstrument("", token), SingleUse: true}, err
	}})
}

func TestNoInstrumentIsNoVerdictWithoutAReading(t *testing.T) {
	r := newRig(t)
	r.handleWith(func() (string, error) { return "", errors.New("the vault is down") })
	co := r.checkout()
	_, err := r.wallet.Pay(t.Context(), r.shop, co, payment.With())
	wantError(t, err, checkout.ErrNotPlaced)

	r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: 503, Times: -1})
	_, err = r.wallet.Pay(t.Context(), r.shop, co, payment.With(), checkout.WithoutRecheck())
	wantError(t, err, checkout.ErrOutcomeUnknown)
}

func TestSameKeySendsTheSameBytes(t *testing.T) {
	for name, source := range map[string]payment.Source{
		"a ready token":          payment.Token(ucptest.HandlerName, ucptest.TokenSuccess),
		"a handler's own tokens": {},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.handleWith(func() (string, error) { return rand.Text(), nil })
			r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Drop: true, Times: -1})
			co := r.checkout()
			for range 2 {
				_, err := r.wallet.Pay(t.Context(), r.shop, co, payment.With(source), ucp.WithIdempotencyKey("k"), checkout.WithPollTimeout(time.Millisecond))
				wantError(t, err, checkout.ErrOutcomeUnknown)
				if source.Handlers != nil {
					r.rebuild() // as after a restart
				}
			}
			if sent := r.sent("complete_checkout"); !bytes.Equal(sent[1].Body, sent[0].Body) {
				t.Errorf("the repeat is\n%s\nwant\n%s", sent[1].Body, sent[0].Body)
			}
		})
	}
}

func TestNoCredentialIsMadeAboveTheLimit(t *testing.T) {
	r := newRig(t, ucptest.WithPaymentTerms())
	r.handleWith(func() (string, error) {
		t.Error("the handler was asked")
		return "", nil
	})
	co := r.checkout()
	co.Payment.Terms[0].Schedules = slices.Repeat([]ucp.PaymentSchedule{{Type: ucp.ScheduleImmediate, Amount: 1 << 52}}, 2049)
	_, err := r.wallet.Pay(t.Context(), r.shop, co, payment.With(), checkout.WithSpendingLimit(ucp.Money{Amount: 20_00, Currency: "USD"}))
	wantError(t, err, checkout.ErrNotPlaced, checkout.ErrOverLimit)
	if due, known := payment.DueNow(co); known {
		t.Errorf("%v is due, want it unknown", due)
	}
}

func TestPayHoldsNothingDuringAChallenge(t *testing.T) {
	r := newRig(t, ucptest.WithThreeDS(), ucptest.WithoutIdempotency())
	co := r.checkout()
	r.finish = func(ctx context.Context, c *payment.Challenge) error {
		other := checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess))}
		_, err := checkout.NewClient(r.shop).Complete(ctx, co, other)
		wantError(t, err, checkout.ErrNeedsBuyer)
		r.business.PassChallenge(c.URL)
		return nil
	}
	testkit.Must(r.wallet.Pay(t.Context(), r.shop, co, payment.With(by(processor, ucptest.CardChallenge))))(t)
	if got := len(r.business.Charges()); got != 1 {
		t.Errorf("got %d charges, want 1", got)
	}
}

func TestOverlappingPaysChargeOnce(t *testing.T) {
	r := newRig(t, ucptest.WithoutIdempotency())
	platform := testkit.Platform(t, negotiate.Config{Network: testkit.SlowCompletions(100 * time.Millisecond)})
	r.shop = testkit.Must(platform.Connect(t.Context(), r.business.URL))(t)
	co := r.checkout()
	var calls sync.WaitGroup
	for range 3 {
		calls.Go(func() {
			if _, err := r.wallet.Pay(t.Context(), r.shop, co, payment.With(payment.Token(ucptest.HandlerName, ucptest.TokenSuccess))); err != nil {
				t.Error(err)
			}
		})
	}
	calls.Wait()
	r.expect(1, 1)
}

func TestPayTakesUpTheKeyThatAStoredCheckoutRemembers(t *testing.T) {
	r := newRig(t)
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Drop: true, Times: -1})
	co, request := r.checkout(), payment.With(payment.Token(ucptest.HandlerName, ucptest.TokenSuccess))
	for range 2 {
		co, _ = r.wallet.Pay(t.Context(), r.shop, co, request, checkout.WithPollTimeout(time.Millisecond))
		r.rebuild()
		r.shop = testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), r.business.URL))(t)
	}
	sent := r.sent("complete_checkout")
	if got, want := sent[1].Header.Get("Idempotency-Key"), sent[0].Header.Get("Idempotency-Key"); got != want {
		t.Errorf("the repeat has the key %q, want %q", got, want)
	}
}

func TestRepeatAfterAChallengeSendsTheSameBytes(t *testing.T) {
	r := newRig(t, ucptest.WithThreeDS())
	r.finish = func(_ context.Context, c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Drop: true, Times: -1})
		return nil
	}
	r.shop = testkit.Must(testkit.Platform(t, negotiate.Config{PaymentHandlers: r.wallet.Declarations()}).Connect(t.Context(), r.business.URL))(t)
	co := r.checkout()
	for range 2 {
		_, err := r.wallet.Pay(t.Context(), r.shop, co, payment.With(by(processor, ucptest.CardChallenge)),
			ucp.WithIdempotencyKey("k"), checkout.WithPollTimeout(time.Millisecond))
		wantError(t, err, checkout.ErrOutcomeUnknown)
	}
	sent := r.sent("complete_checkout")
	if got, want := sent[2].Header.Get("Idempotency-Key"), sent[1].Header.Get("Idempotency-Key"); got != want {
		t.Errorf("the repeat has the key %q, want %q", got, want)
	}
	if !bytes.Equal(sent[2].Body, sent[1].Body) {
		t.Errorf("the repeat is\n%s\nwant\n%s", sent[2].Body, sent[1].Body)
	}
}

func TestOverlappingCallsUnderOneKeySendTheSameBytes(t *testing.T) {
	r := newRig(t, ucptest.WithTransports(ucp.TransportREST))
	platform := testkit.Platform(t, negotiate.Config{PaymentHandlers: r.wallet.Declarations(), Network: testkit.SlowCompletions(200 * time.Millisecond)})
	r.shop = testkit.Must(platform.Connect(t.Context(), r.business.URL))(t)
	co := r.checkout()
	var clicks sync.WaitGroup
	for range 2 {
		clicks.Go(func() {
			_, err := r.wallet.Pay(t.Context(), r.shop, co, payment.With(by(processor, ucptest.CardDecline)), ucp.WithIdempotencyKey("attempt-1"))
			wantError(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
		})
	}
	clicks.Wait()
	testkit.Must(r.wallet.Pay(t.Context(), r.shop, co, payment.With(by(processor, ucptest.CardSuccess))))(t)
}

func TestUnsentCredentialDoesNotReplaceALaterChoice(t *testing.T) {
	r := newRig(t, ucptest.WithTransports(ucp.TransportREST))
	choice := "first_card"
	r.handleWith(func() (string, error) { return choice, nil })
	co, key := r.checkout(), ucp.WithIdempotencyKey("k")
	r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: 503, Times: -1})
	_, err := r.wallet.Pay(t.Context(), r.shop, co, payment.With(), key)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.expect(0, 0)

	r.business.ClearFaults()
	choice = "second_card"
	_, _ = r.wallet.Pay(t.Context(), r.shop, co, payment.With(), key)
	if got := r.sent("complete_checkout")[0].Body; !bytes.Contains(got, []byte(choice)) {
		t.Errorf("got %s, want %q in it", got, choice)
	}
}

func TestKeyOfAnUnsentPaymentCanPayForNewTerms(t *testing.T) {
	r := newRig(t)
	co, key, request := r.checkout(), ucp.WithIdempotencyKey("k"), payment.With(payment.Token(ucptest.HandlerName, ucptest.TokenSuccess))
	r.business.SetPrice("guide", 900)
	co, err := r.wallet.Pay(t.Context(), r.shop, co, request, key)
	wantError(t, err, checkout.ErrNotPlaced, checkout.ErrTermsChanged)
	testkit.Must(r.wallet.Pay(t.Context(), r.shop, co, request, key))(t)
	r.expect(1, 1)
}

func TestPlacedOrdersDoNotCrowdOutAPaymentInDoubt(t *testing.T) {
	const remembered = 1024 // payments, by a wallet
	ready := pageCheckout("ready_for_complete", 500)
	onStage(t, ready, func(t *testing.T, s *stage) {
		acquired := 0
		s.wallet = testkit.Must(payment.NewWallet(payment.Config{
			Handlers: []payment.Handler{handlerFunc{ucptest.HandlerName, func(context.Context, payment.Offer) (*payment.Acquired, error) {
				acquired++
				return &payment.Acquired{Instrument: ucp.TokenInstrument("", rand.Text()), SingleUse: true}, nil
			}}},
			Present: func(context.Context, *payment.Challenge) error {
				s.show(pageOrder)
				return nil
			},
		}))(t)
		doubted := s.reviewed
		loseReply := func() {
			s.show(ready)
			s.complete = func() string { return "" }
			_, err := s.wallet.Pay(t.Context(), s.shop, doubted, payment.With(), ucp.WithIdempotencyKey("k"))
			wantError(t, err, checkout.ErrOutcomeUnknown)
		}
		loseReply()
		s.complete = func() string { return s.show(pageCheckout("requires_escalation", 500, needsBank)) }
		for i := range remembered {
			s.show(ready)
			s.reviewed = testkit.Must(checkout.NewClient(s.shop).Get(t.Context(), fmt.Sprint("other_", i)))(t)
			testkit.Must(s.pay(ucp.WithIdempotencyKey(s.reviewed.ID)))(t)
		}
		if loseReply(); acquired != 1 {
			t.Errorf("credentials acquired for the payment in doubt: got %d, want 1", acquired)
		}
	})
}

func TestKeyCanPayForTermsThatChangedDuringAPage(t *testing.T) {
	r := newRig(t, styles["page"].option, ucptest.WithoutIdempotency())
	r.finish = func(_ context.Context, c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		r.business.SetPrice("guide", 900)
		return nil
	}
	key, request := ucp.WithIdempotencyKey("k"), payment.With(payment.Token(ucptest.HandlerName, ucptest.TokenChallenge))
	co, err := r.wallet.Pay(t.Context(), r.shop, r.checkout(), request, key)
	wantError(t, err, checkout.ErrNeedsBuyer, checkout.ErrTermsChanged)
	testkit.Must(r.wallet.Pay(t.Context(), r.shop, co, request, key))(t)
	r.expect(2, 1)
}

func TestRepeatUnderTheSameKeyPaysOnceThePageIsPassed(t *testing.T) {
	r := newRig(t, styles["page"].option)
	r.finish = func(context.Context, *payment.Challenge) error { return errors.New("the tab was closed") }
	reviewed, key := r.checkout(), ucp.WithIdempotencyKey("k")
	_, err := r.wallet.Pay(t.Context(), r.shop, reviewed, challenged, key)
	wantError(t, err, checkout.ErrNeedsBuyer)

	r.finish = nil
	if co, err := r.wallet.Pay(t.Context(), r.shop, reviewed, challenged, key); err != nil || co.Order == nil {
		t.Errorf("got %v and %v, want the order", co, err)
	}
	r.expect(2, 1)
}

func TestHandlerIsAskedOnceForNewTermsUnderTheSameKey(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string {
			if s.sends > 1 {
				return pageOrder
			}
			return s.show(pageCheckout("requires_escalation", 540, needsBank))
		}
		acquired := 0
		wallet := testkit.Must(payment.NewWallet(payment.Config{
			Handlers: []payment.Handler{handlerFunc{ucptest.HandlerName, func(context.Context, payment.Offer) (*payment.Acquired, error) {
				acquired++
				return &payment.Acquired{Instrument: ucp.TokenInstrument("", rand.Text())}, nil
			}}},
		}))(t)
		for range 2 {
			acquired = 0
			s.reviewed, _ = wallet.Pay(t.Context(), s.shop, s.reviewed, payment.With(), ucp.WithIdempotencyKey("k"))
		}
		if acquired != 1 {
			t.Errorf("credentials acquired for the new terms: got %d, want 1", acquired)
		}
	})
}

func TestKeySendsTheSameBytesAfterAnotherKey(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string { return "" } // the reply is lost
		wallet := testkit.Must(payment.NewWallet(payment.Config{
			Handlers: []payment.Handler{handlerFunc{ucptest.HandlerName, func(context.Context, payment.Offer) (*payment.Acquired, error) {
				return &payment.Acquired{Instrument: ucp.TokenInstrument("", rand.Text()), SingleUse: true}, nil
			}}},
		}))(t)
		for _, key := range []string{"k1", "k2", "k1"} {
			_, err := wallet.Pay(t.Context(), s.shop, s.reviewed, payment.With(), ucp.WithIdempotencyKey(key))
			wantError(t, err, checkout.ErrOutcomeUnknown)
		}
		s.expect(3, 0)
		if got, want := s.bodies[len(s.bodies)-1], s.bodies[0]; got != want {
			t.Errorf("the repeat is\n%s\nwant\n%s", got, want)
		}
	})
}

// askThen has the first completion ask for the page, and answers later ones with reply.
func (s *stage) askThen(reply string) {
	s.complete = func() string {
		if s.sends == 1 {
			return s.show(pageCheckout("requires_escalation", 500, needsBank))
		}
		return reply
	}
}

// leaveDuringPage pays, and gives up while the page is shown.
func (s *stage) leaveDuringPage(opts ...ucp.CallOption) {
	s.t.Helper()
	ctx, leave := context.WithCancel(s.t.Context())
	defer leave()
	s.present = func(*payment.Challenge) { leave() }
	_, _ = s.wallet.Pay(ctx, s.shop, s.reviewed, payment.With(payment.Token(ucptest.HandlerName, pageToken)), opts...)
	s.expect(1, 1)
}

const cutReply = `{"id":"chk_1","sta`

func TestRepeatSendsNothingAfterItsPageOnceTheFirstCallHasSent(t *testing.T) {
	ready, key := pageCheckout("ready_for_complete", 500), ucp.WithIdempotencyKey("key-A")
	onStage(t, ready, func(t *testing.T, s *stage) {
		s.askThen(cutReply)
		passed, first := make(chan struct{}), make(chan error, 1)
		s.present = func(*payment.Challenge) { <-passed }
		go func() {
			_, err := s.pay(key)
			first <- err
		}()
		synctest.Wait()
		s.present = func(*payment.Challenge) {
			s.show(ready)
			close(passed)
			wantError(t, <-first, checkout.ErrOutcomeUnknown)
		}
		_, err := s.pay(key)
		wantError(t, err, checkout.ErrOutcomeUnknown)
		s.expect(2, 2)
	})
}

func TestRepeatSendsNothingAfterItsPageBesideAPaymentInDoubt(t *testing.T) {
	ready, key := pageCheckout("ready_for_complete", 500), ucp.WithIdempotencyKey("key-A")
	onStage(t, ready, func(t *testing.T, s *stage) {
		s.askThen(cutReply)
		s.leaveDuringPage(key)
		s.present = func(*payment.Challenge) {
			s.show(ready)
			otherCard := payment.With(payment.Token(ucptest.HandlerName, "tok_other_card"))
			_, err := s.wallet.Pay(t.Context(), s.shop, s.reviewed, otherCard, ucp.WithIdempotencyKey("key-B"))
			wantError(t, err, checkout.ErrOutcomeUnknown)
		}
		_, err := s.pay(key)
		wantError(t, err, checkout.ErrOutcomeUnknown)
		s.expect(2, 2)
	})
}

func TestRepeatSendsNothingAfterItsPageBesideAHeldPayment(t *testing.T) {
	ready, key := pageCheckout("ready_for_complete", 500), ucp.WithIdempotencyKey("key-A")
	asksAgain := pageCheckout("requires_escalation", 500, strings.Replace(needsBank, "Verify with", "Confirm again with", 1))
	onStage(t, ready, func(t *testing.T, s *stage) {
		s.askThen(pageOrder)
		s.leaveDuringPage(key)
		s.present = func(*payment.Challenge) {
			for _, read := range []string{pageCheckout("complete_in_progress", 500), asksAgain} {
				s.show(read)
				testkit.Must(checkout.NewClient(s.shop).Get(t.Context(), s.reviewed.ID))(t)
			}
			s.show(ready)
			s.placeSoon()
		}
		if co, err := s.pay(key); err != nil || co.Order == nil {
			t.Errorf("got %v and %v, want the order", co, err)
		}
		s.expect(1, 2)
	})
}

func TestErrorAfterAChallengeNamesWhatWasSent(t *testing.T) {
	ready, inProgress := pageCheckout("ready_for_complete", 500), pageCheckout("complete_in_progress", 500)
	framed, asks := withActions(inProgress, payment.ChallengeThreeDS), pageCheckout("requires_escalation", 500, needsBank)
	for name, c := range map[string]struct {
		script pageScript
		want   error
	}{
		"the payment is pending": {pageScript{before: ready, reply: framed, during: framed, after: inProgress}, checkout.ErrPending},
		"the reply was lost":     {pageScript{before: ready, reply: cutReply, during: asks, after: ready}, checkout.ErrOutcomeUnknown},
	} {
		t.Run(name, func(t *testing.T) {
			shown, err := c.script.pay(t, ucp.WithIdempotencyKey("key-A"))
			wantError(t, err, c.want)
			if e, ok := errors.AsType[*ucp.Error](err); ok && (e.IdempotencyKey != "key-A" || e.Attempts != 1) {
				t.Errorf("got the key %q and %d attempts, want key-A and 1", e.IdempotencyKey, e.Attempts)
			}
			if shown != 1 {
				t.Errorf("got %d challenges, want 1", shown)
			}
		})
	}
}
