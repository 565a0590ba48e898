package pgstore_test

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store"
)

func TestMigrateRaces(t *testing.T) {
	dsn := fixtures.Postgres(t).DSN
	for level, setting := range isolationLevels {
		db := open(t, dsn+setting)
		for round := range 5 {
			schema := fmt.Sprintf("Shop-%.4s-%d", level, round)
			execute(t, db, `CREATE SCHEMA "`+schema+`"`)
			s := newStore(t, db, schema)
			var wg sync.WaitGroup
			winners := make(chan int, 8)
			for i := range cap(winners) {
				wg.Go(func() {
					errMigrate := s.Migrate(t.Context())
					won, err := s.SetIfAbsent(t.Context(), "k", nil, 0)
					if err := errors.Join(errMigrate, err); err != nil {
						t.Errorf("%s: %v", level, err)
					}
					if won {
						winners <- i
					}
				})
			}
			if wg.Wait(); len(winners) != 1 {
				t.Errorf("%s: got %d winners of a key, want 1 in each schema", schema, len(winners))
			}
		}
	}
}

func TestMigrate(t *testing.T) {
	ctx, dsn := t.Context(), fixtures.Postgres(t).DSN
	db := open(t, dsn)
	s := newStore(t, db, "")

	t.Run("a store without tables says what to do", func(t *testing.T) {
		_, err := s.Get(ctx, "k")
		wantError(t, err, "call Migrate")
	})
	t.Run("the schema must exist", func(t *testing.T) {
		wantError(t, newStore(t, db, "absent").Migrate(ctx), `schema "absent" does not exist`)
	})
	t.Run("after another tool it needs no right to create", func(t *testing.T) {
		for _, script := range s.Migrations() {
			execute(t, db, script)
		}
		execute(t, db, `CREATE ROLE app; GRANT SELECT ON ucpkit_versions TO app;
			GRANT SELECT, INSERT, UPDATE, DELETE ON ucpkit_entries, ucpkit_jobs TO app`)
		testkit.Must(0, migrated(t, open(t, dsn+"&role=app")).Set(ctx, "k", nil, 0))(t)
	})
	t.Run("a later release's tables are refused", func(t *testing.T) {
		execute(t, db, `INSERT INTO ucpkit_versions VALUES (99)`)
		wantError(t, s.Migrate(ctx), "version 99")
	})
}

func TestStoredFormats(t *testing.T) {
	ctx, db := t.Context(), open(t, fixtures.Postgres(t).DSN)
	tables := string(fixtures.Read(t, "testdata/stored/tables-1.sql"))
	execute(t, db, tables+string(fixtures.Read(t, "testdata/stored/rows-1.sql")))
	s := migrated(t, db)
	if got := s.Migrations()[0]; got != tables {
		t.Errorf("a released migration has changed: got\n%s\nwant\n%s", got, tables)
	}
	for key, want := range map[string]string{"ucpkit:kept": "\x00\xff", "ucpkit:expiring": "v"} {
		if got := testkit.Must(s.Get(ctx, key))(t); string(got) != want {
			t.Errorf("%s: got %q, want %q", key, got, want)
		}
	}
	if _, err := s.Get(ctx, "ucpkit:expired"); !errors.Is(err, store.ErrNotFound) {
		t.Errorf("an expired row: got %v, want %v", err, store.ErrNotFound)
	}
	if got, want := testkit.Must(s.Claim(ctx, "ucpkit:q", 9, time.Hour))(t), []string{"b", "a"}; !slices.Equal(got, want) {
		t.Errorf("got the jobs %q, want %q", got, want)
	}
}
