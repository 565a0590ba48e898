package ledgerbench

import (
	"context"
	"runtime"
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
)

var callbacks = map[string]func(context.Context, *purchase.Purchase) error{"plain": nil, "OnChange": listen}

func TestRoundTrips(t *testing.T) {
	for name, onChange := range callbacks {
		counted := &countingStore{database: &store.Memory{}}
		testkit.Must(0, newRig(t, purchase.Config{Store: counted, OnChange: onChange}).buy(t.Context()))(t)
		if got := counted.trips(); got > 12 {
			t.Errorf("%s: got %d round trips for a purchase with one budget, want at most 12", name, got)
		}
	}
}

func BenchmarkRoundTrips(b *testing.B) {
	for name, onChange := range callbacks {
		b.Run(name, func(b *testing.B) {
			counted := &countingStore{database: &store.Memory{MaxBytes: 4 << 30}}
			r := newRig(b, purchase.Config{Store: counted, OnChange: onChange})
			for b.Loop() {
				testkit.Must(0, r.buy(b.Context()))(b)
			}
			counted.report(b)
		})
	}
}

// BenchmarkHandOff counts a hand-off up to its link.
func BenchmarkHandOff(b *testing.B) {
	counted := &countingStore{database: &store.Memory{MaxBytes: 4 << 30}}
	r := newRig(b, purchase.Config{Store: counted, OnChange: listen})
	for b.Loop() {
		testkit.Must(r.HandOff(b.Context(), testkit.Must(r.open(b.Context()))(b)))(b)
	}
	counted.report(b)
}

func (s *countingStore) report(b *testing.B) {
	b.ReportMetric(float64(s.trips())/float64(b.N), "trips/op")
	b.ReportMetric(float64(s.writes.Load())/float64(b.N), "writes/op")
	b.ReportMetric(float64(s.bytes.Load())/float64(b.N), "written-B/op")
}

// BenchmarkPostgreSQL has 16 buyers, and each commit on disk before it is answered.
func BenchmarkPostgreSQL(b *testing.B) {
	s, db := postgres(b, fixtures.Durable)
	r := newRig(b, purchase.Config{Store: s, OnChange: listen})
	query := func(b *testing.B, statement string) (value float64) {
		testkit.Must(0, db.QueryRow(statement).Scan(&value))(b)
		return value
	}
	b.Run("purchases", func(b *testing.B) {
		const logged = `SELECT pg_current_wal_insert_lsn() - '0/0'`
		before := query(b, logged)
		b.SetParallelism(max(1, connections/runtime.GOMAXPROCS(0)))
		b.ResetTimer()
		b.RunParallel(func(pb *testing.PB) {
			for pb.Next() {
				if err := r.buy(b.Context()); err != nil {
					b.Error(err)
				}
			}
		})
		b.StopTimer()
		b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "purchases/s")
		b.ReportMetric((query(b, logged)-before)/float64(b.N), "WAL-B/op")
		b.ReportMetric(query(b, `SELECT sum(pg_column_size(e.*)) FROM ucpkit_entries e`)/float64(r.serial.Load()), "kept-B/op")
	})
}
