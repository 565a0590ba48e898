package purchase_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"path"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
)

// showLink is a business in memory at which every checkout is ready and has a link.
func showLink(req *http.Request) (*http.Response, error) {
	return jsonReply(http.StatusOK, stubCheckoutAs(path.Base(req.URL.Path), "ready_for_complete", `,"continue_url":"https://shop.example/pay"`)), nil
}

// handOffMany hands off purchases without a budget at a business in memory.
func (r *rig) handOffMany(shop *negotiate.Business, count int) {
	for i := range count {
		id := fmt.Sprint("link-", i)
		co := testkit.Must(checkout.NewClient(shop).Get(r.t.Context(), id))(r.t)
		testkit.Must(r.Open(r.t.Context(), purchase.Request{ID: id, Business: shop, Checkout: co}))(r.t)
		testkit.Must(r.HandOff(r.t.Context(), id))(r.t)
	}
}

// payable is showLink, but loses each payment, and shows checkout "c" with an order once paid is set.
func payable(paid *atomic.Bool) testkit.RoundTripFunc {
	return func(req *http.Request) (*http.Response, error) {
		switch {
		case req.Method == http.MethodPost:
			return jsonReply(http.StatusGatewayTimeout, `{}`), nil
		case paid.Load() && path.Base(req.URL.Path) == "c":
			return jsonReply(http.StatusOK, stubPlaced), nil
		}
		return showLink(req)
	}
}

func TestHangingBusinessHoldsUpNoSweepOfAnother(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hangs, paid atomic.Bool
		hanging := connectInMemory(t, "hanging.example", func(req *http.Request) (*http.Response, error) {
			if hangs.Load() {
				return neverAnswer(req)
			}
			return showLink(req)
		})
		r := openInMemory(t, payable(&paid), func(r *rig, cfg *purchase.Config) {
			cfg.Polling.Workers = 2
			cfg.Connect = func(_ context.Context, origin string, _ ...negotiate.ConnectOption) (*negotiate.Business, error) {
				if origin == hanging.Origin() {
					return hanging, nil
				}
				return r.shop, nil
			}
		})
		r.handOffMany(hanging, 10)
		time.Sleep(time.Second) // so that "a" is due last
		testkit.Must(r.HandOff(t.Context(), "a"))(t)
		time.Sleep(time.Minute)
		hangs.Store(true)
		paid.Store(true)

		ctx, cancel := context.WithTimeout(t.Context(), 25*time.Second)
		defer cancel()
		_ = r.Sweep(ctx)
		r.want("a", purchase.StatePlaced, guide)
	})
}

func TestCheckOfAPaymentIsNotPutOffBehindABacklogOfHandOffs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var paid atomic.Bool
		r := openInMemory(t, payable(&paid), func(_ *rig, cfg *purchase.Config) {
			cfg.Polling = purchase.Polling{Workers: 1, PerBusiness: 1.0 / 30}
		})
		sweepAfter := func(wait time.Duration) {
			time.Sleep(wait)
			testkit.Must(0, r.Sweep(t.Context()))(t)
		}
		r.handOffMany(r.shop, 10)
		sweepAfter(5 * time.Second) // which checks one, and spreads the rest over minutes

		_, err := r.Complete(t.Context(), "a", pay("t"), quick)
		wantError(t, err, checkout.ErrOutcomeUnknown)
		paid.Store(true)
		sweepAfter(5 * time.Second) // before the business's next turn
		r.want("a", purchase.StateUnsettled, guide)
		sweepAfter(time.Minute)
		r.want("a", purchase.StatePlaced, guide)
	})
}

// The callback refuses the event's change once, while a worker that has backed off waits for the business.
func TestFailedCheckPutsOffNoChangeThatOvertookIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var down atomic.Bool
		fail := make(chan struct{})
		r := openInMemory(t, showLink, func(r *rig, cfg *purchase.Config) {
			cfg.OnChange = r.hear
			cfg.Connect = func(context.Context, string, ...negotiate.ConnectOption) (*negotiate.Business, error) {
				if down.Load() {
					<-fail
					return nil, errors.New("the profile timed out")
				}
				return r.shop, nil
			}
		})
		testkit.Must(r.HandOff(t.Context(), "a"))(t)
		time.Sleep(25 * time.Hour)
		down.Store(true)
		go func() { _ = r.Run(t.Context()) }()
		synctest.Wait()

		r.refusal = errors.New("the application is down")
		testkit.Must(0, r.OnEvent(t.Context(), r.event("c", guide, time.Time{})))(t)
		r.refusal = nil
		close(fail)
		time.Sleep(time.Minute)
		r.wantHeard("a handed_off", "a placed")
	})
}

func TestCheckThatTimesOutStillTellsAndMovesTheRecordToANewKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hangs atomic.Bool
		var cfg purchase.Config
		r := openInMemory(t, func(req *http.Request) (*http.Response, error) {
			if hangs.Load() {
				return neverAnswer(req)
			}
			return showLink(req)
		}, func(r *rig, c *purchase.Config) {
			c.OnChange = r.hear
			cfg = *c
		})
		withKeys := func(seeds ...byte) *purchase.Ledger {
			cfg.Keyring = keyring(t, seeds...)
			return testkit.Must(purchase.NewLedger(cfg))(t)
		}
		r.refusal = errors.New("the application is down")
		testkit.Must(r.HandOff(t.Context(), "a"))(t)
		r.refusal = nil
		hangs.Store(true)
		time.Sleep(time.Hour)

		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		_, _ = withKeys(2, 1).Check(ctx, "a")
		r.wantHeard("a handed_off")
		if _, err := withKeys(2).Get(t.Context(), "a"); err != nil {
			t.Errorf("got %v, want the new key alone to open the record", err)
		}
	})
}

func TestMoreWorkersMakeNoBurstAtOneBusiness(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var reads atomic.Int64
		r := openInMemory(t, func(req *http.Request) (*http.Response, error) {
			reads.Add(1)
			return showLink(req)
		}, func(_ *rig, cfg *purchase.Config) { cfg.Polling = purchase.Polling{Workers: 64, PerBusiness: 1} })
		r.handOffMany(r.shop, 40)
		r.store.makeDue(t)
		reads.Store(0)
		ctx, cancel := context.WithTimeout(t.Context(), 900*time.Millisecond)
		defer cancel()
		wantError(t, r.Run(ctx), context.DeadlineExceeded)
		if got := reads.Load(); got != 1 {
			t.Errorf("checks in 0.9 s: got %d, want 1", got)
		}
	})
}
