package pgstore_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store/pgstore"
	"github.com/ucpkit/ucpkit/store/storetest"
)

func TestContract(t *testing.T) {
	dsn := fixtures.Postgres(t).DSN
	for level, setting := range isolationLevels {
		t.Run(level, func(t *testing.T) { storetest.Run(t, migrated(t, open(t, dsn+setting))) })
	}
	t.Run("nothing prepared", func(t *testing.T) { // as behind a pooler
		storetest.Run(t, migrated(t, open(t, dsn+"&default_query_exec_mode=exec")))
	})
}

func TestNewRefuses(t *testing.T) {
	_, err := pgstore.New(nil, pgstore.Config{})
	wantError(t, err, "the database is nil")
	_, err = pgstore.New(new(sql.DB), pgstore.Config{Schema: `a"b`})
	wantError(t, err, "Config.Schema")
}

func TestPurge(t *testing.T) {
	ctx, db := t.Context(), open(t, fixtures.Postgres(t).DSN)
	s := migrated(t, db)
	execute(t, db, `INSERT INTO ucpkit_entries SELECT 'old' || n, '', now() FROM generate_series(1, 2501) n`)
	testkit.Must(0, s.Set(ctx, "for ever", nil, 0))(t)
	testkit.Must(0, s.Set(ctx, "an hour", nil, time.Hour))(t)

	writer := testkit.Must(db.BeginTx(ctx, nil))(t)
	testkit.Must(writer.Exec(`UPDATE ucpkit_entries SET expires_at = NULL WHERE key = 'old1'`))(t)
	if got := testkit.Must(s.Purge(ctx))(t); got != 2500 {
		t.Errorf("got %d purged, want 2500: all but the one being written", got)
	}
	testkit.Must(0, writer.Commit())(t)

	var got string
	testkit.Must(0, db.QueryRow(`SELECT string_agg(key, ', ' ORDER BY key) FROM ucpkit_entries`).Scan(&got))(t)
	if want := "an hour, for ever, old1"; got != want {
		t.Errorf("got the rows %q, want %q", got, want)
	}
}

func TestClaimPassesOverLockedJobs(t *testing.T) {
	ctx, db := t.Context(), open(t, fixtures.Postgres(t).DSN)
	s := migrated(t, db)
	testkit.Must(0, s.Schedule(ctx, "q", "locked", -time.Hour))(t)
	testkit.Must(0, s.Schedule(ctx, "q", "free", 0))(t)
	writer := testkit.Must(db.BeginTx(ctx, nil))(t)
	testkit.Must(writer.Exec(`SELECT FROM ucpkit_jobs WHERE job = 'locked' FOR UPDATE`))(t)
	if got, want := testkit.Must(s.Claim(ctx, "q", 1, time.Hour))(t), []string{"free"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	testkit.Must(0, writer.Rollback())(t)
}

// A hastyConnector's connections blame themselves after a write has been
// committed, which invites database/sql to send it again.
type hastyConnector struct {
	driver.Connector
	writes *int
}

type hastyConn struct {
	*stdlib.Conn
	writes *int
}

func (c hastyConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return hastyConn{conn.(*stdlib.Conn), c.writes}, nil
}

func (c hastyConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	result, err := c.Conn.ExecContext(ctx, query, args)
	if *c.writes++; *c.writes == 1 {
		return nil, driver.ErrBadConn
	}
	return result, err
}

func TestWriteIsNotResentAfterABadConnection(t *testing.T) {
	dsn, writes := fixtures.Postgres(t).DSN, 0
	migrated(t, open(t, dsn))
	db := sql.OpenDB(hastyConnector{stdlib.GetConnector(*testkit.Must(pgx.ParseConfig(dsn))(t)), &writes})
	defer db.Close()
	s := newStore(t, db, "")
	_, err := s.SetIfAbsent(t.Context(), "k", []byte("claim"), 0)
	wantError(t, err, "bad connection")
	if writes != 1 {
		t.Errorf("got %d writes, want 1", writes)
	}
	if got := testkit.Must(s.Get(t.Context(), "k"))(t); string(got) != "claim" {
		t.Errorf("read back %q, want the claim", got)
	}
}
