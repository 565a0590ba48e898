package purchase_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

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
	for i := range 20 {
		step, replaced := 3+i/2, i%2 == 0
		t.Run(fmt.Sprint(step, replaced), func(t *testing.T) {
			r := newRig(t)
			co := r.open("a")
			if replaced {
				testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
			}
			r.store.failWith(func(call int) (bool, bool) { return call >= step, false })
			_ = r.Erase(t.Context(), "a")
			r.store.failWith(nil)
			testkit.Must(0, r.Erase(t.Context(), "a"))(t)
			r.open("a")
			testkit.Must(r.Open(t.Context(), r.request("c", co)))(t)
		})
	}
}

func TestErase(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
	testkit.Must(r.HandOff(t.Context(), "b"))(t)
	wantError(t, r.Erase(t.Context(), "b"), purchase.ErrConflict)
	testkit.Must(r.Complete(t.Context(), "b", pay(ucptest.TokenSuccess)))(t)
	for range 2 {
		testkit.Must(0, r.Erase(t.Context(), "b"))(t)
	}
	if got := r.store.keys(); len(got) != 2 {
		t.Errorf("keys left: got %v, want the budget and the record's mark", got)
	}
	if got := testkit.Must(r.Remaining(t.Context(), r.budget))(t); got.Amount != 20_00-guide {
		t.Errorf("remaining: got %v, want 14.60", got)
	}
}

// A stallingStore runs a function before one of its writes.
type stallingStore struct {
	*watchedStore
	writesBefore int
	meanwhile    func()
}

func (s *stallingStore) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	if s.writesBefore--; s.writesBefore == -1 {
		s.meanwhile()
	}
	return s.watchedStore.CompareAndSwap(ctx, key, old, value, ttl)
}

func TestSlowEraseSparesWhatWasOpenedSince(t *testing.T) {
	for writes := 1; writes <= 3; writes++ { // the first write is the tombstone
		t.Run(fmt.Sprint(writes), func(t *testing.T) {
			r := newRig(t)
			co := r.open("a")
			reopened := false
			slow := &stallingStore{r.store, writes, func() {
				testkit.Must(0, r.Erase(t.Context(), "a"))(t)
				_, err := r.Open(t.Context(), r.request("a", co))
				reopened = err == nil
			}}
			testkit.Must(0, r.replica(func(cfg *purchase.Config) { cfg.Store = slow }).Erase(t.Context(), "a"))(t)
			if _, err := r.Get(t.Context(), "a"); reopened != (err == nil) {
				t.Errorf("got %v, though it was opened again: %t", err, reopened)
			}
		})
	}
}

func TestSlowApprovalPaysNoReopenedID(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	slow := &stallingStore{r.store, 0, func() {
		testkit.Must(0, r.Erase(t.Context(), "a"))(t)
		testkit.Must(r.Open(t.Context(), r.request("a", r.resize(co, 3))))(t)
	}}
	_, err := r.replica(func(cfg *purchase.Config) { cfg.Store = slow }).Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, purchase.ErrNotFound)
	r.wantSends(0)
	r.want("a", purchase.StateOpen, 0)
}

func TestSlowEraseOfAReplacedIDSparesItsSuccessor(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
	slow := &stallingStore{r.store, 1, func() { testkit.Must(r.Open(t.Context(), r.request("a", co)))(t) }}
	testkit.Must(0, r.replica(func(cfg *purchase.Config) { cfg.Store = slow }).Erase(t.Context(), "a"))(t)
	r.want("a", purchase.StateOpen, 0)
}

func TestEraseFreesTheIDOfAFailedOpen(t *testing.T) {
	for n := 1; n <= 5; n++ {
		t.Run(fmt.Sprint("the store fails from call ", n), func(t *testing.T) {
			r := newRig(t)
			r.store.failWith(func(call int) (bool, bool) { return call >= n, false })
			_, _ = r.Open(t.Context(), r.request("a", r.checkout(1)))
			r.store.failWith(nil)
			testkit.Must(0, r.Erase(t.Context(), "a"))(t)
			r.open("a") // with another checkout
			r.want("a", purchase.StateOpen, 0)
		})
	}
}

func TestIDNamesOneSetOfTermsThoughAnErasedOpenLandsLate(t *testing.T) {
	for name, markExpires := range map[string]bool{"at once": false, "after the erasure's mark has expired": true} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			cheap, dear := r.checkout(1), r.checkout(3)
			var late recordWrite
			timingOut := r.aroundRecordWrites(func(write recordWrite) (bool, error) {
				late = write
				return false, errDown
			})
			_, err := timingOut.Open(t.Context(), r.request("a", cheap))
			wantError(t, err, errDown)
			testkit.Must(0, r.Erase(t.Context(), "a"))(t)
			for key := range r.store.keys() {
				if markExpires && strings.Contains(key, ":record:") {
					testkit.Must(0, r.store.Delete(t.Context(), key))(t)
				}
			}
			testkit.Must(r.Open(t.Context(), r.request("a", dear)))(t)
			testkit.Must(late())(t)

			_, err = r.Open(t.Context(), r.request("a", cheap))
			wantError(t, err, purchase.ErrConflict)
			if got := r.want("a", purchase.StateOpen, 0).Checkout.ID; got != dear.ID {
				t.Errorf("checkout: got %q, want %q", got, dear.ID)
			}
		})
	}
}

