package ledgersim

import (
	"flag"
	"maps"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/ucpkit/ucpkit/internal/testing/chaos"
)

const defaultPurchases = 1000

var (
	purchases = flag.Int("purchases", defaultPurchases, "how many purchases to simulate, at least")
	firstSeed = flag.Uint64("seed", 0, "the seed of the first world")
)

// simulate runs one world. synctest also fails it if a goroutine is left.
func simulate(t *testing.T, seed uint64, exclusive bool, planted plant) (w *world) {
	synctest.Test(t, func(t *testing.T) {
		w = newWorld(t, seed, exclusive, planted)
		defer w.close()
		w.run()
	})
	return w
}

func TestSimulation(t *testing.T) {
	t.Run("exclusive", func(t *testing.T) { simulateMany(t, true) })
	t.Run("default", func(t *testing.T) { simulateMany(t, false) })
}

func simulateMany(t *testing.T, exclusive bool) {
	counts := map[string]int{}
	for seed := *firstSeed; counts["purchases"] < *purchases; seed++ {
		w := simulate(t, seed, exclusive, plant{})
		for breach, story := range w.breaches {
			counts["worlds where "+breach]++
			t.Errorf("seed %d: %s\n%s", seed, breach, story)
		}
		for event, n := range w.counts {
			counts[event] += n
		}
		if counts["worlds"]++; counts["worlds"]%100 == 0 {
			t.Logf("%d purchases so far", counts["purchases"])
		}
	}
	logCounts(t, counts)
	if *purchases < defaultPurchases {
		return
	}
	wantReached(t, counts,
		"outcome: placed", "outcome: not placed", "outcome: needs buyer", "outcome: pending", "outcome: unknown",
		"ended placed", "ended closed", "ended lost", "ended open", "replaced, last seen open", "replaced, last seen handed_off",
		"overlapping approvals", "challenges", "refusals by a budget", "calls of Cancel", "calls of Check",
		"the buyer pays on the page", "the buyer changes the basket", "the buyer walks away", "the checkout expires", "the checkout is forgotten",
		"webhook: accepted", "webhook: lost", "webhook: duplicated", "webhook: reordered", "webhook: before Complete returned",
		"fault: "+failsBefore, "fault: "+failsAfter, "fault: "+landsLate, "fault: the callback fails")
	for _, moment := range []string{"before", "after"} {
		wantReached(t, counts, "fault: crash "+moment+" a store call", "fault: stall "+moment+" a store call", "fault: stall "+moment+" a request")
	}
	for _, fault := range chaos.Faults() {
		wantReached(t, counts, "business: "+fault)
	}
}

func logCounts(t *testing.T, counts map[string]int) {
	t.Helper()
	for _, event := range slices.Sorted(maps.Keys(counts)) {
		t.Logf("%8d %s", counts[event], event)
	}
}

func wantReached(t *testing.T, counts map[string]int, events ...string) {
	t.Helper()
	for _, event := range events {
		if counts[event] == 0 {
			t.Errorf("%s: got none, want the run to reach it", event)
		}
	}
}
