package purchase_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucptest"
)

const day = 24 * time.Hour

// wantAllToExpire checks that only the budget is kept for ever.
func (r *rig) wantAllToExpire() {
	r.t.Helper()
	for key, ttl := range r.store.keys() {
		if ttl == 0 && !strings.Contains(key, ":budget:") {
			r.t.Errorf("%s: got no expiry, want one", key)
		}
	}
}

// dyingAfter returns a replica that stalls before one of its swaps, makes it, and dies.
func (r *rig) dyingAfter(swapsBefore int, meanwhile func()) *purchase.Ledger {
	slow := &stallingStore{r.store, swapsBefore, func() {
		meanwhile()
		r.store.failWith(func(call int) (bool, bool) { return call > 1, false })
	}}
	return r.replica(func(cfg *purchase.Config) { cfg.Store = slow })
}

func TestNamesExpireThoughAHandOffStallsAndDies(t *testing.T) {
	for name, meanwhile := range map[string]func(*rig){
		"nothing":  func(*rig) {},
		"a cancel": func(r *rig) { testkit.Must(r.Cancel(r.t.Context(), "b"))(r.t) },
		"an erasure": func(r *rig) {
			testkit.Must(r.Cancel(r.t.Context(), "b"))(r.t)
			testkit.Must(0, r.Erase(r.t.Context(), "b"))(r.t)
		},
		"an erasure of the older id": func(r *rig) { testkit.Must(0, r.Erase(r.t.Context(), "a"))(r.t) },
	} {
		for swaps := range 7 {
			t.Run(fmt.Sprint(name, " after ", swaps), func(t *testing.T) {
				r := newRig(t)
				testkit.Must(r.Open(t.Context(), r.request("b", r.open("a"))))(t)
				_, _ = r.dyingAfter(swaps, func() { meanwhile(r) }).HandOff(t.Context(), "b")
				r.store.failWith(nil)
				_, _ = r.Cancel(t.Context(), "b") // unless it is erased
				r.sweep()
				r.wantAllToExpire()
			})
		}
	}
}

func TestIDThatIsDroppedDuringAHandOffExpires(t *testing.T) {
	r := newRig(t)
	co := r.handOff("first")
	r.replace(co, 101)
	_, err := r.Get(t.Context(), "first")
	wantError(t, err, purchase.ErrNotFound)
	testkit.Must(r.Cancel(t.Context(), "100"))(t)
	r.wantAllToExpire()
}

func TestSlowOpenLeavesAHandOffsIDPinned(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	handOff := func() {
		testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
		testkit.Must(r.HandOff(t.Context(), "b"))(t)
	}
	slow := r.replica(func(cfg *purchase.Config) { cfg.Store = slowToName{r.store, sync.OnceFunc(handOff)} })
	testkit.Must(slow.Open(t.Context(), r.request("b", co)))(t)
	r.store.expire(t)
	r.want("b", purchase.StateHandedOff, guide)
}

// slowToName runs a function before it takes an id.
type slowToName struct {
	*watchedStore
	meanwhile func()
}

func (s slowToName) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	if strings.Contains(key, ":id:") {
		s.meanwhile()
	}
	return s.watchedStore.SetIfAbsent(ctx, key, value, ttl)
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
	r.wantAllToExpire()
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

func TestIDLastsAsLongAsItsRecordThoughTheStoreFailsAfterAWrite(t *testing.T) {
	r := newRig(t)
	co := r.checkout(1)
	failing := r.aroundRecordWrites(func(write recordWrite) (bool, error) {
		defer r.store.failWith(func(int) (bool, bool) { return true, false })
		return write()
	})
	synctest.Test(t, func(t *testing.T) {
		r.t = t
		testkit.Must(r.Open(t.Context(), r.request("a", co)))(t)
		testkit.Must(r.RecordEvent(t.Context(), r.event(co.ID, guide, time.Now())))(t)
		time.Sleep(80 * day)
		testkit.Must(failing.RecordEvent(t.Context(), r.event(co.ID, guide+1_00, time.Now())))(t)
		r.store.failWith(nil)
		time.Sleep(71 * day) // past the id's first 150 days, and within the record's 90
		r.want("a", purchase.StatePlaced, guide+1_00)
	})
}

// Without its id, Erase could not find the record.
func TestIDLastsAsLongAsItsRecordAfterRetentionIsRaised(t *testing.T) {
	r := newRig(t)
	co := r.checkout(1)
	longer := r.replica(func(cfg *purchase.Config) { cfg.Retention = 730 * day })
	synctest.Test(t, func(t *testing.T) {
		r.t = t
		testkit.Must(r.Open(t.Context(), r.request("a", co)))(t)
		testkit.Must(r.RecordEvent(t.Context(), r.event(co.ID, guide, time.Now())))(t)
		time.Sleep(3 * day)
		testkit.Must(longer.RecordEvent(t.Context(), r.event(co.ID, guide, time.Now())))(t)
		time.Sleep(160 * day) // past the id's first 150 days
		r.want("a", purchase.StatePlaced, guide)
	})
}
