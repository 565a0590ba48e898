package purchase_test

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// refuse turns an answer into a 400. Only its code can tell of another payment.
func refuse(resp *http.Response, code string) {
	replaceReply(resp, http.StatusBadRequest, `{"code":"`+code+`","content":"The checkout cannot be changed now."}`)
}

// refusedThenReading returns a replica whose completion is refused with code. next has the answer to the read after that.
func (r *rig) refusedThenReading(code string, next func(*http.Response)) *purchase.Ledger {
	refused := false
	return r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			refused = true
			refuse(resp, code)
		} else if refused {
			refused = false
			next(resp)
		}
	}))
}

func (r *rig) showStatus(resp *http.Response, status string) {
	r.editReply(resp, func(co map[string]any) { co["status"] = status })
}

// wantHeldUntilPlaced checks that the payment of "a" is held, and that a sweep finds its order once reads show one.
func (r *rig) wantHeldUntilPlaced() {
	r.t.Helper()
	r.want("a", purchase.StateUnsettled, guide)
	sweeper := r.replica(r.editing(func(co map[string]any) {
		co["status"], co["order"] = "completed", map[string]any{"id": "o", "permalink_url": "https://shop.example/o"}
	}))
	r.store.makeDue(r.t)
	testkit.Must(0, sweeper.Sweep(r.t.Context()))(r.t)
	r.want("a", purchase.StatePlaced, guide)
	r.wantSends(1)
}

// A gateway repeats the completion. The business accepts the first copy, and refuses the second.
func TestRefusalFreesNoPaymentInProgress(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	co := r.open("a")
	sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			refuse(resp, "bad_request")
		}
	}))
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	_, err = r.Open(t.Context(), r.request("b", co))
	wantError(t, err, purchase.ErrConflict)
	r.wantHeldUntilPlaced()
}

func TestPaymentThatACheckSawAndARefusalTellsOfOutlastsALaggingRead(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	var firstRead []byte
	sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			testkit.Must(r.Check(t.Context(), "a"))(t)
			refuse(resp, "invalid_state")
			return
		}
		if firstRead == nil {
			firstRead = testkit.Must(io.ReadAll(resp.Body))(t)
		}
		_ = resp.Body.Close()
		resp.Body, resp.ContentLength = io.NopCloser(bytes.NewReader(firstRead)), -1
	}))
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	r.wantHeldUntilPlaced()
}

func TestPaymentInProgressIsHeldThoughTheReadAfterAPrivacyRefusalFails(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour), ucptest.WithAffiliateAttribution())
	r.open("a")
	sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			refuse(resp, "pii_not_allowed")
			testkit.Must(r.Check(t.Context(), "a"))(t)
			r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusServiceUnavailable, Times: -1})
		}
	}))
	req := pay(ucptest.TokenAsync)
	req.AffiliateAttribution = &ucp.AffiliateAttribution{Provider: "network.example", Token: ucp.NewSecret("affiliate_secret")}
	_, err := sender.Complete(t.Context(), "a", req, quick)
	wantError(t, err, checkout.ErrPending)
	r.business.ClearFaults()
	r.wantHeldUntilPlaced()
}

func TestPaymentThatACheckSawOutlastsAnOlderReadAfterARefusal(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	sender := r.refusedThenReading("bad_request", func(resp *http.Response) {
		r.showStatus(resp, "ready_for_complete")
		testkit.Must(r.Check(t.Context(), "a"))(t)
	})
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	r.wantHeldUntilPlaced()
}

// The read after the refusal lags, and is recorded while the check's is on its way.
func TestPaymentInProgressIsHeldThoughARefusalOvertakesTheCheckThatSawIt(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	read, resume, done := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	sender := r.refusedThenReading("bad_request", func(resp *http.Response) {
		r.showStatus(resp, "ready_for_complete")
		close(read)
		<-resume
	})
	go func() {
		_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
		done <- err
	}()
	select {
	case <-read:
	case err := <-done:
		t.Fatalf("got %v, want a read after the refusal", err)
	}
	checker := r.replica(r.afterFirst(http.MethodGet, func() {
		close(resume)
		wantError(t, <-done, checkout.ErrNotPlaced)
	}))
	testkit.Must(checker.Check(t.Context(), "a"))(t)
	r.wantHeldUntilPlaced()
}

// A gateway's second copy of a signed request fails as a replay.
func TestRefusedSignatureFreesNoPaymentThatACheckSaw(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			testkit.Must(r.Check(t.Context(), "a"))(t)
			replaceReply(resp, http.StatusUnauthorized, `{"content":"The signature's nonce was used before."}`)
		}
	}))
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	r.wantHeldUntilPlaced()
}