func TestLostReplyStaysUnknownThoughItsPurchaseIsErasedAndOpenedAgain(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	slow := r.replica(r.afterFirst(http.MethodPost, func() {
		testkit.Must(r.RecordEvent(t.Context(), r.event(co.ID, guide, time.Time{})))(t) // so that it can be erased
		testkit.Must(0, r.Erase(t.Context(), "a"))(t)
		testkit.Must(r.Open(t.Context(), r.request("a", co)))(t)
		r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusForbidden, Times: -1})
	}))
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusGatewayTimeout, Applied: true})
	_, err := slow.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.wantSends(1)
}

func TestSlowOpenOwnsItsOrderThoughAnErasureOvertookIt(t *testing.T) {
	r := newRig(t)
	// With the business's name on another origin than its endpoint, only the alias leads events to the record.
	front := httptest.NewServer(http.NotFoundHandler())
	defer front.Close()
	r.shop = testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), front.URL,
		negotiate.WithProfileURL(r.business.URL+"/.well-known/ucp")))(t)
	co := r.checkout(1)
	overtake := sync.OnceFunc(func() {
		testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
		testkit.Must(0, r.Erase(t.Context(), "b"))(t)
		time.Sleep(5 * time.Millisecond) // what is deleted lasts for a millisecond
	})
	slow := r.aroundRecordWrites(func(write recordWrite) (bool, error) {
		overtake()
		return write()
	})
	testkit.Must(slow.Open(t.Context(), r.request("a", co)))(t)
	if got := testkit.Must(r.Owns(t.Context(), r.shop, r.event(co.ID, guide, time.Time{}).Order))(t); !got {
		t.Errorf("owns the order: got %t, want true", got)
	}
}

func TestErasedIDIsNotNamedByThePurchaseThatItReplaced(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
	testkit.Must(r.Open(t.Context(), r.request("c", co)))(t)
	testkit.Must(0, r.Erase(t.Context(), "b"))(t)
	if got := r.want("a", purchase.StateClosed, 0).ReplacedBy; got != "c" {
		t.Errorf("ReplacedBy: got %q, want %q", got, "c")
	}
}

// The new id is opened with a check's copy, which remembers the terms that it differs from.
func TestErasingAReplacedIDErasesItsAddress(t *testing.T) {
	r := newRig(t)
	shippingTo := func(street string) checkout.Request {
		address := testkit.Address()
		address.StreetAddress = street
		return checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 1)}, Fulfillment: ucp.ShipTo(address)}
	}
	client := checkout.NewClient(r.shop)
	co := testkit.Must(client.Create(t.Context(), shippingTo("1 Former Street")))(t)
	testkit.Must(r.Open(t.Context(), r.request("a", co)))(t)
	testkit.Must(client.Update(t.Context(), co.ID, shippingTo("2 Later Street")))(t)
	testkit.Must(r.Open(t.Context(), r.request("b", testkit.Must(r.Check(t.Context(), "a"))(t).Checkout)))(t)
	testkit.Must(0, r.Erase(t.Context(), "a"))(t)
	r.wantStored("2 Later Street", "1 Former Street")
}

func TestEraseThatFailedIsFinishedADayLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var afterWrite func()
		r := openInMemory(t, showLink, func(r *rig, cfg *purchase.Config) {
			cfg.Store = recordHookStore{r.store, func(write recordWrite) (bool, error) {
				if afterWrite != nil {
					defer afterWrite()
				}
				return write()
			}}
		})
		testkit.Must(r.Open(t.Context(), r.request("b", r.want("a", purchase.StateOpen, 0).Reviewed)))(t)
		afterWrite = func() { r.store.failWith(failAlways) }
		wantError(t, r.Erase(t.Context(), "b"), errDown)
		afterWrite = nil
		r.store.failWith(nil)

		time.Sleep(24 * time.Hour)
		testkit.Must(0, r.Erase(t.Context(), "b"))(t)
		other := testkit.Must(checkout.NewClient(r.shop).Get(t.Context(), "other"))(t)
		if _, err := r.Open(t.Context(), r.request("a", other)); err != nil {
			t.Errorf("Open with the replaced id: got %v, want nil", err)
		}
	})
}

func TestEraseDeletesTheAliasOfARepeatedOpen(t *testing.T) {
	r := openInMemory(t, showLink)
	r.shop = testkit.Must(platformInMemory(t, showLink).Connect(t.Context(), "brand.example", negotiate.WithProfile(profileInMemory("shop.example"))))(t)
	testkit.Must(r.Open(t.Context(), r.request("a", testkit.Must(r.Get(t.Context(), "a"))(t).Reviewed)))(t)
	testkit.Must(0, r.Erase(t.Context(), "a"))(t)
	for key, ttl := range r.store.keys() {
		if ttl > 24*time.Hour {
			t.Errorf("got %s kept for %v, want a day at most", key, ttl)
		}
	}
}
