package ledgerbench

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
)

const (
	// waiting is how many hand-offs a sweep finds due.
	waiting      = 100
	paymentQueue = "ucpkit:purchase:payments"
	handOffQueue = "ucpkit:purchase:hand-offs"
)

// A history is a store with finished purchases, and a few that wait for their buyers.
type history struct {
	*rig
	store *countingStore
	jobs  []string
}

// A backend is a store that can add copies of all its entries, under other keys.
type backend struct {
	database
	multiply func(copies int)
}

// keyedMemory remembers its keys. A ledger's first write of each is SetIfAbsent.
type keyedMemory struct {
	store.Memory
	keys []string
}

func (m *keyedMemory) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	m.keys = append(m.keys, key)
	return m.Memory.SetIfAbsent(ctx, key, value, ttl)
}

func inMemory(tb testing.TB) backend {
	m := &keyedMemory{Memory: store.Memory{MaxBytes: 4 << 30}}
	return backend{m, func(copies int) {
		for _, key := range m.keys {
			value := testkit.Must(m.Get(tb.Context(), key))(tb)
			for n := range copies {
				testkit.Must(0, m.Set(tb.Context(), fmt.Sprint(key, n), value, 24*time.Hour))(tb)
			}
		}
	}}
}

func inPostgres(tb testing.TB) backend {
	s, db := postgres(tb)
	return backend{s, func(copies int) {
		testkit.Must(db.Exec(`INSERT INTO ucpkit_entries SELECT key || n, value, expires_at FROM ucpkit_entries, generate_series(1, $1) n`, copies))(tb)
		testkit.Must(db.Exec(`VACUUM ANALYZE`))(tb) // or it would begin by itself, during a sweep
	}}
}

// newHistory makes a hundredth of the finished purchases, and copies what they
// leave behind. They must leave no job.
func newHistory(tb testing.TB, db backend, finished int) *history {
	h := &history{store: &countingStore{database: db}}
	h.rig = newRig(tb, purchase.Config{Store: h.store, OnChange: listen, Polling: purchase.Polling{First: time.Hour, Workers: 1, PerBusiness: 1e9}})
	for range finished / 100 {
		testkit.Must(0, h.buy(tb.Context()))(tb)
	}
	if left := testkit.Must(db.Jobs(tb.Context(), paymentQueue, "", 10))(tb); len(left) > 0 {
		tb.Fatalf("jobs of finished purchases: got %q, want none", left)
	}
	db.multiply(99)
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
	_, want := newHistory(t, inMemory(t), 0).sweep(t)
	if _, got := newHistory(t, inMemory(t), 1000).sweep(t); got != want || got < waiting {
		t.Errorf("round trips of a sweep: got %d, want %d as with no finished purchase, and one or more for each check", got, want)
	}
}

// BenchmarkSweep gives the median ratio of interleaved sweeps.
func BenchmarkSweep(b *testing.B) {
	for name, open := range map[string]func(testing.TB) backend{"memory": inMemory, "PostgreSQL": inPostgres} {
		b.Run(name, func(b *testing.B) {
			small, large := newHistory(b, open(b), 10_000), newHistory(b, open(b), 100_000)
			var ratios []float64
			for b.Loop() {
				short, _ := small.sweep(b)
				long, _ := large.sweep(b)
				ratios = append(ratios, float64(long)/float64(short))
			}
			slices.Sort(ratios)
			b.ReportMetric(ratios[len(ratios)/2], "large/small")
		})
	}
}
