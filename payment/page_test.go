package payment_test

import (
	"context"
	"errors"
	"fmt"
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

func TestEarlierDeclineIsNotTheResultOfAChallenge(t *testing.T) {
	declined, asks := pageCheckout("ready_for_complete", 500, oldDecline), pageCheckout("requires_escalation", 500, needsBank)
	asksBeside := pageCheckout("requires_escalation", 500, oldDecline, needsBank)
	refusesBeside := pageCheckout("incomplete", 500, oldDecline, `{"type":"error","code":"invalid","severity":"recoverable","content":"Still verifying."}`)
	for name, c := range map[string]struct {
		script pageScript
		want   error
	}{
		"it stays among the messages": {pageScript{before: declined, reply: asksBeside, during: asksBeside, after: declined}, nil},
		"reads lag":                   {pageScript{before: declined, reply: asks, during: declined, after: declined}, checkout.ErrNeedsBuyer},
		"it was seen to go":           {pageScript{before: declined, reply: asks, during: asks, after: declined}, checkout.ErrNotPlaced},
		"it stays beside a refusal":   {pageScript{before: declined, reply: asksBeside, during: asksBeside, after: asksBeside, second: refusesBeside}, checkout.ErrNeedsBuyer},
	} {
		if _, err := c.script.pay(t); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestErrorAfterAChallengeQuotesNoToken(t *testing.T) {
	asks := pageCheckout("requires_escalation", 500, needsBank)
	quoting := pageCheckout("requires_escalation", 500, strings.Replace(needsBank, "Verify with your bank.", "Call us about "+pageToken, 1))
	quoting = strings.Replace(quoting, "requires_3ds", "needs_review", 1)
	_, err := pageScript{before: pageCheckout("ready_for_complete", 500), reply: asks, during: asks, after: quoting}.pay(t)
	if got, want := fmt.Sprint(err), "Call us about [redacted]"; !strings.Contains(got, want) {
		t.Errorf("got %q, want %q in it", got, want)
	}
}

func TestPageIsNotShownForOtherTerms(t *testing.T) {
	dearer := pageCheckout("requires_escalation", 9000, needsBank)
	shown, err := pageScript{before: pageCheckout("ready_for_complete", 500), reply: dearer, during: dearer, after: dearer}.pay(t)
	wantError(t, err, checkout.ErrNeedsBuyer, checkout.ErrTermsChanged)
	if shown != 0 {
		t.Errorf("the page was shown %d times, want never", shown)
	}
}

func TestNoHandOffIsAdvisedAboveTheLimit(t *testing.T) {
	limit := checkout.WithSpendingLimit(ucp.Money{Amount: 1, Currency: "USD"})
	_, err := pageScript{before: pageCheckout("requires_escalation", 500, needsBank)}.pay(t, limit)
	wantError(t, err, checkout.ErrNotPlaced, checkout.ErrOverLimit)
}

// newRepricingRig is a business whose price rises while the buyer is on its page.
func newRepricingRig(t *testing.T) *rig {
	r := newRig(t, styles["page"].option)
	r.finish = func(_ context.Context, c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		r.business.SetPrice("guide", 900)
		return nil
	}
	return r
}

func TestReviewedTermsOutlastAPage(t *testing.T) {
	for name, calls := range map[string][][]ucp.CallOption{"one call": {nil}, "a repeat": {{sameKey}, {sameKey}}} {
		t.Run(name, func(t *testing.T) {
			r := newRepricingRig(t)
			reviewed := r.checkout()
			var co *checkout.Checkout
			for _, opts := range calls {
				var err error
				co, err = r.wallet.Pay(t.Context(), r.shop, reviewed, challenged, opts...)
				wantError(t, err, checkout.ErrNeedsBuyer, checkout.ErrTermsChanged)
			}
			testkit.Must(r.business.PayOnPage(co.ID))(t)
			if placed := testkit.Must(checkout.NewClient(r.shop).Wait(t.Context(), co))(t); placed.Changes == nil {
				t.Error("got no Changes, want the new price")
			}
		})
	}
}

func TestEarlierUnrecoverableDeclineIsNotTheResultOfAPage(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string {
			return s.show(pageCheckout("ready_for_complete", 500, strings.Replace(oldDecline, "recoverable", "unrecoverable", 1)))
		}
		var err error
		s.reviewed, err = s.pay()
		wantError(t, err, checkout.ErrNotPlaced)

		s.complete = func() string { return pageCheckout("requires_escalation", 500, needsBank) } // and reads lag
		_, err = s.pay()
		wantError(t, err, checkout.ErrNeedsBuyer)
		s.expect(2, 1)
	})
}

func TestPageIsGivenAMomentToPlaceTheOrder(t *testing.T) {
	asks := pageCheckout("requires_escalation", 500, needsBank)
	incomplete := pageCheckout("incomplete", 500, needsBank)
	for name, c := range map[string]struct{ reply, read string }{
		"the payment was refused":  {asks, asks},
		"the payment was accepted": {pageCheckout("complete_in_progress", 500), asks},
		"the status is incomplete": {incomplete, incomplete},
	} {
		t.Run(name, func(t *testing.T) {
			onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
				s.complete = func() string {
					s.show(c.read)
					return c.reply
				}
				s.present = func(*payment.Challenge) { s.placeSoon() }
				testkit.Must(s.pay())(t)
				s.expect(1, 1)
			})
		})
	}
}

func TestPaymentAfterAPageIsAwaitedThoughReadsStillAskForIt(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string {
			if s.sends == 1 {
				return s.show(pageCheckout("requires_escalation", 500, needsBank))
			}
			s.placeSoon()
			return pageCheckout("complete_in_progress", 500)
		}
		testkit.Must(s.pay())(t)
		s.expect(2, 1)
	})
}

