package simulation

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/chaos"
)

const defaultPurchases = 300

var (
	purchases = flag.Uint64("purchases", defaultPurchases, "how many purchases to simulate")
	firstSeed = flag.Uint64("seed", 0, "the seed of the first")
)

// A scenario is who does the buying.
type scenario struct {
	name string
	run  func(*world)
}

var (
	byComplete = scenario{"Complete", func(w *world) { w.buy(1, func() bool { return false }) }}
	byWallet   = scenario{"Pay", func(w *world) { w.buy(1, func() bool { return true }) }}
	byAgent    = scenario{"agent", (*world).converse}
	bySeveral  = scenario{"overlapping", func(w *world) { w.buy(2+w.random.IntN(2), func() bool { return w.random.IntN(2) == 0 }) }}
)

// simulate runs one purchase. synctest also fails it if a goroutine is left.
func simulate(t *testing.T, seed uint64, s scenario, planted plant) (w *world, broken []string) {
	synctest.Test(t, func(t *testing.T) {
		w = newWorld(t, seed, planted)
		defer w.close()
		s.run(w)
		time.Sleep(time.Hour)
		broken = w.audit()
	})
	return w, broken
}

func TestSimulation(t *testing.T) {
	counts := map[string]map[string]int{}
	add := func(row, column string, n int) {
		if counts[row] == nil {
			counts[row] = map[string]int{}
		}
		counts[row][column] += n
	}
	for seed := *firstSeed; seed < *firstSeed+*purchases; seed++ {
		s := chaos.Pick(rand.New(rand.NewPCG(seed, 0)), byComplete, byWallet, byAgent, bySeveral, bySeveral)
		w, broken := simulate(t, seed, s, plant{})
		if broken != nil {
			t.Errorf("seed %d (%s): %q\n%s", seed, s.name, broken, w.story())
		}
		add("purchases", s.name, 1)
		for _, c := range w.calls {
			add("calls of "+c.method, c.outcome(), 1)
		}
		for event, n := range w.events {
			add("events", event, n)
		}
		for fault, n := range w.chaos.Counts {
			add("faults", fault, n)
		}
	}
	t.Logf("%d purchases", *purchases)
	for _, row := range slices.Sorted(maps.Keys(counts)) {
		t.Logf("%s: %v", row, counts[row])
	}
	if *purchases < defaultPurchases {
		return
	}
	everyOutcome := []string{"placed", "not placed", "needs buyer", "pending", "unknown"}
	for row, columns := range map[string][]string{
		"calls of Complete":         everyOutcome,
		"calls of Pay":              everyOutcome,
		"calls of request_purchase": {"placed", "not placed"},
		"faults":                    chaos.Faults(),
		"events": {
			"overlapping calls", "canceled midway", "restarts", "calls of Cancel", "3-D Secure frames", "3-D Secure pages",
			"hand-offs", "charges on the business's page", "refusals by the agent's limit",
		},
	} {
		for _, column := range columns {
			if counts[row][column] == 0 {
				t.Errorf("%s, %s: got none, want the simulation to reach it", row, column)
			}
		}
	}
}

// story tells what happened, for a purchase that broke a statement.
func (w *world) story() string {
	var b strings.Builder
	const clock = "04:05.000"
	for _, c := range w.calls {
		fmt.Fprintf(&b, "%s call %d, %s for %d: %s at %s: %v\n", c.began.Format(clock), c.number, c.method, c.reviewed.total, c.outcome(), c.ended.Format(clock), c.err)
	}
	for _, s := range w.journal.sends {
		fmt.Fprintf(&b, "%s call %d sent %s, having read %d; fault %q\n", s.left.Format(clock), s.Call, s.Key, s.shown.total, s.Fault)
	}
	fmt.Fprintf(&b, "ignores keys: %t; limit: %d; ledger: %v", w.business.IgnoreIdempotency, w.limit, w.business.Charges())
	return b.String()
}
