package purchase_test

import (
	"context"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

// placedDearer is the stub's checkout once the buyer has raised it to 19.00 on the page, and paid.
var placedDearer = strings.ReplaceAll(stubCheckout("completed", `,"order":{"id":"o"}`), "540", "1900")

// handedOffAtStub is stubbed, and gives the buyer a link.
func handedOffAtStub(t *testing.T) (*rig, *testkit.Stub) {
	r, stub := stubbed(t)
	stub.Answer(stubWithLink)
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	return r, stub
}

func (r *rig) eventWithoutTotal() *order.Event {
	return &order.Event{Business: r.shop.Origin(), Order: &order.Order{ID: "o", CheckoutID: "c"}}
}

func TestTotalIsLearnedThoughTheCheckoutLagsItsEvent(t *testing.T) {
	r, stub := handedOffAtStub(t)
	testkit.Must(0, r.OnEvent(t.Context(), r.eventWithoutTotal()))(t)
	stub.Answer(stubCheckout("complete_in_progress", ""), placedDearer)
	for _, used := range []int64{guide, 19_00} {
		testkit.Must(r.Check(t.Context(), "a"))(t)
		r.want("a", purchase.StatePlaced, used)
	}
}

func TestTotalIsLearnedThoughItsEventOverlapsACheck(t *testing.T) {
	r, stub := handedOffAtStub(t)
	slow := r.replica(func(cfg *purchase.Config) {
		// Check connects after it has read the record.
		cfg.Connect = func(ctx context.Context, _ string, _ ...negotiate.ConnectOption) (*negotiate.Business, error) {
			return stub.Business, r.OnEvent(ctx, r.eventWithoutTotal())
		}
	})
	stub.Answer(stubCheckout("ready_for_complete", ""), placedDearer)
	testkit.Must(slow.Check(t.Context(), "a"))(t)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	r.want("a", purchase.StatePlaced, 19_00)
}

func TestPersonCanCorrectAnEstimate(t *testing.T) {
	r, stub := handedOffAtStub(t)
	stub.Answer(`{"id":"c","status":"completed","order":{"id":"o"}}`)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	testkit.Must(r.Settle(t.Context(), "a", purchase.Settlement{OrderID: "o", Total: usd(19_00)}))(t)
	r.want("a", purchase.StatePlaced, 19_00)
}

func TestEventReplacesAKeptEstimateUnderAnotherSpellingOfTheOrder(t *testing.T) {
	r, stub := stubbed(t)
	stub.Answer(stubCheckout("ready_for_complete", ""), `{"id":"c","status":"completed","order":{"id":"gid://shop/Order/1001"}}`)
	testkit.Must(r.Complete(t.Context(), "a", pay("t")))(t)
	testkit.Must(r.Check(t.Context(), "a"))(t) // which stops asking for the total
	testkit.Must(0, r.OnEvent(t.Context(), r.event("c", 6_00, time.Time{})))(t)
	r.want("a", purchase.StatePlaced, 6_00)
}

// placedWithoutTotal hands off purchase "a" at a business in memory, on a fake clock,
// and reports its order without a total. The business then answers as told.
func placedWithoutTotal(t *testing.T, answer testkit.RoundTripFunc) *rig {
	placed := false
	r := openInMemory(t, func(req *http.Request) (*http.Response, error) {
		time.Sleep(20 * time.Millisecond) // so that a deadline can pass on the way
		switch {
		case req.Context().Err() != nil:
			return nil, req.Context().Err()
		case placed:
			return answer(req)
		}
		return jsonReply(http.StatusOK, stubWithLink), nil
	})
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	placed = true
	testkit.Must(0, r.OnEvent(t.Context(), r.eventWithoutTotal()))(t)
	return r
}

func jsonReply(status int, body string) *http.Response {
	header := http.Header{"Content-Type": {"application/json"}}
	return &http.Response{StatusCode: status, Header: header, ContentLength: -1, Body: io.NopCloser(strings.NewReader(body))}
}

func neverAnswer(req *http.Request) (*http.Response, error) {
	<-req.Context().Done()
	return nil, req.Context().Err()
}

func (r *rig) sweepFor(period, interval time.Duration) {
	for start := time.Now(); time.Since(start) < period; time.Sleep(interval) {
		testkit.Must(0, r.Sweep(r.t.Context()))(r.t)
	}
}

func TestSilentBusinessIsNotAskedForATotalForever(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var requests atomic.Int64
		r := placedWithoutTotal(t, func(req *http.Request) (*http.Response, error) {
			requests.Add(1)
			return neverAnswer(req)
		})
		r.sweepFor(2*time.Hour, time.Minute)
		requests.Store(0)
		r.sweepFor(100*24*time.Hour, 24*time.Hour)
		if got := requests.Load(); got != 0 {
			t.Errorf("got %d requests after the second hour, want 0", got)
		}
		_, err := r.Get(t.Context(), "a")
		wantError(t, err, purchase.ErrNotFound) // it has expired
	})
}

