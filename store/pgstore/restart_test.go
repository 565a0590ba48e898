package pgstore_test

import (
	"database/sql"
	"slices"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store/pgstore"
)

func open(tb testing.TB, dsn string) *sql.DB {
	tb.Helper()
	db := testkit.Must(sql.Open("pgx", dsn))(tb)
	db.SetMaxIdleConns(16)
	tb.Cleanup(func() { _ = db.Close() })
	return db
}

func migrated(tb testing.TB, db *sql.DB) *pgstore.Store {
	tb.Helper()
	s := testkit.Must(pgstore.New(db, pgstore.Config{}))(tb)
	testkit.Must(0, s.Migrate(tb.Context()))(tb)
	return s
}

func TestWritesOutliveTheServer(t *testing.T) {
	ctx, server := t.Context(), fixtures.Postgres(t, fixtures.Durable)
	s := migrated(t, open(t, server.DSN))
	for name, end := range map[string]func(){"stop": server.Stop, "crash": server.Crash} {
		testkit.Must(s.SetIfAbsent(ctx, name, []byte("claim"), 0))(t)
		testkit.Must(0, s.Schedule(ctx, name, "job", 0))(t)
		end()
		if won, err := s.SetIfAbsent(ctx, name, nil, 0); won || err == nil {
			t.Errorf("during a %s: got %t and %v, want an error", name, won, err)
		}
		testkit.Must(0, server.Start())(t)
		if got := testkit.Must(s.Get(ctx, name))(t); string(got) != "claim" {
			t.Errorf("after a %s: got %q, want the claim", name, got)
		}
		if got := testkit.Must(s.Claim(ctx, name, 9, 1))(t); !slices.Equal(got, []string{"job"}) {
			t.Errorf("after a %s: got %q, want the job", name, got)
		}
	}
}
