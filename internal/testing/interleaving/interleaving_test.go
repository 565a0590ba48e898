package interleaving

import (
	"context"
	"errors"
	"flag"
	"testing"
	"testing/synctest"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

var (
	worlds    = flag.Uint64("worlds", 300, "how many orders of events to try")
	firstSeed = flag.Uint64("seed", 0, "the seed of the first")
)

func play(t *testing.T, seed uint64, planted plant) (w *world) {
	synctest.Test(t, func(t *testing.T) {
		w = newWorld(t, seed, planted)
		w.play()
	})
	return w
}

func TestInterleavings(t *testing.T) {
	var steps, payments, ids, challenges, misled int
	for seed := *firstSeed; seed < *firstSeed+*worlds; seed++ {
		w := play(t, seed, plant{})
		if len(w.breaches) > 0 {
			t.Errorf("seed %d: got %v, want no breach\n%s", seed, w.breaches, w.scheduler)
		}
		steps, payments = steps+w.now, payments+len(w.payments)
		ids, challenges = ids+len(w.deals), challenges+w.challenges
		if w.misled {
			misled++
		}
	}
	t.Logf("%d steps, %d payments, %d ids and %d challenges. The audit stopped early in %d worlds", steps, payments, ids, challenges, misled)
}

// A plant is a fault put into the platform, to show that the audit can fail.
type plant struct {
	beforePaying func(ctx context.Context, l *purchase.Ledger, id string) []ucp.CallOption
	err          func(error) error // before its caller sees it
	// leeway is added to each budget's limit.
	leeway int64
}

func TestPlantedFaultsAreCaught(t *testing.T) {
	resend := func(context.Context, *purchase.Ledger, string) []ucp.CallOption {
		return []ucp.CallOption{checkout.WithResend()}
	}
	giveUp := func(ctx context.Context, l *purchase.Ledger, id string) []ucp.CallOption {
		_, _ = l.Settle(ctx, id, purchase.Settlement{NotPlaced: true}) // an open purchase refuses
		return nil
	}
	takeUnknownForNotPlaced := func(err error) error {
		if errors.Is(err, checkout.ErrOutcomeUnknown) {
			return checkout.ErrNotPlaced
		}
		return err
	}
	for want, planted := range map[string]plant{
		sentBesideOurs:    {beforePaying: resend},
		freedTooSoon:      {beforePaying: giveUp},
		sentOnOtherTerms:  {leeway: limit},
		offeredAboveLimit: {leeway: limit},
		falseNotPlaced:    {err: takeUnknownForNotPlaced},
	} {
		t.Run(want, func(t *testing.T) {
			const seeds = 500
			for seed := range uint64(seeds) {
				if play(t, seed, planted).breaches[want] {
					return
				}
			}
			t.Errorf("got no such breach in %d worlds, want one", seeds)
		})
	}
}
