package purchase_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// lagging returns a replica whose reads all repeat its first. The business accepts
// its payment, and answer makes the reply that to a gateway's second copy.
func (r *rig) lagging(answer func(*http.Response)) *purchase.Ledger {
	var first []byte
	return r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			answer(resp)
			return
		}
		if first == nil {
			first = testkit.Must(io.ReadAll(resp.Body))(r.t)
		}
		replaceReply(resp, http.StatusOK, string(first))
	}))
}

// afterLoad returns a setting under which do runs once, between loading a record and reading its checkout.
func afterLoad(do func()) func(*purchase.Config) {
	once := sync.OnceFunc(do)
	return func(cfg *purchase.Config) {
		connect := cfg.Connect
		cfg.Connect = func(ctx context.Context, origin string, opts ...negotiate.ConnectOption) (*negotiate.Business, error) {
			once()
			return connect(ctx, origin, opts...)
		}
	}
}

// startRefused pays for "a" on a lagging replica, and returns once the business has
// accepted the payment. finish lets the refusal through, and returns the call's error.
func (r *rig) startRefused(refusal func(*http.Response)) (finish func() error) {
	return r.startHeldUp(ucptest.TokenAsync, func(pause func()) *purchase.Ledger {
		return r.lagging(func(resp *http.Response) {
			pause()
			refusal(resp)
		})
	})
}

// startHeldUp pays for "a" on the replica that newSender makes, and returns once that
// calls pause. finish lets it go on, and returns the call's error.
func (r *rig) startHeldUp(token string, newSender func(pause func()) *purchase.Ledger) (finish func() error) {
	sent, resume, done := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	pause := sync.OnceFunc(func() {
		close(sent)
		select {
		case <-resume:
		case <-r.t.Context().Done():
		}
	})
	sender := newSender(pause)
	go func() {
		_, err := sender.Complete(r.t.Context(), "a", pay(token), quick)
		done <- err
	}()
	select {
	case <-sent:
	case err := <-done:
		r.t.Fatalf("got %v, want a completion to be sent", err)
	}
	return sync.OnceValue(func() error {
		close(resume)
		return <-done
	})
}

func refusePlainly(resp *http.Response) { refuse(resp, "bad_request") }

func throttle(resp *http.Response) { replaceReply(resp, http.StatusTooManyRequests, `{}`) }

// A double click: the second call loads the record before the first sends.
func TestCompleteThatReadsAPaymentInProgressAfterARefusalHoldsIt(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	second := r.replica(afterLoad(func() {
		_, err := r.lagging(refusePlainly).Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
		wantError(t, err, checkout.ErrNotPlaced)
	}))
	_, err := second.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	r.wantHeldUntilPlaced()
}

func TestOneReadOfAPaymentInProgressHoldsItThoughARefusalIsRecordedFirst(t *testing.T) {
	for name, read := range map[string]func(*rig, *purchase.Ledger){
		"sweep": func(r *rig, reader *purchase.Ledger) {
			r.store.makeDue(r.t)
			testkit.Must(0, reader.Sweep(r.t.Context()))(r.t)
		},
		"complete": func(r *rig, reader *purchase.Ledger) {
			_, err := reader.Complete(r.t.Context(), "a", pay(ucptest.TokenAsync), quick)
			wantError(r.t, err, checkout.ErrPending)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
			r.open("a")
			finish := r.startRefused(refusePlainly)
			read(r, r.replica(r.afterFirst(http.MethodGet, func() {
				wantError(t, finish(), checkout.ErrNotPlaced)
				r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusServiceUnavailable, Times: -1})
			})))
			r.business.ClearFaults()
			r.wantHeldUntilPlaced()
		})
	}
}

