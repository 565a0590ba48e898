package purchase_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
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
	for i := range 16 {
		step, replaced := 3+i/2, i%2 == 0
		t.Run(fmt.Sprint(step, replaced), func(t *testing.T) {
			r := newRig(t)
			if co := r.open("a"); replaced {
				testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
			}
			r.store.failWith(func(call int) (bool, bool) { return call >= step, false })
			_ = r.Erase(t.Context(), "a")
			r.store.failWith(nil)
			testkit.Must(0, r.Erase(t.Context(), "a"))(t)
			r.open("a")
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
	if got := r.store.keys(); len(got) != 1 {
		t.Errorf("keys left: got %v, want the budget alone", got)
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

func TestNamesExpireIfTheCallbackEndsAHandOff(t *testing.T) {
	r := newRig(t)
	r.open("a")
	var ledger *purchase.Ledger
	ledger = r.replica(func(cfg *purchase.Config) {
		cfg.OnChange = func(ctx context.Context, p *purchase.Purchase) (err error) {
			if p.State == purchase.StateHandedOff {
				_, err = ledger.Cancel(ctx, p.ID)
			}
			return err
		}
	})
	testkit.Must(ledger.HandOff(t.Context(), "a"))(t)
	r.want("a", purchase.StateClosed, 0)
	for key, ttl := range r.store.keys() {
		if ttl == 0 && !strings.Contains(key, ":budget:") {
			t.Errorf("%s: got no expiry, want one", key)
		}
	}
}

func TestNamesLastIfTheCallbackHandsOffAfterARefusal(t *testing.T) {
	r := newRig(t)
	r.open("a")
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusTooManyRequests, Times: -1})
	r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusForbidden, Times: -1})
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), checkout.WithoutRecheck(), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.business.ClearFaults()

	handOff := sync.OnceFunc(func() { testkit.Must(r.HandOff(t.Context(), "a"))(t) })
	ledger := r.replica(func(cfg *purchase.Config) {
		cfg.OnChange = func(context.Context, *purchase.Purchase) error {
			handOff()
			return nil
		}
	})
	testkit.Must(ledger.Check(t.Context(), "a"))(t)
	r.store.expire(t)
	r.want("a", purchase.StateHandedOff, guide)
}

// pinningStore runs meanwhile before the first write that keeps an id for ever.
type pinningStore struct {
	*watchedStore
	meanwhile func()
}

func (s pinningStore) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	if isName := strings.Contains(key, ":id:") || strings.Contains(key, ":alias:"); isName && ttl == 0 {
		s.meanwhile()
	}
	return s.watchedStore.CompareAndSwap(ctx, key, old, value, ttl)
}

func TestIDThatIsErasedWhileItIsPinnedExpires(t *testing.T) {
	for range 8 { // names are pinned in no fixed order
		t.Run("", func(t *testing.T) {
			r := newRig(t)
			testkit.Must(r.Open(t.Context(), r.request("b", r.open("a"))))(t)
			erase := sync.OnceFunc(func() { testkit.Must(0, r.Erase(t.Context(), "a"))(t) })
			ledger := r.replica(func(cfg *purchase.Config) { cfg.Store = pinningStore{r.store, erase} })
			testkit.Must(ledger.HandOff(t.Context(), "b"))(t)
			testkit.Must(r.Cancel(t.Context(), "b"))(t)
			for key, ttl := range r.store.keys() {
				value := testkit.Must(r.store.Get(t.Context(), key))(t)
				if value != nil && ttl == 0 && !strings.Contains(key, ":budget:") {
					t.Fatalf("%s: got no expiry, want one", key)
				}
			}
		})
	}
}
