package purchase_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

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
	if p, _ := r.Check(t.Context(), "a"); p.CheckAfter.Round(time.Minute) != 5*time.Hour {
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

func TestRetryAfterIsObeyedByAllReplicas(t *testing.T) {
	r := newRig(t)
	r.handOff("a")
	r.handOff("b")
	r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusTooManyRequests, RetryAfter: time.Hour})
	if _, err := r.Check(t.Context(), "a"); !errors.Is(err, ucp.ErrRateLimited) {
		t.Errorf("got %v, want ErrRateLimited", err)
	}
	before := len(r.exchanges("get_checkout"))
	r.sweep()
	if got := len(r.exchanges("get_checkout")) - before; got != 0 {
		t.Errorf("reads during the pause: got %d, want 0", got)
	}
}

func TestRetryAfterOutlastsFailuresOfTheStore(t *testing.T) {
	for name, c := range map[string]struct {
		failures int
		want     error
		isKept   bool // only by the replica that was throttled, until its next sweep
	}{
		"two in a row": {failures: 2, want: ucp.ErrRateLimited},
		"an outage":    {failures: math.MaxInt, want: errDown, isKept: true},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.handOff("a")
			r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusTooManyRequests, RetryAfter: time.Hour})
			throttled := r.replica(r.afterFirst(http.MethodGet, func() {
				r.store.failWith(func(call int) (bool, bool) { return call <= c.failures, false })
			}))
			_, err := throttled.Check(t.Context(), "a")
			wantError(t, err, c.want)
			r.store.failWith(nil)

			before := len(r.exchanges("get_checkout"))
			if c.isKept {
				r.store.makeDue(t)
				testkit.Must(0, throttled.Sweep(t.Context()))(t)
			}
			r.sweep()
			if got := len(r.exchanges("get_checkout")) - before; got != 0 {
				t.Errorf("reads during the pause: got %d, want 0", got)
			}
		})
	}
}

func TestReplicaThatNeverSweepsSharesARetryAfterOnceTheStoreIsBack(t *testing.T) {
	r := newRig(t)
	r.handOff("a")
	r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusTooManyRequests, RetryAfter: time.Hour})
	throttled := r.replica(r.afterFirst(http.MethodGet, func() {
		r.store.failWith(func(int) (bool, bool) { return true, false })
	}))
	_, err := throttled.Check(t.Context(), "a")
	wantError(t, err, errDown)
	r.store.failWith(nil)
	testkit.Must(throttled.Open(t.Context(), r.request("b", r.checkout(1))))(t)

	before := len(r.exchanges("get_checkout"))
	r.sweep()
	if got := len(r.exchanges("get_checkout")) - before; got != 0 {
		t.Errorf("reads during the pause: got %d, want 0", got)
	}
}

func TestSweepIsGentle(t *testing.T) {
	r := newRig(t)
	for _, id := range []string{"a", "b", "c"} {
		r.handOff(id)
	}
	before := len(r.exchanges("get_checkout"))
	r.store.makeDue(t)
	slow := r.replica(func(cfg *purchase.Config) { cfg.Polling.Workers, cfg.Polling.PerBusiness = 2, 0.001 })
	testkit.Must(0, slow.Sweep(t.Context()))(t)
	if got := len(r.exchanges("get_checkout")) - before; got != 1 {
		t.Errorf("reads: got %d, want 1", got)
	}
}

func TestChecksSpeakAsThePurchaseBegan(t *testing.T) {
	r := newRig(t, ucptest.WithTransports(ucp.TransportREST, ucp.TransportMCP))
	r.shop = testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), r.business.URL, negotiate.WithTransport(ucp.TransportMCP)))(t)
	r.open("a")
	testkit.Must(r.HandOff(t.Context(), "a", ucp.WithBuyerIP(netip.MustParseAddr("203.0.113.7"))))(t)

	ledger := r.replica(func(cfg *purchase.Config) {
		cfg.CallOptions = func(_ context.Context, p *purchase.Purchase) ([]ucp.CallOption, error) {
			return []ucp.CallOption{ucp.WithHeader("X-Purchase", p.ID)}, nil
		}
	})
	testkit.Must(ledger.Check(t.Context(), "a"))(t)
	reads := r.exchanges("get_checkout")
	last := reads[len(reads)-1]
	if last.Method != http.MethodPost {
		t.Errorf("got a %s, want a POST of MCP", last.Method)
	}
	for name, want := range map[string]string{"Shopify-Buyer-IP": "203.0.113.7", "X-Purchase": "a"} {
		if got := last.Header.Get(name); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestStoreWithoutScheduling(t *testing.T) {
	r := newRig(t)
	r.Ledger = r.replica(func(cfg *purchase.Config) { cfg.Store = struct{ store.Store }{r.store} })
	if err := r.Run(t.Context()); err == nil || errors.Is(err, t.Context().Err()) {
		t.Errorf("Run: got %v, want a refusal", err)
	}
	co := r.handOff("a")
	if p := testkit.Must(r.Check(t.Context(), "a"))(t); p.CheckAfter == 0 {
		t.Error("CheckAfter: got 0, want a wait")
	}
	testkit.Must(r.business.PayOnPage(co.ID))(t)
	if p := testkit.Must(r.Check(t.Context(), "a"))(t); p.State != purchase.StatePlaced || p.CheckAfter != 0 {
		t.Errorf("got %v, to check after %v; want it placed and finished", p, p.CheckAfter)
	}
}

func TestShortRetryAfterDoesNotEndALongOne(t *testing.T) {
	r := newRig(t)
	r.handOff("a")
	for _, wait := range []time.Duration{time.Hour, time.Minute} {
		r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusTooManyRequests, RetryAfter: wait})
		_, _ = r.Check(t.Context(), "a")
	}
	var got time.Duration
	for key, ttl := range r.store.keys() {
		if strings.Contains(key, ":pause:") {
			got = ttl
		}
	}
	if got != time.Hour {
		t.Errorf("pause: got %v, want 1h", got)
	}
}

