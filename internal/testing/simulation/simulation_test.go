package simulation

import (
	"bytes"
	"flag"
	"io"
	"net/http"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

var (
	purchases = flag.Uint64("purchases", 300, "how many purchases to simulate")
	firstSeed = flag.Uint64("seed", 0, "the seed of the first")
)

// simulate runs one purchase. synctest also fails it if a goroutine is left.
func simulate(t *testing.T, seed uint64, wrap func(http.RoundTripper) http.RoundTripper) (p *purchase) {
	synctest.Test(t, func(t *testing.T) {
		var stop func()
		p, stop = start(t, seed, wrap)
		defer stop()
		p.run()
		time.Sleep(time.Hour)
		p.audit()
	})
	return p
}

func TestSimulation(t *testing.T) {
	outcomes, faults := map[string]int{}, map[string]int{}
	for seed := *firstSeed; seed < *firstSeed+*purchases; seed++ {
		p := simulate(t, seed, nil)
		for _, c := range p.calls {
			if outcomes[outcome(c.err)]++; p.broken != nil {
				t.Logf("seed %d, call %s with %s: %v", seed, c.id, c.token, c.err)
			}
		}
		for fault, n := range p.chaos.faults {
			faults[fault] += n
		}
		if p.broken != nil {
			t.Errorf("seed %d: %q", seed, p.broken)
		}
	}
	delete(faults, "")
	t.Logf("%d purchases\noutcomes of Complete: %v\nfaults: %v", *purchases, outcomes, faults)
	if *purchases >= 300 && len(outcomes) != 5 {
		t.Error("the simulation did not reach every outcome")
	}
}

func TestSimulationCatchesABlindRetry(t *testing.T) {
	blindRetry := func(next http.RoundTripper) http.RoundTripper {
		return roundTripper(func(r *http.Request) (*http.Response, error) {
			if r.Body == nil {
				return next.RoundTrip(r)
			}
			body, _ := io.ReadAll(r.Body)
			send := func() (*http.Response, error) {
				r := r.Clone(r.Context())
				r.Body = io.NopCloser(bytes.NewReader(body))
				return next.RoundTrip(r)
			}
			if resp, err := send(); err == nil {
				return resp, nil
			}
			return send()
		})
	}
	for seed := range uint64(2000) {
		if slices.Contains(simulate(t, seed, blindRetry).broken, "charged twice") {
			t.Logf("caught at seed %d", seed)
			return
		}
	}
	t.Error("a client that resends after a lost reply passed")
}
