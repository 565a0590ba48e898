package ledgerbench

import (
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
)

const (
	// waiting is how many hand-offs a sweep finds due.
	waiting      = 100
	handOffQueue = "ucpkit:purchase:hand-offs"
)

// A history is a store with finished purchases, and a few that wait for their buyers.
type history struct {
	*rig
	store *countingStore
	jobs  []string
}

// newHistory really makes each purchase, so that the store has all that they leave behind.
func newHistory(tb testing.TB, db database, finished int) *history {
	h := &history{store: &countingStore{database: db}}
	h.rig = newRig(tb, purchase.Config{Store: h.store, OnChange: listen, Polling: purchase.Polling{First: time.Hour, Workers: 1, PerBusiness: 1e9}})
	var buyers sync.WaitGroup
	for range 4 {
		buyers.Go(func() {
			for range finished / 4 {
				if err := h.buy(tb.Context()); err != nil {
					tb.Error(err)
					return
				}
			}
		})
	}
	buyers.Wait()
	for range waiting {
		testkit.Must(h.HandOff(tb.Context(), testkit.Must(h.open(tb.Context()))(tb)))(tb)
	}
	if h.jobs = testkit.Must(db.Jobs(tb.Context(), handOffQueue, "", 2*waiting))(tb); len(h.jobs) != waiting {
		tb.Fatalf("jobs: got %d, want %d", len(h.jobs), waiting)
	}
	return h
}

// sweep checks the waiting purchases, and returns what that took.
func (h *history) sweep(tb testing.TB) (_ time.Duration, trips int64) {
	for _, job := range h.jobs {
		testkit.Must(0, h.store.Schedule(tb.Context(), handOffQueue, job, 0))(tb)
	}
	before, began := h.store.trips(), time.Now()
	testkit.Must(0, h.Sweep(tb.Context()))(tb)
	return time.Since(began), h.store.trips() - before
}

func TestSweepPassesOverFinishedPurchases(t *testing.T) {
	_, want := newHistory(t, &store.Memory{}, 0).sweep(t)
	if _, got := newHistory(t, &store.Memory{}, 200).sweep(t); got != want || got < waiting {
		t.Errorf("round trips of a sweep: got %d, want %d as with no finished purchase, and one or more for each check", got, want)
	}
}

// BenchmarkSweep gives the median ratio of interleaved sweeps. Filling its stores takes minutes.
func BenchmarkSweep(b *testing.B) {
	for name, open := range map[string]func(*testing.B) database{
		"memory": func(*testing.B) database { return &store.Memory{MaxBytes: 4 << 30} },
		"PostgreSQL": func(b *testing.B) database {
			s, _ := postgres(b)
			return s
		},
	} {
		b.Run(name, func(b *testing.B) {
			small, large := newHistory(b, open(b), 10_000), newHistory(b, open(b), 100_000)
			var ratios []float64
			var trips int64
			for b.Loop() {
				var short, long time.Duration
				short, _ = small.sweep(b)
				long, trips = large.sweep(b)
				ratios = append(ratios, float64(long)/float64(short))
			}
			slices.Sort(ratios)
			b.ReportMetric(ratios[len(ratios)/2], "large/small")
			b.ReportMetric(float64(trips)/waiting, "trips/check")
		})
	}
}
