package payment_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestHeldPaymentIsAwaitedAfterARead(t *testing.T) {
	for name, c := range map[string]struct {
		refreshes, resumes bool
		old                []string // messages that stay throughout
		replyOmitsOld      bool
	}{
		"Get then Wait":                  {},
		"Refresh then Wait":              {refreshes: true},
		"Refresh then Resume":            {refreshes: true, resumes: true},
		"Wait beside an old decline":     {refreshes: true, old: []string{oldDecline}},
		"Resume beside an old decline":   {refreshes: true, resumes: true, old: []string{oldDecline}},
		"the reply omits an old decline": {resumes: true, old: []string{oldDecline}, replyOmitsOld: true},
	} {
		t.Run(name, func(t *testing.T) {
			ready := pageCheckout("ready_for_complete", 500, c.old...)
			onStage(t, ready, func(t *testing.T, s *stage) {
				reply := pageCheckout("complete_in_progress", 500, c.old...)
				if c.replyOmitsOld {
					reply = pageCheckout("complete_in_progress", 500)
				}
				s.complete = func() string { return s.show(reply) }
				co, err := s.pay()
				wantError(t, err, checkout.ErrPending)

				client := checkout.NewClient(s.shop)
				s.show(pageCheckout("requires_escalation", 500, append(c.old, needsBank)...))
				if c.refreshes {
					co = testkit.Must(client.Refresh(t.Context(), co))(t)
				} else {
					testkit.Must(client.Get(t.Context(), co.ID))(t)
				}
				s.show(ready) // the buyer has verified
				s.placeSoon()
				if c.resumes {
					co, err = s.wallet.Resume(t.Context(), s.shop, co)
				} else {
					co, err = client.Wait(t.Context(), co)
				}
				if err != nil || co.Order == nil {
					t.Errorf("got %v and %v, want the order", co, err)
				}
				s.expect(1, 0)
			})
		})
	}
}

func TestHeldPaymentIsAwaitedBesideAnOldDeclineAfterAReadDuringAFrame(t *testing.T) {
	declined := pageCheckout("ready_for_complete", 500, oldDecline)
	onStage(t, declined, func(t *testing.T, s *stage) {
		s.complete = func() string {
			return s.show(withActions(pageCheckout("complete_in_progress", 500, oldDecline), payment.ChallengeThreeDS))
		}
		s.present = func(*payment.Challenge) {
			s.show(pageCheckout("requires_escalation", 500, oldDecline, needsBank))
			testkit.Must(checkout.NewClient(s.shop).Get(t.Context(), s.reviewed.ID))(t)
			s.show(declined)
			s.placeSoon()
		}
		if co, err := s.pay(); err != nil || co.Order == nil {
			t.Errorf("got %v and %v, want the order", co, err)
		}
		s.expect(1, 1)
	})
}

func TestHeldPaymentIsAwaitedAgainBesideTheDeclineOfTheFirstCard(t *testing.T) {
	declined := pageCheckout("ready_for_complete", 500, oldDecline)
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string { return s.show(declined) }
		var err error
		s.reviewed, err = s.pay()
		wantError(t, err, checkout.ErrNotPlaced)

		s.complete = func() string { return s.show(pageCheckout("complete_in_progress", 500, oldDecline)) }
		pending, err := s.pay()
		wantError(t, err, checkout.ErrPending)

		client := checkout.NewClient(s.shop)
		s.show(pageCheckout("requires_escalation", 500, oldDecline, needsBank))
		_, err = client.Wait(t.Context(), pending)
		wantError(t, err, checkout.ErrNeedsBuyer)

		s.show(declined) // the buyer has verified
		s.placeSoon()
		if co, err := client.Wait(t.Context(), pending); err != nil || co.Order == nil {
			t.Errorf("got %v and %v, want the order", co, err)
		}
		s.expect(2, 0)
	})
}

func TestHeldSecondPaymentIsAwaitedFromAnOlderCopy(t *testing.T) {
	declined := pageCheckout("ready_for_complete", 500, oldDecline)
	for name, fromReviewed := range map[string]bool{"the reviewed one": true, "that of the first payment": false} {
		t.Run(name, func(t *testing.T) {
			onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
				client := checkout.NewClient(s.shop)
				s.complete = func() string { return s.show(pageCheckout("complete_in_progress", 500)) }
				first, err := s.pay()
				wantError(t, err, checkout.ErrPending)
				s.show(declined)
				s.reviewed = testkit.Must(client.Refresh(t.Context(), first))(t)

				s.complete = func() string { return s.show(pageCheckout("complete_in_progress", 500, oldDecline)) }
				second, err := s.pay()
				wantError(t, err, checkout.ErrPending)
				s.show(pageCheckout("requires_escalation", 500, oldDecline, needsBank))
				_, err = client.Wait(t.Context(), second)
				wantError(t, err, checkout.ErrNeedsBuyer)

				older := first
				if fromReviewed {
					older = s.reviewed
				}
				s.show(declined) // the buyer has verified
				s.placeSoon()
				if co, err := client.Wait(t.Context(), older); err != nil || co.Order == nil {
					t.Errorf("got %v and %v, want the order", co, err)
				}
				s.expect(2, 0)
			})
		})
	}
}

func TestDeclineOfAHeldPaymentIsReportedAfterARefresh(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string { return s.show(pageCheckout("complete_in_progress", 500)) }
		co, err := s.pay()
		wantError(t, err, checkout.ErrPending)

		client := checkout.NewClient(s.shop)
		s.show(pageCheckout("requires_escalation", 500, needsBank))
		co = testkit.Must(client.Refresh(t.Context(), co))(t)
		s.show(pageCheckout("ready_for_complete", 500, oldDecline))
		co = testkit.Must(client.Refresh(t.Context(), co))(t)
		_, err = client.Wait(t.Context(), co)
		wantError(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
	})
}

func TestHeldPaymentIsAwaitedThoughThePageIsReworded(t *testing.T) {
	ready, asks := pageCheckout("ready_for_complete", 500), pageCheckout("requires_escalation", 500, needsBank)
	onStage(t, ready, func(t *testing.T, s *stage) {
		s.complete = func() string {
			s.show(asks)
			return pageCheckout("complete_in_progress", 500, needsBank)
		}
		s.present = func(*payment.Challenge) {
			s.show(strings.Replace(asks, "Verify with", "Waiting for", 1))
			time.AfterFunc(time.Second, func() { s.show(ready) })
			time.AfterFunc(6*time.Second, func() { s.show(pageOrder) })
		}
		testkit.Must(s.pay())(t)
		s.expect(1, 1)
	})
}
