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
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func showDeclined(co map[string]any) {
	co["status"] = "ready_for_complete"
	co["messages"] = []any{map[string]any{"type": "error", "code": "payment_failed", "severity": "recoverable", "content": "Declined."}}
}

func showEscalated(co map[string]any) {
	co["status"], co["continue_url"] = "requires_escalation", "https://shop.example/c"
	co["messages"] = []any{map[string]any{"type": "error", "code": "high_value_order", "severity": "requires_buyer_review", "content": "Confirm the order."}}
}

// checkShowing checks "a" on a replica that reads the checkout as edit leaves it.
func (r *rig) checkShowing(edit func(co map[string]any)) {
	r.t.Helper()
	testkit.Must(r.replica(r.editing(edit)).Check(r.t.Context(), "a"))(r.t)
}

// startCheck is checkShowing, but returns once the check has its reading. finish lets it record that.
func (r *rig) startCheck(edit func(co map[string]any)) (finish func()) {
	read, resume, done := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	tellOfRead := sync.OnceFunc(func() { close(read) })
	checker := r.replica(r.editing(func(co map[string]any) {
		edit(co)
		tellOfRead()
		select {
		case <-resume:
		case <-r.t.Context().Done():
		}
	}))
	go func() {
		_, err := checker.Check(r.t.Context(), "a")
		done <- err
	}()
	select {
	case <-read:
	case err := <-done:
		r.t.Fatalf("got %v, want the checkout to be read", err)
	}
	return func() {
		close(resume)
		testkit.Must(0, <-done)(r.t)
	}
}

// Card 1 is declined. Card 2 is accepted behind a 429, and the store fails on the retry's claim.
func TestOldDeclineFreesNoPaymentAfterAnUndoneRetry(t *testing.T) {
	for name, isLate := range map[string]bool{"check reads after the claim": false, "check reads before the claim": true} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
			r.open("a")
			_, err := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
				if req.Method == http.MethodPost {
					r.editReply(resp, showDeclined)
				}
			})).Complete(t.Context(), "a", pay(ucptest.TokenDecline), quick)
			wantError(t, err, ucp.ErrPaymentDeclined)

			paying := func(co map[string]any) {
				showDeclined(co)
				co["status"] = "complete_in_progress"
			}
			posted, failed, check := false, false, func() { r.checkShowing(paying) }
			sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
				if req.Method != http.MethodPost {
					r.editReply(resp, showDeclined)
					return
				}
				posted = true
				if isLate {
					check = r.startCheck(paying)
				}
				throttle(resp)
			}), func(cfg *purchase.Config) {
				cfg.Store = recordHookStore{r.store, func(write recordWrite) (bool, error) {
					if !posted || failed {
						return write()
					}
					failed = true
					testkit.Must(write())(t)
					check()
					// The sender must not learn that its claim was written.
					r.store.failWith(func(call int) (bool, bool) { return call <= 5, false })
					return false, errDown
				}}
			})
			_, err = sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
			wantError(t, err, checkout.ErrPending)

			r.checkShowing(showDeclined)
			r.want("a", purchase.StateUnsettled, guide)
			_, err = r.replica(r.editing(showDeclined)).Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
			wantError(t, err, checkout.ErrPending)
			r.wantSends(2)
		})
	}
}

// No reading shows a payment in progress, so there is none to wait for.
func TestOverlappingChecksOfAnEscalationLeaveThePurchasePayable(t *testing.T) {
	r := newRig(t)
	r.open("a")
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusBadRequest})
	sender := r.refusedThenReading("bad_request", func(resp *http.Response) { replaceReply(resp, http.StatusOK, `{"id":"c","sta`) })
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	finish := r.startCheck(showEscalated)
	r.checkShowing(showEscalated)
	finish()
	r.want("a", purchase.StateHandedOff, guide)

	if _, err = r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick); err != nil {
		t.Errorf("Complete once the checkout is ready: got %v, want no error", err)
	}
	r.want("a", purchase.StatePlaced, guide)
	r.wantSends(2)
}

// A check that the claim overtook sees the payment, which is declined before its sender hears anything.
func TestLateRefusalRevivesNoDeclinedPayment(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	var finish func() error
	testkit.Must(r.replica(afterLoad(func() { finish = r.startRefused(refusePlainly) })).Check(t.Context(), "a"))(t)
	r.checkShowing(showInProgress)
	r.checkShowing(showDeclined)
	r.want("a", purchase.StateOpen, 0)

	wantError(t, finish(), checkout.ErrNotPlaced)
	r.checkShowing(showDeclined)
	r.want("a", purchase.StateOpen, 0)
}

