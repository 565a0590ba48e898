package store_test

import (
	"database/sql"
	"fmt"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/redis/go-redis/v9"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/pgstore"
	"github.com/ucpkit/ucpkit/store/redisstore"
)

// BenchmarkClaim claims ten jobs from beside more and more that are not due.
func BenchmarkClaim(b *testing.B) {
	b.Run("memory", func(b *testing.B) { benchmarkClaim(b, &store.Memory{}) })
	b.Run("redis", func(b *testing.B) {
		client := redis.NewClient(&redis.Options{Addr: fixtures.Redis(b)})
		defer client.Close()
		benchmarkClaim(b, testkit.Must(redisstore.New(redisstore.Config{Client: client}))(b))
	})
	b.Run("postgres", func(b *testing.B) {
		db := testkit.Must(sql.Open("pgx", fixtures.Postgres(b).DSN))(b)
		defer db.Close()
		s := testkit.Must(pgstore.New(db, pgstore.Config{}))(b)
		testkit.Must(0, s.Migrate(b.Context()))(b)
		benchmarkClaim(b, s)
	})
}

func benchmarkClaim(b *testing.B, s store.Scheduler) {
	const due = 10
	for i := range due {
		testkit.Must(0, s.Schedule(b.Context(), "q", fmt.Sprint("due ", i), 0))(b)
	}
	scheduled := 0
	for _, waiting := range []int{1000, 100_000} {
		for ; scheduled < waiting; scheduled++ {
			testkit.Must(0, s.Schedule(b.Context(), "q", fmt.Sprint(scheduled), time.Hour))(b)
		}
		b.Run(fmt.Sprint(waiting), func(b *testing.B) {
			for b.Loop() {
				if got := testkit.Must(s.Claim(b.Context(), "q", 100, time.Nanosecond))(b); len(got) != due {
					b.Fatalf("got %d jobs, want %d", len(got), due)
				}
			}
		})
	}
}
