package purchase_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestCheckoutUnderAnotherOriginAndTransport(t *testing.T) {
	r := newRig(t, ucptest.WithTransports(ucp.TransportREST, ucp.TransportMCP))
	co := r.unsettle("a")
	r.shop = testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), "http://127.0.0.1:1",
		negotiate.WithProfileURL(r.business.URL+"/.well-known/ucp"), negotiate.WithTransport(ucp.TransportMCP)))(t)
	_, err := r.Open(t.Context(), r.request("b", co))
	wantError(t, err, purchase.ErrConflict)
}

func TestRecordedChangeOfTermsNeedsNoRead(t *testing.T) {
	r := newRig(t)
	r.resize(r.open("a"), 2)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), checkout.WithoutRecheck())
	wantError(t, err, checkout.ErrNotPlaced, checkout.ErrTermsChanged)
	r.wantSends(0)
}

func TestPageShownDuringAnOutageStaysCounted(t *testing.T) {
	r := newRig(t)
	r.open("a")
	r.store.failWith(func(int) (bool, bool) { return len(r.exchanges("complete_checkout")) > 0, false })
	_, _ = r.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		r.store.failWith(nil)
		r.business.FailChallenge(c.URL)
		return nil
	}), challenged)
	r.want("a", purchase.StateHandedOff, guide)
}

func TestThrottledRequestThatAnotherReplicaSawInProgress(t *testing.T) {
	var r *rig
	sent, seen := false, false
	wrap := func(next http.RoundTripper) http.RoundTripper {
		var before []byte
		return testkit.RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			if sent && !seen { // the read after the 429 lags behind another replica's
				seen = true
				_, err := r.Check(req.Context(), "a")
				return &http.Response{StatusCode: 200, Header: http.Header{}, Body: io.NopCloser(bytes.NewReader(before)), Request: req}, err
			}
			resp, err := next.RoundTrip(req)
			if sent = strings.HasSuffix(req.URL.Path, "/complete"); err == nil && !sent {
				before, _ = io.ReadAll(resp.Body)
				resp.Body = io.NopCloser(bytes.NewReader(before))
			}
			return resp, err
		})
	}
	r = newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Applied: true, Status: http.StatusTooManyRequests, RetryAfter: time.Hour})
	sender := r.replica(func(cfg *purchase.Config) {
		cfg.Connect = testkit.Platform(t, negotiate.Config{Network: negotiate.Network{WrapTransport: wrap}}).Connect
	})
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	r.want("a", purchase.StateUnsettled, guide)
}

func TestEarlyFailureIsJudgedByTheNewestRecord(t *testing.T) {
	r := newRig(t)
	r.open("a")
	slow := r.replica(func(cfg *purchase.Config) {
		cfg.Connect = func(ctx context.Context, _ string, _ ...negotiate.ConnectOption) (*negotiate.Business, error) {
			testkit.Must(r.Complete(ctx, "a", pay(ucptest.TokenSuccess)))(t)
			return nil, errors.New("timed out")
		}
	})
	testkit.Must(slow.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
}

func TestOnlyARecordedLinkIsGivenOut(t *testing.T) {
	r := newRigOn(t, negotiate.Config{PaymentAuthentication: true}, ucptest.WithThreeDSBeforeCompletion())
	co := r.open("a")
	for _, step := range [][2]string{{ucptest.TokenDecline, ""}, {ucptest.TokenChallenge, co.ContinueURL}} {
		p, err := r.Complete(t.Context(), "a", pay(step[0]))
		if e, _ := errors.AsType[*ucp.Error](err); e.ContinueURL != step[1] || p.URL != step[1] {
			t.Errorf("%s: got the links %q and %q, want %q", step[0], e.ContinueURL, p.URL, step[1])
		}
	}
}

func TestEraseDuringCompleteLeavesNoHold(t *testing.T) {
	r := newRig(t)
	r.open("a")
	slow := r.replica(func(cfg *purchase.Config) {
		cfg.CallOptions = func(ctx context.Context, p *purchase.Purchase) ([]ucp.CallOption, error) {
			return nil, r.Erase(ctx, p.ID)
		}
	})
	_, err := slow.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, purchase.ErrNotFound)
	if got := testkit.Must(r.Remaining(t.Context(), r.budget))(t); got.Amount != r.budget.Limit.Amount {
		t.Errorf("remaining: got %v, want all", got)
	}
}

func TestEraseThatFailedIsFinishedByTheNext(t *testing.T) {
	for step := 5; step <= 9; step++ {
		t.Run(fmt.Sprint(step), func(t *testing.T) {
			r := newRig(t)
			r.open("a")
			r.store.failWith(func(call int) (bool, bool) { return call >= step, false })
			_ = r.Erase(t.Context(), "a")
			r.store.failWith(nil)
			testkit.Must(0, r.Erase(t.Context(), "a"))(t)
			r.open("a")
		})
	}
}