func TestPaymentSeenByACheckThatTheClaimOvertookOutlastsARefusal(t *testing.T) {
	for name, refusal := range map[string]func(*http.Response){
		"400": refusePlainly,
		"429": throttle,
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
			r.open("a")
			var finish func() error
			checker := r.replica(afterLoad(func() { finish = r.startRefused(refusal) }))
			testkit.Must(checker.Check(t.Context(), "a"))(t)
			wantError(t, finish(), checkout.ErrPending)
			r.wantHeldUntilPlaced()
		})
	}
}

// The checkout still shows the first card's decline when it refuses the second.
func TestOldDeclineFreesNoNewPaymentThatACheckSaw(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	var messages []any
	decliner := r.replica(r.editing(func(co map[string]any) { messages, _ = co["messages"].([]any) }))
	_, err := decliner.Complete(t.Context(), "a", pay(ucptest.TokenDecline), quick)
	wantError(t, err, ucp.ErrPaymentDeclined)

	busy := map[string]any{"type": "error", "code": "invalid_state", "severity": "recoverable", "content": "Another payment is in progress."}
	sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		shown := messages
		if req.Method == http.MethodPost {
			testkit.Must(r.Check(t.Context(), "a"))(t)
			shown = append(shown, busy)
		}
		r.editReply(resp, func(co map[string]any) { co["status"], co["messages"] = "ready_for_complete", shown })
	}))
	_, err = sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	r.want("a", purchase.StateUnsettled, guide)
	r.wantSends(2)
}

func TestPrivacyRefusalFreesNoPaymentThatACheckSaw(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour), ucptest.WithAffiliateAttribution())
	r.open("a")
	sender := r.lagging(func(resp *http.Response) {
		testkit.Must(r.Check(t.Context(), "a"))(t)
		refuse(resp, "pii_not_allowed")
	})
	req := pay(ucptest.TokenAsync)
	req.AffiliateAttribution = &ucp.AffiliateAttribution{Provider: "network.example", Token: ucp.NewSecret("affiliate_secret")}
	_, err := sender.Complete(t.Context(), "a", req, quick)
	wantError(t, err, checkout.ErrPending)
	r.wantHeldUntilPlaced()
}

// If the second call's lagging read freed the payment, the third would send another.
func TestRetriesWithLaggingReadsSendNoPaymentBesideOneThatACheckSaw(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	sender := r.lagging(func(resp *http.Response) {
		testkit.Must(r.Check(t.Context(), "a"))(t)
		refusePlainly(resp)
	})
	for range 3 {
		_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
		wantError(t, err, checkout.ErrPending)
	}
	r.wantHeldUntilPlaced()
}

func (r *rig) showingReady() *purchase.Ledger {
	return r.replica(r.editing(func(co map[string]any) { co["status"] = "ready_for_complete" }))
}

// wantNoSecondPayment checks that the payment of "a" is held, even from a retry whose reads do not show it.
func (r *rig) wantNoSecondPayment() {
	r.t.Helper()
	r.want("a", purchase.StateUnsettled, guide)
	_, err := r.showingReady().Complete(r.t.Context(), "a", pay(ucptest.TokenSuccess), quick)
	wantError(r.t, err, checkout.ErrPending)
	r.wantHeldUntilPlaced()
}

// The sender cannot read the checkout, so a lagging check is the first to read it after the refusal.
func TestPaymentSeenByACheckThatTheClaimOvertookOutlastsAnUnconfirmedRefusal(t *testing.T) {
	for name, refusal := range map[string]func(*http.Response){"400": refusePlainly, "429": throttle} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
			r.open("a")
			loaded, sent, checked := make(chan struct{}), make(chan struct{}), make(chan error, 1)
			checker := r.replica(afterLoad(func() {
				close(loaded)
				select {
				case <-sent:
				case <-t.Context().Done():
				}
			}))
			go func() {
				_, err := checker.Check(t.Context(), "a")
				checked <- err
			}()
			<-loaded
			refused := false
			sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
				if req.Method == http.MethodPost {
					close(sent)
					testkit.Must(0, <-checked)(t)
					refused = true
					refusal(resp)
				} else if refused {
					replaceReply(resp, http.StatusOK, `{"id":"c","sta`)
				}
			}))
			_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
			wantError(t, err, checkout.ErrPending)
			testkit.Must(r.showingReady().Check(t.Context(), "a"))(t)
			r.wantNoSecondPayment()
		})
	}
}

