package payment_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestRepeatAfterAPageLeavesTheOrderToTheBuyer(t *testing.T) {
	const verifying = `{"type":"error","code":"invalid","severity":"recoverable","content":"Still verifying."}`
	refusal := pageCheckout("incomplete", 500, verifying)
	for name, afterPage := range map[string]string{
		"the terms changed":                 pageCheckout("ready_for_complete", 900),
		"the second completion was refused": pageCheckout("requires_escalation", 500, needsBank),
	} {
		t.Run(name, func(t *testing.T) {
			onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
				s.complete = func() string {
					if s.sends > 1 {
						return s.show(refusal)
					}
					return s.show(pageCheckout("requires_escalation", 500, needsBank))
				}
				s.present = func(*payment.Challenge) { s.show(afterPage) }
				for call := 1; call <= 2; call++ {
					if _, err := s.pay(ucp.WithIdempotencyKey("k")); !errors.Is(err, checkout.ErrNeedsBuyer) {
						t.Errorf("call %d: got %v, want %v", call, err, checkout.ErrNeedsBuyer)
					}
				}
				if s.shown != 1 {
					t.Errorf("challenges shown: got %d, want 1", s.shown)
				}
			})
		})
	}
}

func TestRepeatWithTheReturnedCheckoutLeavesTheOrderToTheBuyer(t *testing.T) {
	r := newRepricingRig(t)
	co, limit := r.checkout(), checkout.WithSpendingLimit(ucp.Money{Amount: 15_00, Currency: "USD"})
	for range 2 {
		var err error
		co, err = r.wallet.Pay(t.Context(), r.shop, co, challenged, sameKey, limit)
		wantError(t, err, checkout.ErrNeedsBuyer)
	}
	testkit.Must(r.business.PayOnPage(co.ID))(t)
	r.expect(1, 1)
}

func TestRepeatAfterAPageShownWithoutASendLeavesTheOrderToTheBuyer(t *testing.T) {
	r := newRepricingRig(t)
	reviewed, cannotPresent := r.checkout(), r.cfg
	cannotPresent.Present = nil
	earlier := testkit.Must(payment.NewWallet(cannotPresent))(t) // as before a restart
	for _, wallet := range []*payment.Wallet{earlier, r.wallet, r.wallet} {
		_, err := wallet.Pay(t.Context(), r.shop, reviewed, challenged, sameKey)
		wantError(t, err, checkout.ErrNeedsBuyer)
	}
	if len(r.shown) != 1 {
		t.Errorf("challenges shown: got %d, want 1", len(r.shown))
	}
	testkit.Must(r.business.PayOnPage(reviewed.ID))(t)
	r.expect(1, 1)
}

func TestRepeatWhileThePageIsOpenLeavesTheOrderToTheBuyer(t *testing.T) {
	r := newRepricingRig(t)
	reviewed, reprice := r.checkout(), r.finish
	var repeated error
	r.finish = func(ctx context.Context, c *payment.Challenge) error {
		testkit.Must(0, reprice(ctx, c))(t)
		_, repeated = r.wallet.Pay(t.Context(), r.shop, reviewed, challenged, sameKey)
		testkit.Must(r.business.PayOnPage(reviewed.ID))(t)
		return nil
	}
	testkit.Must(r.wallet.Pay(t.Context(), r.shop, reviewed, challenged, sameKey))(t)
	wantError(t, repeated, checkout.ErrNeedsBuyer)
	r.expect(1, 1)
}

func TestEarlierDeclineIsNotTheResultOfARepeatAfterAPage(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500, oldDecline), func(t *testing.T, s *stage) {
		s.complete = func() string {
			if s.sends > 1 {
				return s.show(pageCheckout("incomplete", 500, oldDecline, badPhone))
			}
			return s.show(pageCheckout("requires_escalation", 500, oldDecline, needsBank))
		}
		for range 2 {
			_, err := s.pay(sameKey)
			wantError(t, err, checkout.ErrNeedsBuyer)
		}
		s.expect(3, 1) // the repeat sends the second completion again
	})
}

func TestRepeatOfAPagesPendingPaymentLeavesAFixableErrorToTheBuyer(t *testing.T) {
	for name, fromReturned := range map[string]bool{"with the reviewed checkout": false, "with the returned checkout": true} {
		t.Run(name, func(t *testing.T) {
			onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
				s.askThen(pageOrder)
				s.present = func(*payment.Challenge) { s.show(pageCheckout("complete_in_progress", 500)) }
				co, err := s.pay(sameKey)
				wantError(t, err, checkout.ErrPending)
				if fromReturned {
					s.reviewed = co
				}
				time.AfterFunc(2*time.Second, func() { s.show(pageCheckout("incomplete", 500, badPhone)) })
				_, err = s.pay(sameKey)
				wantError(t, err, checkout.ErrNeedsBuyer)
				s.expect(1, 1)
			})
		})
	}
}

func TestRepeatUnderTheErrorsKeyLeavesTheOrderToTheBuyer(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string {
			if s.sends > 1 {
				return s.show(pageCheckout("incomplete", 500, badPhone))
			}
			return s.show(pageCheckout("requires_escalation", 500, needsBank))
		}
		_, err := s.pay()
		wantError(t, err, checkout.ErrNeedsBuyer)
		e, ok := errors.AsType[*ucp.Error](err)
		if !ok || e.IdempotencyKey == "" {
			t.Fatalf("got %v, want an error with an idempotency key", err)
		}
		_, err = s.pay(ucp.WithIdempotencyKey(e.IdempotencyKey))
		wantError(t, err, checkout.ErrNeedsBuyer)
		s.expect(3, 1) // the repeat sends the second completion again
	})
}