// The buyer's payment makes no claim, so the record is in the state that the stalled check loaded.
func TestStalledDeclineEndsNoLaterPaymentByTheBuyer(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	co := r.handOff("a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	finish := r.startCheck(showDeclined)
	r.checkShowing(showDeclined)
	r.checkShowing(showInProgress)
	finish()

	_, err = r.showingReady().Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
	wantError(t, err, checkout.ErrPending)
	r.wantSends(1)
	_, err = r.Open(t.Context(), purchase.Request{ID: "b", Business: r.shop, Checkout: co})
	wantError(t, err, purchase.ErrConflict)
	r.want("a", purchase.StateHandedOff, guide)
}

// The link is withheld, but the business can still take its payment up again.
func TestPaymentSeenByACheckOutlastsAnEscalationOverBudget(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	posted := false
	sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			posted = true
			r.checkShowing(showInProgress)
		}
		if posted {
			r.editReply(resp, func(co map[string]any) {
				showEscalated(co)
				co["totals"] = []any{map[string]any{"type": "subtotal", "amount": 25_00}, map[string]any{"type": "total", "amount": 25_00}}
			})
		}
	}))
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending, checkout.ErrOverLimit)
	r.want("a", purchase.StateUnsettled, 25_00)
	if got := r.store.jobs(t); got != 1 {
		t.Errorf("jobs scheduled: got %d, want 1", got)
	}
}

// patient keeps a slow machine from timing out a poll that a reading is meant to end.
var patient = checkout.WithPollTimeout(time.Minute)

// payWithLatePoll pays for "a". Before its first poll is recorded, checks see the payment end as that poll did, and another begin.
func (r *rig) payWithLatePoll(ending func(co map[string]any)) {
	r.t.Helper()
	ctx, cancel := context.WithCancel(r.t.Context())
	defer cancel()
	posted, polled := false, false
	sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		switch {
		case req.Method == http.MethodPost:
			posted = true
		case polled:
			cancel() // the sender is waiting for the later payment, which never ends
		case posted:
			polled = true
			r.editReply(resp, ending)
			r.checkShowing(showInProgress)
			r.checkShowing(ending)
			r.checkShowing(showInProgress)
		}
	}))
	_, err := sender.Complete(ctx, "a", pay(ucptest.TokenAsync), patient)
	wantError(r.t, err, checkout.ErrPending)
}

func TestSendersLatePollFreesNoLaterPayment(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	r.payWithLatePoll(showDeclined)
	r.wantHeldUntilPlaced()
}

// The later payment is the buyer's, made through the link.
func TestSendersLatePollLetsNoSecondPaymentOut(t *testing.T) {
	for name, ending := range map[string]func(map[string]any){"declined": showDeclined, "escalated": showEscalated} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
			co := r.handOff("a")
			r.payWithLatePoll(ending)

			_, err := r.Open(t.Context(), r.request("b", co))
			wantError(t, err, purchase.ErrConflict)
			_, err = r.showingReady().Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
			wantError(t, err, checkout.ErrPending)
			r.wantSends(1)
		})
	}
}

func TestHandOffAfterA429IsReportedThoughItsWriteSeemsToFail(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	posted, failed := false, false
	sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			posted = true
			throttle(resp)
		} else if posted {
			r.editReply(resp, showEscalated)
		}
	}), func(cfg *purchase.Config) {
		cfg.Store = recordHookStore{r.store, func(write recordWrite) (bool, error) {
			ok, err := write()
			if !ok || !posted || failed {
				return ok, err
			}
			failed = true
			// The sender must not learn that its result was written.
			r.store.failWith(func(call int) (bool, bool) { return call <= 1, false })
			return false, errDown
		}}
	})
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrNeedsBuyer)
	r.want("a", purchase.StateHandedOff, guide)
}

// A second call waits for the first one's payment, which the buyer can still confirm.
func TestWaiterReportsAHandOffThatACheckRecordedFirst(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	waiter := r.replica(r.editing(func(co map[string]any) {
		showEscalated(co)
		r.checkShowing(showEscalated)
	}))
	_, err = waiter.Complete(t.Context(), "a", pay(ucptest.TokenAsync), patient)
	wantError(t, err, checkout.ErrNeedsBuyer)
	r.want("a", purchase.StateHandedOff, guide)
}

