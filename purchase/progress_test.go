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

// pollUntil calls Complete for "a", passes each reply to do with its number from 1, and cancels the call after the last.
func (r *rig) pollUntil(last int, do func(reply int, resp *http.Response)) {
	r.t.Helper()
	ctx, cancel := context.WithCancel(r.t.Context())
	defer cancel()
	replies := 0
	_, err := r.replica(r.onReply(func(_ *http.Request, resp *http.Response) {
		if replies++; replies <= last {
			do(replies, resp)
		}
		if replies == last {
			cancel()
		}
	})).Complete(ctx, "a", pay(ucptest.TokenAsync), patient)
	wantError(r.t, err, checkout.ErrPending, context.Canceled)
}

// whilePolling runs do in the midst of a call to Complete, which has seen the payment of "a" in progress.
func (r *rig) whilePolling(do func()) {
	r.t.Helper()
	const poll = 3 // whether or not the call sent the payment itself
	r.pollUntil(poll, func(reply int, _ *http.Response) {
		if reply == poll {
			do()
		}
	})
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

// A double click: the store is down while the second call first reads the payment in progress.
func TestSightingThatAnOutageLostIsRecordedAfterTheNextRead(t *testing.T) {
	for name, next := range map[string]func(*rig, *http.Response){
		"which shows it again": func(*rig, *http.Response) {},
		"which lags":           func(r *rig, resp *http.Response) { r.editReply(resp, showReady) },
		"which fails":          func(_ *rig, resp *http.Response) { replaceReply(resp, http.StatusBadRequest, `{}`) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
			r.open("a")
			finish := r.startRefused(refusePlainly)
			r.pollUntil(3, func(read int, resp *http.Response) {
				switch read {
				case 1:
					r.store.failWith(failAlways)
				case 2:
					r.store.failWith(nil)
					next(r, resp)
				case 3:
					wantError(t, finish(), checkout.ErrPending)
					r.want("a", purchase.StateUnsettled, guide)
					r.wantLaggingRetryToWait()
				}
			})
		})
	}
}

// The buyer's first payment is declined during the call's first read, and they begin a second.
func TestPollThatADeclineOvertookRecordsTheNextPayment(t *testing.T) {
	r := newRig(t)
	r.handOff("a")
	r.checkShowing(showInProgress)
	r.pollUntil(4, func(read int, resp *http.Response) {
		r.editReply(resp, showInProgress)
		switch read {
		case 1:
			r.checkShowing(showDeclined)
		case 4:
			r.wantLaggingRetryToWait()
		}
	})
}

// wantPaymentAfterFramesToBeHeld pays for "a" through its frames, and calls inFirstFrame during
// the first. After the last, one read shows a payment in progress, and the rest fail.
func (r *rig) wantPaymentAfterFramesToBeHeld(afterSend, inFirstFrame func()) {
	r.t.Helper()
	co := r.want("a", purchase.StateOpen, 0).Checkout
	passed, reads := false, 0
	ledger := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			afterSend()
		} else if passed {
			if reads++; reads == 1 {
				r.editReply(resp, showInProgress)
			} else {
				replaceReply(resp, http.StatusBadGateway, `{}`)
			}
		}
	}))
	_, _ = ledger.Pay(r.t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		if passed = c.Kind == payment.ChallengeThreeDS; !passed {
			inFirstFrame()
		}
		return nil
	}), challenged, quick)
	if reads == 0 {
		r.t.Error("got no read after the last frame, want one")
	}
	_, err := r.Open(r.t.Context(), r.request("c", co))
	wantError(r.t, err, purchase.ErrConflict)
}

func TestPaymentThatTheWalletSawAfterAnOutageIsHeld(t *testing.T) {
	r := newFramedRig(t)
	r.wantPaymentAfterFramesToBeHeld(func() { r.store.failWith(failAlways) }, func() { r.store.failWith(nil) })
}

func TestPaymentThatTheWalletSawAfterATakeOverIsHeld(t *testing.T) {
	r := newFramedRig(t)
	co := r.want("a", purchase.StateOpen, 0).Checkout
	r.wantPaymentAfterFramesToBeHeld(func() {}, func() { testkit.Must(r.Open(t.Context(), r.request("b", co)))(t) })
}

func TestPaymentInTheReplyToCancelIsHeldThoughTheNextReadFails(t *testing.T) {
	r := newRig(t)
	co := r.unsettle("a")
	testkit.Must(checkout.NewClient(r.shop).Get(t.Context(), co.ID))(t)
	reads := r.exchanges("get_checkout")
	r.business.Inject(ucptest.Fault{Operation: "cancel_checkout", Status: http.StatusBadRequest}) // so that it has no effect
	_, _ = r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodGet {
			replaceReply(resp, http.StatusBadGateway, `{}`)
			return
		}
		replaceReply(resp, http.StatusOK, string(reads[len(reads)-1].Reply))
		r.editReply(resp, showInProgress)
	})).Cancel(t.Context(), "a")
	r.wantLaggingRetryToWait(checkout.WithResend())
}
