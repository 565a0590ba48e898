package purchase_test

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// startBuyersPayment starts a payment that no ledger knows of, as the buyer's own on the page would.
func (r *rig) startBuyersPayment(co *checkout.Checkout) {
	r.t.Helper()
	client := checkout.NewClient(r.shop)
	_, err := client.Complete(r.t.Context(), testkit.Must(client.Get(r.t.Context(), co.ID))(r.t), pay(ucptest.TokenAsync), quick)
	wantError(r.t, err, checkout.ErrPending)
}

// whilePolling runs do in the midst of a call to Complete, which has seen the payment of "a" in progress.
func (r *rig) whilePolling(do func()) {
	r.t.Helper()
	ctx, cancel := context.WithCancel(r.t.Context())
	defer cancel()
	replies := 0
	_, err := r.replica(r.onReply(func(*http.Request, *http.Response) {
		if replies++; replies == 3 { // a poll, whether or not the call sent the payment itself
			do()
			cancel()
		}
	})).Complete(ctx, "a", pay(ucptest.TokenAsync), patient)
	wantError(r.t, err, checkout.ErrPending, context.Canceled)
}

// wantLaggingRetryToWait checks that a call whose reads show no payment sends none beside the one in progress.
func (r *rig) wantLaggingRetryToWait(opts ...ucp.CallOption) {
	r.t.Helper()
	sent := len(r.exchanges("complete_checkout"))
	_, err := r.replica(r.editing(showReady)).Complete(r.t.Context(), "a", pay(ucptest.TokenAsync), append(opts, quick)...)
	wantError(r.t, err, checkout.ErrPending)
	r.wantSends(sent)
}

func showReady(co map[string]any) {
	co["status"] = "ready_for_complete"
	delete(co, "messages")
}

func TestPaymentIsHeldWhileTheCallThatSawItStillPolls(t *testing.T) {
	t.Run("from a refusal", func(t *testing.T) {
		r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
		r.open("a")
		finish := r.startRefused(refusePlainly)
		r.whilePolling(func() {
			wantError(t, finish(), checkout.ErrPending)
			r.want("a", purchase.StateUnsettled, guide)
		})
	})
	t.Run("from a resend", func(t *testing.T) {
		r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
		r.open("a")
		r.whilePolling(func() { r.wantLaggingRetryToWait(checkout.WithResend()) })
	})
	t.Run("from ours, if it is the buyer's", func(t *testing.T) {
		r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
		r.startBuyersPayment(r.handOff("a"))
		r.whilePolling(func() { r.wantLaggingRetryToWait() })
	})
}

func TestPaymentThatTheWalletSawAfterAChallengeIsHeldThoughLaterReadsFail(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	co := r.open("a")
	isPaying := false
	ledger := r.replica(r.onReply(func(*http.Request, *http.Response) {
		if isPaying {
			r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusBadRequest})
			isPaying = false
		}
	}))
	_, err := ledger.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		r.startBuyersPayment(co)
		isPaying = true
		return nil
	}), challenged, quick)
	wantError(t, err, checkout.ErrPending)

	_, err = r.Open(t.Context(), r.request("b", co))
	wantError(t, err, purchase.ErrConflict)
	r.wantLaggingRetryToWait()
}

// Pay reads once to find the card, and again before it sends. The second read lags.
func TestPaymentThatTheWalletSawWhileLookingForASavedCardIsHeld(t *testing.T) {
	r := newRig(t, ucptest.WithSavedCard(), ucptest.WithCompletionDelay(time.Hour))
	r.startBuyersPayment(r.handOff("a"))
	reads := 0
	ledger := r.replica(r.editing(func(co map[string]any) {
		co["payment"] = map[string]any{"instruments": []any{map[string]any{"id": "saved_card", "handler_id": ucptest.HandlerID, "type": "card"}}}
		if reads++; reads == 2 {
			showReady(co)
		}
	}))
	_, err := ledger.Pay(t.Context(), "a", r.wallet(nil), payment.With(payment.Source{SavedID: "saved_card"}), quick)
	wantError(t, err, checkout.ErrPending)
	r.wantSends(1) // the buyer's
}