func TestTotalIsLearnedFromTheCheckoutThoughTheOrderNeverAnswers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := placedWithoutTotal(t, func(req *http.Request) (*http.Response, error) {
			if strings.Contains(req.URL.Path, "/orders/") {
				return neverAnswer(req)
			}
			return jsonReply(http.StatusOK, placedDearer), nil
		})
		r.sweepFor(2*time.Hour, time.Minute)
		r.want("a", purchase.StatePlaced, 19_00)
	})
}

func TestCheckoutsRetryAfterIsKeptThoughTheOrderFailedFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := placedWithoutTotal(t, func(req *http.Request) (*http.Response, error) {
			if strings.Contains(req.URL.Path, "/orders/") {
				return jsonReply(http.StatusInternalServerError, "{}"), nil
			}
			resp := jsonReply(http.StatusTooManyRequests, "{}")
			resp.Header.Set("Retry-After", "600")
			return resp, nil
		})
		p, err := r.Check(t.Context(), "a")
		wantError(t, err, ucp.ErrRateLimited)
		if got, want := p.CheckAfter, 10*time.Minute; got.Round(time.Minute) != want {
			t.Errorf("CheckAfter: got %v, want %v", got, want)
		}
	})
}

// The first check comes late, as from an hourly timer.
func TestTotalIsLearnedThoughTheStoreFailsOnceInALateCheck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var r *rig
		r = placedWithoutTotal(t, func(req *http.Request) (*http.Response, error) {
			if strings.Contains(req.URL.Path, "/orders/") {
				return jsonReply(http.StatusNotFound, "{}"), nil
			}
			r.store.failWith(func(call int) (bool, bool) { return call == 1, false })
			return jsonReply(http.StatusOK, placedDearer), nil
		})
		time.Sleep(61 * time.Minute)
		testkit.Must(r.Check(t.Context(), "a"))(t)
		r.want("a", purchase.StatePlaced, 19_00)
	})
}

func TestTotalIsLearnedAfterALateCheckIsCanceled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		r := placedWithoutTotal(t, func(req *http.Request) (*http.Response, error) {
			switch {
			case ctx.Err() == nil:
				cancel()
				return neverAnswer(req)
			case strings.Contains(req.URL.Path, "/orders/"):
				return jsonReply(http.StatusNotFound, "{}"), nil
			}
			return jsonReply(http.StatusOK, placedDearer), nil
		})
		time.Sleep(61 * time.Minute)
		_, err := r.Check(ctx, "a")
		wantError(t, err, context.Canceled)
		testkit.Must(r.Check(t.Context(), "a"))(t)
		r.want("a", purchase.StatePlaced, 19_00)
	})
}

func TestReadThatLagsAnEventRaisesItsEstimate(t *testing.T) {
	r, stub := handedOffAtStub(t)
	testkit.Must(0, r.OnEvent(t.Context(), r.eventWithoutTotal()))(t)
	stub.Answer(strings.ReplaceAll(stubCheckout("complete_in_progress", ""), "540", "1900"))
	testkit.Must(r.Check(t.Context(), "a"))(t)
	r.want("a", purchase.StatePlaced, 19_00)
}
