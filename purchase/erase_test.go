package purchase_test

import (
	"context"
	"fmt"
	"testing"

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