func TestLateReadOfAPaymentInProgressHoldsItThoughALaggingCheckConfirmedARefusal(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	sender := r.refusedThenReading("bad_request", func(resp *http.Response) { r.showStatus(resp, "processing") })
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	checker := r.replica(r.afterFirst(http.MethodGet, func() { testkit.Must(r.showingReady().Check(t.Context(), "a"))(t) }))
	testkit.Must(checker.Check(t.Context(), "a"))(t)
	r.wantNoSecondPayment()
}

// A double click: the first call's refusal is recorded while the second reads.
func TestCompleteHoldsAPaymentThatItSawThoughItsLastReadLags(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	finish := r.startRefused(refusePlainly)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	reads := 0
	second := r.replica(r.onReply(func(_ *http.Request, resp *http.Response) {
		if reads++; reads == 1 {
			wantError(t, finish(), checkout.ErrNotPlaced)
			return
		}
		r.showStatus(resp, "ready_for_complete")
		cancel() // makes this read the last, whatever the clock says
	}))
	_, err := second.Complete(ctx, "a", pay(ucptest.TokenAsync), checkout.WithPollTimeout(time.Hour))
	wantError(t, err, checkout.ErrPending)
	if reads != 2 {
		t.Errorf("reads: got %d, want 2", reads)
	}
	r.wantNoSecondPayment()
}

// The business accepts the payment behind a 429, and the retry cannot connect.
func TestRetryThatNeverLeftFreesNoPaymentThatACheckSaw(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	posts, platform := 0, r.platform
	platform.Network.WrapTransport = func(next http.RoundTripper) http.RoundTripper {
		return testkit.RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			if !strings.Contains(req.URL.Path, "/checkout-sessions/") {
				return next.RoundTrip(req)
			}
			if req.Method == http.MethodPost {
				if posts++; posts > 1 {
					testkit.Must(r.Check(t.Context(), "a"))(t)
					httptrace.ContextClientTrace(req.Context()).GetConn(req.URL.Host) // as net/http does before it dials
					return nil, &net.OpError{Op: "dial", Net: "tcp", Err: syscall.ECONNREFUSED}
				}
			}
			resp, err := next.RoundTrip(req)
			if req.Method == http.MethodPost {
				throttle(resp)
			} else if posts == 1 {
				r.showStatus(resp, "ready_for_complete")
			}
			return resp, err
		})
	}
	sender := r.replica(func(cfg *purchase.Config) { cfg.Connect = testkit.Platform(t, platform).Connect })
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	r.wantNoSecondPayment()
}

// The business accepts the payment behind a refusal. The next claim is written, but the store reports an error.
func TestUndoneClaimFreesNoPaymentThatACheckSaw(t *testing.T) {
	for name, c := range map[string]struct {
		refusal     func(*http.Response)
		sendAgain   bool
		failedReads int // of those that would tell whether the write landed
	}{
		"retry after a 429":                  {throttle, false, 0},
		"new call after a 400, in an outage": {refusePlainly, true, 5},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
			r.open("a")
			sent, armed := false, false
			flaky := recordHookStore{r.store, func(write recordWrite) (bool, error) {
				ok, err := write()
				if !ok || !armed {
					return ok, err
				}
				armed = false
				testkit.Must(r.Check(t.Context(), "a"))(t)
				r.store.failWith(func(call int) (bool, bool) { return call <= c.failedReads, false })
				return false, errDown
			}}
			sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
				if req.Method == http.MethodPost {
					sent, armed = true, !c.sendAgain
					c.refusal(resp)
				} else if sent {
					r.showStatus(resp, "ready_for_complete")
				}
			}), func(cfg *purchase.Config) { cfg.Store = flaky })
			_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
			if c.sendAgain {
				wantError(t, err, checkout.ErrNotPlaced)
				armed = true
				_, err = sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
			}
			wantError(t, err, checkout.ErrPending)
			r.wantNoSecondPayment()
		})
	}
}