// A gateway's first copy of the request may have taken the last unit.
func TestSellOutFreesNoPaymentIfTheReadAfterItFails(t *testing.T) {
	for name, c := range map[string]struct {
		checks bool
		want   error
	}{
		"alone":         {false, checkout.ErrOutcomeUnknown},
		"after a check": {true, checkout.ErrPending},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
			r.open("a")
			sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
				if req.Method != http.MethodPost {
					return
				}
				if c.checks {
					testkit.Must(r.Check(t.Context(), "a"))(t)
				}
				refuse(resp, "out_of_stock")
				r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusServiceUnavailable, Times: -1})
			}))
			_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
			wantError(t, err, c.want, ucp.ErrOutOfStock)
			r.business.ClearFaults()
			r.wantHeldUntilPlaced()
		})
	}
}

func TestUnfamiliarStatusConfirmsNoRefusal(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	sender := r.refusedThenReading("bad_request", func(resp *http.Response) { r.showStatus(resp, "processing") })
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.wantHeldUntilPlaced()
}

func TestRefusalThatTellsOfAPaymentFreesNothingWhereCheckoutsCannotBeRead(t *testing.T) {
	r := newRig(t, ucptest.WithTransports(ucp.TransportA2A), ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	refusing := r.platform
	refusing.Network.WrapTransport = func(next http.RoundTripper) http.RoundTripper {
		return testkit.RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			resp, err := next.RoundTrip(req)
			if err == nil && req.Method == http.MethodPost {
				r.editReply(resp, func(reply map[string]any) {
					delete(reply, "result")
					reply["error"] = map[string]any{"code": -32602, "message": "The checkout is already being completed."}
				})
			}
			return resp, err
		})
	}
	platform, noReads := testkit.Platform(t, refusing), negotiate.WithA2A(negotiate.A2A{Actions: map[string]string{"get_checkout": ""}})
	sender := r.replica(func(cfg *purchase.Config) {
		cfg.Connect = func(ctx context.Context, origin string, opts ...negotiate.ConnectOption) (*negotiate.Business, error) {
			return platform.Connect(ctx, origin, append(opts, noReads)...)
		}
	})
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.want("a", purchase.StateUnsettled, guide)
	r.wantSends(1)
}

// There is only one payment, though the words of its decline suggest another.
func TestDeclineInAnyWordsEndsThePaymentThatACheckSaw(t *testing.T) {
	for _, words := range []string{"This card has already been reported lost.", "The card was declined while being processed."} {
		t.Run(words, func(t *testing.T) {
			r := newRig(t)
			r.open("a")
			checker := r.replica(r.editing(func(co map[string]any) { co["status"], co["messages"] = "complete_in_progress", nil }))
			sent := false
			sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
				if req.Method == http.MethodPost {
					sent = true
					testkit.Must(checker.Check(t.Context(), "a"))(t)
				}
				if sent {
					r.editReply(resp, func(co map[string]any) {
						co["messages"] = []any{map[string]any{"type": "error", "code": "payment_failed", "severity": "recoverable", "content": words}}
					})
				}
			}))
			_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenDecline), quick)
			wantError(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
			r.want("a", purchase.StateOpen, 0)
		})
	}
}

func TestSellOutKeepsItsCauseThoughTheCheckoutIsCanceled(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	sender := r.refusedThenReading("out_of_stock", func(resp *http.Response) { r.showStatus(resp, "canceled") })
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrNotPlaced, ucp.ErrOutOfStock)
	r.want("a", purchase.StateClosed, 0)
}

// The words "in progress" cause the read.
func TestLinkInARefusalOutlastsAFailedRead(t *testing.T) {
	const link = "https://shop.example/3ds"
	r, stub := stubbed(t)
	ready := stubCheckout("ready_for_complete", "")
	stub.Answer(ready, `{"ucp":{"status":"error"},"continue_url":"`+link+`",
		"messages":[{"type":"error","code":"requires_3ds","severity":"requires_buyer_input","content":"Verification is in progress."}]}`, `{"id":"c","sta`)
	_, err := r.Complete(t.Context(), "a", pay("t"), quick)
	wantError(t, err, checkout.ErrNeedsBuyer)
	stub.Answer(ready)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	if got := r.want("a", purchase.StateHandedOff, guide).URL; got != link {
		t.Errorf("URL: got %q, want %q", got, link)
	}
}
