package pgstore

import (
	"context"
	"database/sql"
	"fmt"
)

// migrations[i] takes the tables from version i to i+1. Add one; never edit one.
var migrations = []string{
	`CREATE TABLE @ucpkit_versions (
    version integer PRIMARY KEY
);

CREATE TABLE @ucpkit_entries (
    key        text COLLATE "C" PRIMARY KEY,
    value      bytea NOT NULL,
    expires_at timestamptz
);
CREATE INDEX ucpkit_entries_expiry ON @ucpkit_entries (expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE @ucpkit_jobs (
    queue  text COLLATE "C" NOT NULL,
    job    text COLLATE "C" NOT NULL,
    due_at timestamptz NOT NULL,
    PRIMARY KEY (queue, job)
);
CREATE INDEX ucpkit_jobs_due ON @ucpkit_jobs (queue, due_at);

INSERT INTO @ucpkit_versions VALUES (1);
`,
}

const (
	// The number is "ucpkit" in ASCII.
	lockSQL = `SELECT pg_advisory_xact_lock(x'7563706b6974'::bigint)`
	// Reading a table makes the session learn of tables made while it waited.
	hasVersionsSQL = `SELECT to_regclass($1) IS NOT NULL FROM pg_catalog.pg_class LIMIT 1`
	versionSQL     = `SELECT max(version) FROM @ucpkit_versions`
)

// Migrations returns the SQL that Migrate runs, for a migration tool of your
// own: one script for each version of the tables, to be run once and in order.
// Later releases only add scripts.
func (s *Store) Migrations() []string {
	scripts := make([]string, len(migrations))
	for i, script := range migrations {
		scripts[i] = s.qualify(script)
	}
	return scripts
}

// Migrate creates the tables or brings them up to date, in one transaction.
// Every replica may call it, at the same time too. If the tables are current it
// only reads their version. It refuses tables that a later release has changed.
func (s *Store) Migrate(ctx context.Context) error {
	return named(s.migrate(ctx))
}

func (s *Store) migrate(ctx context.Context) error {
	// At a stricter level, whoever waited for the lock would not see what its holder did.
	tx, err := s.db.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelReadCommitted})
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	if _, err := tx.ExecContext(ctx, lockSQL); err != nil {
		return err
	}
	version, err := s.version(ctx, tx)
	if err != nil {
		return fmt.Errorf("reading the tables' version: %w", err)
	}
	if version < 0 || version > len(migrations) {
		return fmt.Errorf("the tables have version %d, and this release knows up to %d", version, len(migrations))
	}
	for i, script := range s.Migrations()[version:] {
		if _, err := tx.ExecContext(ctx, script); err != nil {
			return fmt.Errorf("migrating to version %d: %w", version+i+1, err)
		}
	}
	return tx.Commit()
}

// version returns zero if there are no tables.
func (s *Store) version(ctx context.Context, tx *sql.Tx) (version int, err error) {
	var exists bool
	if err := tx.QueryRowContext(ctx, hasVersionsSQL, s.qualify("@ucpkit_versions")).Scan(&exists); err != nil || !exists {
		return 0, err
	}
	err = tx.QueryRowContext(ctx, s.qualify(versionSQL)).Scan(&version)
	return version, err
}