// The slow read may be of the payment that was declined, or of a later one.
func TestLateReadOfAPaymentInProgressHoldsUntilTheNextRead(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	sender := r.refusedThenReading("bad_request", func(resp *http.Response) { r.showStatus(resp, "processing") })
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	decline := map[string]any{"type": "error", "code": "payment_failed", "severity": "recoverable", "content": "Declined."}
	decliner := r.replica(r.editing(func(co map[string]any) { co["status"], co["messages"] = "ready_for_complete", []any{decline} }))
	slow := r.replica(r.afterFirst(http.MethodGet, func() {
		testkit.Must(r.Check(t.Context(), "a"))(t) // still in progress
		testkit.Must(decliner.Check(t.Context(), "a"))(t)
		r.want("a", purchase.StateOpen, 0)
	}))
	testkit.Must(slow.Check(t.Context(), "a"))(t)
	r.want("a", purchase.StateUnsettled, guide)
	testkit.Must(decliner.Check(t.Context(), "a"))(t)
	r.want("a", purchase.StateOpen, 0)
}

// A double click: the second call reads the payment in progress, the refusal is recorded, and the next read shows a challenge.
func TestRefusalFreesNoPaymentThatAnotherCallSawChallenged(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	finish := r.startRefused(refusePlainly)
	asks := map[string]any{"type": "error", "code": "requires_3ds", "severity": "requires_buyer_input", "content": "Confirm in your bank's app."}
	reads := 0
	second := r.replica(r.onReply(func(_ *http.Request, resp *http.Response) {
		if reads++; reads == 1 {
			return
		}
		wantError(t, finish(), checkout.ErrPending)
		r.editReply(resp, func(co map[string]any) {
			co["status"], co["messages"], co["continue_url"] = "requires_escalation", []any{asks}, "https://shop.example/3ds"
		})
	}))
	_, err := second.Complete(t.Context(), "a", pay(ucptest.TokenAsync), checkout.WithPollTimeout(time.Hour))
	wantError(t, err, checkout.ErrNeedsBuyer)
	r.want("a", purchase.StateHandedOff, guide)
	r.wantSends(1)
}

// The check loads the record before a decline, and reads the checkout after the next payment is accepted.
func TestRefusalFreesNoPaymentSeenByACheckThatADeclineOvertook(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	var finish func() error
	_, _ = r.replica(afterLoad(func() {
		_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenDecline), quick)
		wantError(t, err, ucp.ErrPaymentDeclined)
		finish = r.startRefused(refusePlainly)
	})).Check(t.Context(), "a")
	_ = finish()

	r.want("a", purchase.StateUnsettled, guide)
	_, err := r.showingReady().Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
	wantError(t, err, checkout.ErrPending)
	r.wantSends(2)
}

func TestClaimThatWasNeverSentForgetsNoDecline(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	finish := r.startCheck(showInProgress)
	r.checkShowing(showDeclined)

	hasFailed := false
	failing := recordHookStore{r.store, func(write recordWrite) (bool, error) {
		if hasFailed {
			return write()
		}
		hasFailed = true
		testkit.Must(write())(t)
		r.store.failWith(func(call int) (bool, bool) { return call <= 5, false }) // so the claim cannot be read back
		return false, errDown
	}}
	l := r.replica(r.editing(showDeclined), func(cfg *purchase.Config) { cfg.Store = failing })
	_, err = l.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
	wantError(t, err, checkout.ErrNotPlaced)
	r.wantSends(1)

	finish()
	r.checkShowing(showDeclined)
	r.want("a", purchase.StateOpen, 0)
}
