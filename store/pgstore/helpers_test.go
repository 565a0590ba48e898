package pgstore_test

import (
	"database/sql"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store/pgstore"
)

// isolationLevels are ends of a DSN that set the database's default.
var isolationLevels = map[string]string{
	"read committed":  "",
	"repeatable read": "&default_transaction_isolation=repeatable%20read",
	"serializable":    "&default_transaction_isolation=serializable",
}

func open(tb testing.TB, dsn string) *sql.DB {
	tb.Helper()
	db := testkit.Must(sql.Open("pgx", dsn))(tb)
	db.SetMaxIdleConns(16)
	tb.Cleanup(func() { _ = db.Close() })
	return db
}

func newStore(tb testing.TB, db *sql.DB, schema string) *pgstore.Store {
	tb.Helper()
	return testkit.Must(pgstore.New(db, pgstore.Config{Schema: schema}))(tb)
}

func migrated(tb testing.TB, db *sql.DB) *pgstore.Store {
	tb.Helper()
	s := newStore(tb, db, "")
	testkit.Must(0, s.Migrate(tb.Context()))(tb)
	return s
}

func execute(tb testing.TB, db *sql.DB, statement string) {
	tb.Helper()
	testkit.Must(db.ExecContext(tb.Context(), statement))(tb)
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}
