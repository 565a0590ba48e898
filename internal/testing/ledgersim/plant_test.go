package ledgersim

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

// A plant is a fault put into the platform, to show that the audit can fail.
type plant struct {
	world        func(*world)
	config       func(*purchase.Config)
	request      func(*purchase.Request)
	beforePaying func(ctx context.Context, l *purchase.Ledger, id string) []ucp.CallOption
	err          func(error) error // before its caller sees it
}

func TestPlantedFaultsAreCaught(t *testing.T) {
	for _, test := range []struct {
		name  string
		plant plant
		want  string
	}{
		{"a lease that expires into a resend", plant{beforePaying: resendAfterLease, world: worstBusinesses}, chargedTwice},
		{"a limit that each purchase has to itself", plant{request: keepBudgetApart}, overBudget},
		{"a hold that a timer frees", plant{beforePaying: closeAfterLease}, heldTooLittle},
		{"a job that is dropped when it is due", plant{config: dropClaimedJobs}, unrecorded},
		{"a hold that is not mended after a crash", plant{config: dropClaimedJobs}, heldInVain},
		{"a callback's error that is ignored", plant{config: ignoreCallbackErrors}, untold},
		{"a store's error that has no outcome", plant{err: hideOutcomeOfFaults}, notOneOutcome},
		{"unknown taken for not placed", plant{err: takeUnknownForNotPlaced}, falseNotPlaced},
	} {
		t.Run(test.name, func(t *testing.T) {
			const seeds = 300
			for seed := range uint64(seeds) {
				if simulate(t, seed, true, test.plant).breaches[test.want] != "" {
					t.Logf("caught at seed %d", seed)
					return
				}
			}
			t.Errorf("got no such finding in %d worlds, want %q", seeds, test.want)
		})
	}
}

// worstBusinesses makes it likelier that a second request is also a second charge.
func worstBusinesses(w *world) {
	w.rates.stall = 0.05
	for _, s := range w.shops {
		s.IgnoreIdempotency = true
		s.chaos.SetRate(0.2)
	}
}

func leaseHasExpired(ctx context.Context, l *purchase.Ledger, id string) bool {
	const lease = time.Second
	p, err := l.Get(ctx, id)
	return err == nil && p.State == purchase.StateUnsettled && time.Since(p.ChangedAt) > lease
}

func resendAfterLease(ctx context.Context, l *purchase.Ledger, id string) []ucp.CallOption {
	if leaseHasExpired(ctx, l, id) {
		return []ucp.CallOption{checkout.WithResend()}
	}
	return nil
}

func closeAfterLease(ctx context.Context, l *purchase.Ledger, id string) []ucp.CallOption {
	if leaseHasExpired(ctx, l, id) {
		_, _ = l.Settle(ctx, id, purchase.Settlement{NotPlaced: true}) // another call may have better luck
	}
	return nil
}

func keepBudgetApart(req *purchase.Request) {
	for i := range req.Budgets {
		req.Budgets[i].ID += req.ID
	}
}

type forgetfulStore struct{ faultyStore }

func (s forgetfulStore) Claim(ctx context.Context, queue string, limit int, lease time.Duration) ([]string, error) {
	jobs, err := s.faultyStore.Claim(ctx, queue, limit, lease)
	for _, job := range jobs {
		err = errors.Join(err, s.Unschedule(ctx, queue, job))
	}
	return nil, err
}

func dropClaimedJobs(cfg *purchase.Config) { cfg.Store = forgetfulStore{cfg.Store.(faultyStore)} }

func ignoreCallbackErrors(cfg *purchase.Config) {
	onChange := cfg.OnChange
	cfg.OnChange = func(ctx context.Context, p *purchase.Purchase) error {
		_ = onChange(ctx, p)
		return nil
	}
}

func hideOutcomeOfFaults(err error) error {
	if errors.Is(err, errInjected) {
		return errInjected
	}
	return err
}

func takeUnknownForNotPlaced(err error) error {
	if errors.Is(err, checkout.ErrOutcomeUnknown) {
		return checkout.ErrNotPlaced
	}
	return err
}
