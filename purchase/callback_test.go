package purchase_test

import (
	"context"
	"errors"
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestRefusedChangeIsToldAgain(t *testing.T) {
	r := newRig(t)
	r.open("a")
	r.refusal = errors.New("the application's database is down")
	if p := testkit.Must(r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t); p.CheckAfter == 0 {
		t.Error("CheckAfter: got 0, want a wait")
	}
	wantError(t, r.Erase(t.Context(), "a"), purchase.ErrConflict)
	r.refusal = nil
	r.sweep()
	r.wantHeard("a unsettled", "a placed")
}

func TestCallbackMayCallTheLedger(t *testing.T) {
	r := newRig(t)
	r.open("a")
	var ledger *purchase.Ledger
	ledger = r.replica(func(cfg *purchase.Config) {
		cfg.OnChange = func(ctx context.Context, p *purchase.Purchase) error {
			_, err := ledger.Check(ctx, p.ID)
			return errors.Join(err, r.hear(ctx, p))
		}
	})
	testkit.Must(ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
	r.wantHeard("a unsettled", "a placed")
}

func TestCallbackMayCallTheLedgerWithAnotherContext(t *testing.T) {
	r := newRig(t)
	r.open("a")
	var ledger *purchase.Ledger
	told := 0
	ledger = r.replica(func(cfg *purchase.Config) {
		cfg.OnChange = func(_ context.Context, p *purchase.Purchase) (err error) {
			if p.State != purchase.StatePlaced {
				return nil
			}
			if told++; told < 10 { // or a recursion would overflow the stack
				_, err = ledger.Check(t.Context(), p.ID)
			}
			return err
		}
	})
	testkit.Must(ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
	if told != 1 {
		t.Errorf("times that the order was told: got %d, want 1", told)
	}
}

func TestCallbackIsNotEnteredFromWithinItself(t *testing.T) {
	r := newRig(t)
	r.open("a")
	var ledger *purchase.Ledger
	depth, deepest := 0, 0
	ledger = r.replica(func(cfg *purchase.Config) {
		cfg.OnChange = func(ctx context.Context, p *purchase.Purchase) (err error) {
			depth++
			if deepest = max(deepest, depth); p.State == purchase.StatePlaced {
				_, err = ledger.Check(ctx, p.ID)
			}
			depth--
			return err
		}
	})
	testkit.Must(ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
	if deepest != 1 {
		t.Errorf("calls of the callback at once: got %d, want 1", deepest)
	}
}

func TestRefusedChangeOfAReplacedIDHidesNoneOfItsSuccessors(t *testing.T) {
	r := newRig(t)
	r.Ledger = r.replica(func(cfg *purchase.Config) {
		cfg.OnChange = func(ctx context.Context, p *purchase.Purchase) error {
			if p.ID == "a" {
				return errors.New("its row has been deleted")
			}
			return r.hear(ctx, p)
		}
	})
	testkit.Must(r.Open(t.Context(), r.request("b", r.open("a"))))(t)
	testkit.Must(r.Complete(t.Context(), "b", pay(ucptest.TokenSuccess)))(t)
	r.wantHeard("b unsettled", "b placed")
}