func TestPageIsNotShownOnceAReadHasOtherTerms(t *testing.T) {
	dearer := pageCheckout("requires_escalation", 9000, needsBank)
	shown, err := pageScript{
		before: pageCheckout("ready_for_complete", 500, oldDecline), // which makes the wallet read before the page
		reply:  pageCheckout("requires_escalation", 500, needsBank), during: dearer, after: dearer,
	}.pay(t)
	wantError(t, err, checkout.ErrNeedsBuyer, checkout.ErrTermsChanged)
	if shown != 0 {
		t.Errorf("the page was shown %d times, want never", shown)
	}
}

func TestPaymentInProgressAfterAPageIsAwaitedLongerThanThePage(t *testing.T) {
	for name, opts := range map[string][]ucp.CallOption{"by default": nil, "with a poll timeout": {checkout.WithPollTimeout(time.Minute)}} {
		t.Run(name, func(t *testing.T) {
			onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
				s.complete = func() string { return s.show(pageCheckout("requires_escalation", 500, needsBank)) }
				s.present = func(*payment.Challenge) {
					s.show(pageCheckout("complete_in_progress", 500))
					time.AfterFunc(8*time.Second, func() { s.show(pageOrder) })
				}
				testkit.Must(s.pay(opts...))(t)
				s.expect(1, 1)
			})
		})
	}
}

func TestOrderReadAfterAPageOutlastsLaterReads(t *testing.T) {
	asks := pageCheckout("requires_escalation", 500, needsBank)
	for name, later := range map[string]func() (int, string){
		"they lag":          func() (int, string) { return http.StatusOK, asks },
		"they find nothing": func() (int, string) { return http.StatusNotFound, `{"code":"not_found","content":"No such checkout."}` },
	} {
		t.Run(name, func(t *testing.T) {
			onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
				s.complete = func() string {
					s.show(asks)
					return pageCheckout("complete_in_progress", 500)
				}
				s.present = func(*payment.Challenge) {
					s.answerRead = func() (int, string) {
						s.answerRead = later
						return http.StatusOK, pageOrder
					}
				}
				testkit.Must(s.pay())(t)
				s.expect(1, 1)
			})
		})
	}
}

func TestWaitAfterAPageLeavesTimeToComplete(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string {
			if s.sends > 1 {
				return pageOrder
			}
			return s.show(pageCheckout("requires_escalation", 500, needsBank))
		}
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		defer cancel()
		testkit.Must(s.wallet.Pay(ctx, s.shop, s.reviewed, payment.With(payment.Token(ucptest.HandlerName, pageToken))))(t)
		s.expect(2, 1)
	})
}

func TestOrderReadBeforeAPageIsReturned(t *testing.T) {
	for _, code := range []string{"requires_3ds", "needs_review"} {
		t.Run(code, func(t *testing.T) {
			// The earlier decline makes the wallet read before the page.
			onStage(t, pageCheckout("ready_for_complete", 500, oldDecline), func(t *testing.T, s *stage) {
				s.complete = func() string {
					s.show(pageOrder)
					return pageCheckout("requires_escalation", 500, strings.Replace(needsBank, "requires_3ds", code, 1))
				}
				if co, err := s.pay(); err != nil || co.Order == nil {
					t.Errorf("got %v and %v, want the order", co, err)
				}
				s.expect(1, 0)
			})
		})
	}
}

func TestHandlersDeclineAfterAPageLeavesTheOrderToTheBuyer(t *testing.T) {
	r := newRig(t, styles["page"].option)
	inner := r.cfg.Handlers[0]
	r.rebuild(handlerFunc{processor, func(ctx context.Context, o payment.Offer) (*payment.Acquired, error) {
		if len(r.shown) > 0 {
			return nil, ucp.ErrPaymentDeclined
		}
		return inner.Acquire(ctx, o)
	}})
	co, err := r.pay(by(processor, ucptest.CardChallenge))
	wantError(t, err, checkout.ErrNeedsBuyer, ucp.ErrPaymentDeclined)
	testkit.Must(r.business.PayOnPage(co.ID))(t)
	r.expect(1, 1)
}

func TestFixableErrorOfThePagesPaymentLeavesTheOrderToTheBuyer(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.askThen(pageOrder)
		s.present = func(*payment.Challenge) {
			s.show(pageCheckout("complete_in_progress", 500))
			time.AfterFunc(2*time.Second, func() { s.show(pageCheckout("incomplete", 500, badPhone)) })
		}
		_, err := s.pay()
		wantError(t, err, checkout.ErrNeedsBuyer)
		s.expect(1, 1)
	})
}

// A gateway answers 429 although the business took the payment, which then waits for 3-D Secure.
func TestThrottledPaymentThatAsksAnewForTheBuyerIsAwaited(t *testing.T) {
	const needsReview = `{"type":"error","code":"high_value_order","severity":"requires_buyer_review","content":"Review the order."}`
	onStage(t, pageCheckout("requires_escalation", 500, needsReview), func(t *testing.T, s *stage) {
		s.status = http.StatusTooManyRequests
		s.complete = func() string {
			if s.sends > 1 {
				return s.show(pageOrder)
			}
			s.show(pageCheckout("requires_escalation", 500, needsBank))
			return `{"code":"rate_limited","content":"Slow down."}`
		}
		s.present = func(*payment.Challenge) {
			s.show(pageCheckout("ready_for_complete", 500))
			s.placeSoon()
		}
		if co, err := s.pay(); err != nil || co.Order == nil {
			t.Errorf("got %v and %v, want the order", co, err)
		}
		s.expect(1, 1)
	})
}