func TestCheckWaitsForAnAgentsTask(t *testing.T) {
	r := newRig(t, ucptest.WithTransports(ucp.TransportA2A), ucptest.WithA2AStyle(ucptest.A2AStyle{Tasks: true, Working: true}))
	testkit.Must(r.business.PayOnPage(r.handOff("a").ID))(t)
	r.sweep()
	r.want("a", purchase.StatePlaced, guide)
}

func TestBuyerIPOfACompleteThatSendsNothing(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	_, _ = checkout.NewClient(r.shop).Complete(t.Context(), r.open("a"), pay(ucptest.TokenAsync), quick)
	_, _ = r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick, ucp.WithBuyerIP(netip.MustParseAddr("203.0.113.7")))
	r.sweep()
	reads := r.exchanges("get_checkout")
	if got := reads[len(reads)-1].Header.Get("Shopify-Buyer-IP"); got != "203.0.113.7" {
		t.Errorf("got the address %q, want the buyer's", got)
	}
}

func TestRetryAfterDoesNotHoldBackTheCallback(t *testing.T) {
	r := newRig(t)
	r.Ledger = r.replica(func(cfg *purchase.Config) { cfg.Polling.First, cfg.Polling.Max = time.Millisecond, time.Millisecond })
	co := r.handOff("a")
	r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusServiceUnavailable, RetryAfter: time.Hour})
	r.store.makeDue(t)
	testkit.Must(0, r.Sweep(t.Context()))(t)

	r.refusal = errDown
	testkit.Must(0, r.OnEvent(t.Context(), r.event(co.ID, guide, time.Time{})))(t)
	r.refusal = nil
	time.Sleep(5 * time.Millisecond)
	testkit.Must(0, r.Sweep(t.Context()))(t)
	r.wantHeard("a handed_off", "a placed")
}

func TestChangeBringsForwardACheckThatHasBackedOff(t *testing.T) {
	// handOff hands off "a" at a business that answers with *reply, or has lost the checkout if that is empty.
	handOff := func(t *testing.T) (r *rig, reply *string) {
		reply = new(stubWithLink)
		r = openInMemory(t, func(*http.Request) (*http.Response, error) {
			if *reply == "" {
				return jsonReply(http.StatusNotFound, `{"code":"not_found"}`), nil
			}
			return jsonReply(http.StatusOK, *reply), nil
		}, func(r *rig, cfg *purchase.Config) { cfg.OnChange = r.hear })
		testkit.Must(r.HandOff(t.Context(), "a"))(t)
		return r, reply
	}
	t.Run("a new id with no budget is handed off", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			r, reply := handOff(t)
			time.Sleep(time.Hour)
			testkit.Must(0, r.Sweep(t.Context()))(t)
			co := r.want("a", purchase.StateHandedOff, guide).Checkout
			testkit.Must(r.Open(t.Context(), purchase.Request{ID: "b", Business: r.shop, Checkout: co}))(t)
			testkit.Must(r.HandOff(t.Context(), "b"))(t)
			*reply = stubPlaced
			r.sweepFor(10*time.Second, time.Second)
			r.want("b", purchase.StatePlaced, 0)
		})
	})
	t.Run("the callback refuses the order of a lost purchase", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			r, reply := handOff(t)
			*reply = ""
			r.sweepFor(time.Minute, time.Second)
			r.want("a", purchase.StateLost, guide)
			r.refusal = errDown
			testkit.Must(0, r.OnEvent(t.Context(), r.event("c", guide, time.Now())))(t)
			r.refusal = nil
			r.sweepFor(5*time.Minute, time.Second)
			r.wantHeard("a handed_off", "a lost", "a placed")
		})
	})
}