func TestCheckAfterObeysRetryAfter(t *testing.T) {
	r := newRig(t)
	r.handOff("a")
	r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusTooManyRequests, RetryAfter: 5 * time.Hour, Times: -1})
	_, _ = r.HandOff(t.Context(), "a")
	before := len(r.exchanges("get_checkout"))
	r.sweep()
	if got := len(r.exchanges("get_checkout")) - before; got != 0 {
		t.Errorf("reads after HandOff was throttled: got %d, want 0", got)
	}
	if p, _ := r.Check(t.Context(), "a"); p.CheckAfter < 5*time.Hour {
		t.Errorf("CheckAfter: got %v, want 5h", p.CheckAfter)
	}
}

func TestSweepWaitsForItsTurn(t *testing.T) {
	r := newRig(t)
	r.budget.Limit = usd(100_00)
	for i := range 10 {
		testkit.Must(0, r.business.Expire(r.handOff(fmt.Sprint(i)).ID))(t)
	}
	r.store.makeDue(t)
	testkit.Must(0, r.replica(func(cfg *purchase.Config) { cfg.Polling.PerBusiness = 20 }).Sweep(t.Context()))(t)
	r.want("0", purchase.StateClosed, 0)
}

func TestSecondOrderOfACheckoutCounts(t *testing.T) {
	r := newRig(t)
	co := r.handOff("a")
	second := r.event(co.ID, 2_00, time.Time{})
	second.Order.ID = "1002"
	for range 2 {
		testkit.Must(0, errors.Join(r.OnEvent(t.Context(), r.event(co.ID, 3_40, time.Time{})), r.OnEvent(t.Context(), second)))(t)
	}
	r.want("a", purchase.StatePlaced, guide)
}

// stubbed opens purchase "a" at a stub, whose checkout has no continue_url.
func stubbed(t *testing.T, capabilities ...string) (*rig, *testkit.Stub) {
	r, stub := newRig(t), testkit.NewStub(t, ucp.Version20260825, capabilities...)
	r.shop = stub.Business
	r.Ledger = r.replica(func(cfg *purchase.Config) {
		cfg.Connect = func(context.Context, string, ...negotiate.ConnectOption) (*negotiate.Business, error) {
			return stub.Business, nil
		}
	})
	stub.Answer(stubCheckout("ready_for_complete", ""))
	testkit.Must(r.Open(t.Context(), r.request("a", testkit.Must(checkout.NewClient(r.shop).Get(t.Context(), "c"))(t))))(t)
	return r, stub
}

func stubCheckout(status, more string) string {
	return `{"id":"c","status":"` + status + `","currency":"USD","line_items":[{"id":"l","item":{"id":"guide","price":540},"quantity":1}],
		"totals":[{"type":"subtotal","amount":540},{"type":"total","amount":540}]` + more + `}`
}

func TestQuotedTokenIsNotStored(t *testing.T) {
	r, stub := stubbed(t)
	quoting := stubCheckout("incomplete", `,"payment_data":{"credential":{"token":"tok_4f9a77"}},
		"messages":[{"type":"error","code":"payment_failed","severity":"recoverable","content":"Card tok_4f9a77 was declined on 2026-12-01."}]`)
	stub.Answer(stubCheckout("ready_for_complete", ""), quoting)
	_, err := r.Complete(t.Context(), "a", pay("tok_4f9a77"))
	wantError(t, err, ucp.ErrPaymentDeclined)
	stored := string(testkit.Must(testkit.Must(r.Check(t.Context(), "a"))(t).Checkout.MarshalJSON())(t))
	if strings.Contains(stored, "tok_4f9a77") || !strings.Contains(stored, "was declined on 2026-12-01.") {
		t.Errorf("got %s, want the message without the token", stored)
	}
}

func TestHandOffWithoutALink(t *testing.T) {
	r, _ := stubbed(t)
	_, err := r.HandOff(t.Context(), "a")
	wantError(t, err, ucp.ErrUnsupported)
	r.want("a", purchase.StateOpen, 0)
}

func TestPermalinkCannotBeFollowed(t *testing.T) {
	r, stub := stubbed(t, ucp.CapabilityPermalink+` "config":{"endpoint":"https://shop.example/buy"}`)
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	_, err := r.Complete(t.Context(), "a", pay("t"))
	wantError(t, err, checkout.ErrNeedsBuyer, purchase.ErrConflict)
	stub.Answer(stubCheckout("canceled", ""))
	testkit.Must(r.Check(t.Context(), "a"))(t)
	r.want("a", purchase.StateLost, guide)
}

func TestOrderIsReadWhenTheCheckoutHasNoTotal(t *testing.T) {
	r, stub := stubbed(t, ucp.CapabilityOrder)
	stub.Answer(`{"id":"c","status":"completed","order":{"id":"o"}}`,
		`{"id":"o","checkout_id":"c","currency":"USD","line_items":[],"fulfillment":{},"totals":[{"type":"total","amount":900}]}`)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	r.want("a", purchase.StatePlaced, 9_00)
}