// One payment comes and goes between the call's load and its read, which shows the next.
func TestPaymentReadAfterAnEarlierOneEndedIsHeld(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	caller := r.replica(r.editing(showInProgress), afterLoad(func() {
		r.checkShowing(showInProgress)
		r.checkShowing(showDeclined)
	}))
	_, err := caller.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	r.want("a", purchase.StateUnsettled, guide)
	r.wantSends(0)
}

func TestSlowCheckMakesNoOldDeclineNew(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	finish := r.startCheck(showInProgress)
	r.checkShowing(showDeclined)
	r.checkShowing(func(co map[string]any) { // the next payment, beside that decline
		showDeclined(co)
		co["status"] = "complete_in_progress"
	})
	finish()
	r.checkShowing(showDeclined) // a read that lags
	r.want("a", purchase.StateUnsettled, guide)
}

func TestSlowDeclineInAReplyEndsNoLaterPayment(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.handOff("a")
	_, err := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			r.checkShowing(showInProgress)
			r.checkShowing(showDeclined)
			r.checkShowing(showInProgress)
			r.editReply(resp, showDeclined)
		}
	})).Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	_, err = r.showingReady().Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
	wantError(t, err, checkout.ErrPending)
	r.wantSends(1)
}

func TestAcceptedPaymentIsHeldThoughAnotherFailedWhileItWasOnItsWay(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	_, err := r.replica(r.afterFirst(http.MethodPost, func() {
		r.checkShowing(showInProgress)
		r.checkShowing(showDeclined)
	})).Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	r.want("a", purchase.StateUnsettled, guide)
}

func TestFailedCheckUndoesNoReading(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	_, err := r.replica(r.editing(func(co map[string]any) { // beside an old decline
		status := co["status"]
		showDeclined(co)
		co["status"] = status
	})).Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	seeDeclineGo := sync.OnceFunc(func() { r.checkShowing(showInProgress) })
	_, err = r.replica(r.onReply(func(_ *http.Request, resp *http.Response) {
		seeDeclineGo()
		replaceReply(resp, http.StatusServiceUnavailable, `{}`)
	})).Check(t.Context(), "a")
	wantError(t, err, ucp.ErrUnavailable)
	r.checkShowing(showDeclined)
	r.want("a", purchase.StateOpen, 0)
}

func TestBuyersDeclineEndsNoRequestOfOurs(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.handOff("a")
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusGatewayTimeout})
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.checkShowing(showInProgress)
	r.checkShowing(showDeclined)

	r.want("a", purchase.StateUnsettled, guide)
	_, err = r.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.wantSends(1)
}

// The record says the same before and after the second check, but has counted it.
func TestSlowDeclineFreesNoPaymentThatWasSeenMeanwhile(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	finish := r.startCheck(showDeclined)
	r.checkShowing(showInProgress)
	finish()
	r.wantHeldUntilPlaced()
}

func TestSenderConfirmsADeclineThatOverlappedACheck(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	posted := false
	_, err := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if posted {
			r.editReply(resp, showDeclined)
		} else if req.Method == http.MethodPost {
			posted = true
			r.checkShowing(showInProgress)
		}
	})).Complete(t.Context(), "a", pay(ucptest.TokenAsync), patient)
	wantError(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
	r.want("a", purchase.StateOpen, 0)
}

// A payment is declined, and the checkout then gains an action. Pay presents that before the decline is recorded.
func TestSlowDeclineEndsNoLaterChallenge(t *testing.T) {
	r := newFramedRig(t)
	errFrameOpen := errors.New("the request timed out, and the frame is still open")
	finish := r.startHeldUp(ucptest.TokenChallenge, func(pause func()) *purchase.Ledger {
		return r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
			if req.Method == http.MethodPost {
				r.editReply(resp, func(co map[string]any) {
					showDeclined(co)
					delete(co, "actions")
				})
				pause()
			}
		}))
	})
	_, err := r.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		if c.Kind != payment.ChallengeThreeDS {
			r.business.PassChallenge(c.URL)
			return nil
		}
		_ = finish()
		r.want("a", purchase.StateHandedOff, guide)
		return errFrameOpen
	}), challenged, quick)
	wantError(t, err, errFrameOpen)
}

// The slow check read the first payment, and no read has shown the second request.
func TestLateReadingEndsNoUnansweredRequest(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	finish := r.startCheck(showInProgress)
	r.checkShowing(showDeclined)
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusGatewayTimeout})
	_, err = r.showingReady().Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	finish()
	r.checkShowing(showEscalated)

	r.want("a", purchase.StateUnsettled, guide)
	_, err = r.showingReady().Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.wantSends(2)
}
