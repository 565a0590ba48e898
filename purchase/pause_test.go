package purchase_test

import (
	"context"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func retryInAnHour() *http.Response {
	resp := jsonReply(http.StatusTooManyRequests, `{}`)
	resp.Header.Set("Retry-After", "3600")
	return resp
}

// wantPause checks that a sweep by another replica leaves the business alone, though a check is due.
func (r *rig) wantPause() {
	r.t.Helper()
	if r.store.jobs(r.t) == 0 {
		r.t.Error("got no check scheduled, want one")
	}
	before := len(r.business.Exchanges())
	r.sweep()
	if got := len(r.business.Exchanges()) - before; got != 0 {
		r.t.Errorf("requests during the pause: got %d, want 0", got)
	}
}

func TestRetryAfterIsObeyedAtAnyStepOfARead(t *testing.T) {
	for method, opts := range map[string][]ucptest.Option{
		"initialize":                withSessions,
		"notifications/initialized": withSessions,
		"tasks/get":                 {ucptest.WithTransports(ucp.TransportA2A), ucptest.WithA2AStyle(ucptest.A2AStyle{Working: true})},
	} {
		t.Run(method, func(t *testing.T) {
			r := newRig(t, opts...)
			r.handOff("a")
			_, _ = r.replica(r.aroundRPCs(func(call rpc, send func() *http.Response) *http.Response {
				if call.Method == method {
					return retryInAnHour()
				}
				return send()
			})).Check(t.Context(), "a")
			r.wantPause()
		})
	}
}

// The completion does not fail, since its task has shown a checkout.
func TestRetryAfterIsObeyedOnceAnAgentsTaskShowedAPaymentInProgress(t *testing.T) {
	r := newAgentRig(t, ucptest.A2AStyle{Working: true}, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	polls := 0
	_, err := r.replica(r.aroundRPCs(func(_ rpc, send func() *http.Response) *http.Response {
		if len(r.exchanges("complete_checkout")) == 0 {
			return send()
		}
		switch polls++; polls {
		case 1:
			resp := send()
			r.showTask(resp, "working")
			return resp
		case 2:
			return retryInAnHour()
		}
		cancel() // the payment never ends
		return jsonReply(http.StatusServiceUnavailable, `{}`)
	})).Complete(ctx, "a", pay(ucptest.TokenAsync), patient)
	wantError(t, err, checkout.ErrPending)
	r.wantPause()
}

func TestRetryAfterIsObeyedWhileAnEventIsRouted(t *testing.T) {
	r := newRig(t)
	r.handOff("a")
	r.business.Inject(ucptest.Fault{Operation: "discovery", Status: http.StatusTooManyRequests, RetryAfter: time.Hour})
	_ = r.replica().OnEvent(t.Context(), r.event("unknown", guide, time.Time{}))
	r.wantPause()
}

func TestRetryAfterOfAProfileIsObeyedThoughAnOldCopyWouldServe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		isThrottled, requests := false, 0
		business := func(req *http.Request) (*http.Response, error) {
			switch requests++; {
			case req.URL.Path != "/.well-known/ucp":
				return showLink(req)
			case isThrottled:
				return retryInAnHour(), nil
			}
			return jsonReply(http.StatusOK, string(profileInMemory("shop.example"))), nil
		}
		r := openInMemory(t, business, func(_ *rig, cfg *purchase.Config) { cfg.Connect = platformInMemory(t, business).Connect })
		testkit.Must(r.HandOff(t.Context(), "a"))(t)
		time.Sleep(10 * time.Minute)

		isThrottled, requests = true, 0
		r.sweepFor(50*time.Minute, time.Minute)
		if requests != 2 {
			t.Errorf("got %d requests, want the one that was throttled and that check's read", requests)
		}
		if got := testkit.Must(r.Check(t.Context(), "a"))(t).CheckAfter; got < time.Hour-time.Minute {
			t.Errorf("CheckAfter: got %v, want an hour", got)
		}
	})
}

func TestRetryAfterOfAnOrderThatIsNotShownIsObeyed(t *testing.T) {
	for _, status := range []int{http.StatusForbidden, http.StatusNotFound} {
		synctest.Test(t, func(t *testing.T) {
			requests := 0
			r := placedWithoutTotal(t, func(*http.Request) (*http.Response, error) {
				requests++
				resp := retryInAnHour()
				resp.StatusCode = status
				return resp, nil
			})
			r.sweepFor(20*time.Minute, 5*time.Second)
			if requests != 1 {
				t.Errorf("requests after HTTP %d: got %d, want 1", status, requests)
			}
		})
	}
}

func TestCheckAfterObeysTheRetryAfterOfACheckoutThatIsGone(t *testing.T) {
	isGone := false
	r := openInMemory(t, func(req *http.Request) (*http.Response, error) {
		if !isGone {
			return showLink(req)
		}
		resp := jsonReply(http.StatusNotFound, `{}`)
		resp.Header.Set("Retry-After", "72000")
		return resp, nil
	})
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	isGone = true
	if got := testkit.Must(r.Check(t.Context(), "a"))(t).CheckAfter; got.Round(time.Minute) != 20*time.Hour {
		t.Errorf("got %v, want 20h", got)
	}
}

func TestCheckAfterObeysTheRetryAfterOfAnyCall(t *testing.T) {
	isThrottled := false
	r := openInMemory(t, func(req *http.Request) (*http.Response, error) {
		if isThrottled {
			return retryInAnHour(), nil
		}
		return showLink(req)
	})
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	isThrottled = true
	completed, _ := r.Complete(t.Context(), "a", pay("t"))
	handedOff, _ := r.HandOff(t.Context(), "a")
	if completed.CheckAfter.Round(time.Minute) != time.Hour || handedOff.CheckAfter.Round(time.Minute) != time.Hour {
		t.Errorf("got %v from Complete and %v from HandOff, want 1h", completed.CheckAfter, handedOff.CheckAfter)
	}
}

func TestRetryAfterFromCallOptionsIsObeyed(t *testing.T) {
	r := newRig(t)
	r.handOff("a")
	_, err := r.replica(func(cfg *purchase.Config) {
		cfg.CallOptions = func(context.Context, *purchase.Purchase) ([]ucp.CallOption, error) {
			return nil, &ucp.Error{Kinds: []error{ucp.ErrRateLimited}, RetryAfter: time.Hour}
		}
	}).Check(t.Context(), "a")
	wantError(t, err, ucp.ErrRateLimited)
	r.wantPause()
}

func TestCheckAfterOfAnOpenPurchaseObeysRetryAfter(t *testing.T) {
	r := newRig(t)
	r.Ledger = r.replica(func(cfg *purchase.Config) {
		cfg.OnChange = func(context.Context, *purchase.Purchase) error { return errDown }
	})
	r.open("a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenDecline))
	wantError(t, err, ucp.ErrPaymentDeclined)
	r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusTooManyRequests, RetryAfter: 20 * time.Hour})
	if p, _ := r.Check(t.Context(), "a"); p.CheckAfter.Round(time.Minute) != 20*time.Hour {
		t.Errorf("got %v, want 20h", p.CheckAfter)
	}
}
