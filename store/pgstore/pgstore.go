package pgstore

import (
	"database/sql"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/ucpkit/ucpkit/store"
)

// Config describes a Store. The zero value is ready to use.
type Config struct {
	// Schema names an existing schema for the tables, to keep platforms in one
	// database apart. Empty means that the connection's search_path decides.
	Schema string
}

// A Store is a [store.Store] and a [store.Scheduler] on PostgreSQL. Each of
// their methods is one statement, and goes by the database's clock.
//
// Keys, queues and jobs are text: UTF-8 with no zero byte, of up to 1,000 bytes.
type Store struct {
	db        *sql.DB
	qualifier string // goes before a table's name
}

var (
	_ store.Store     = (*Store)(nil)
	_ store.Scheduler = (*Store)(nil)
)

var schemaName = regexp.MustCompile(`^[\w-]{1,63}$`)

// New returns a store. It uses no network, and db stays yours to close.
func New(db *sql.DB, cfg Config) (*Store, error) {
	switch {
	case db == nil:
		return nil, errors.New("pgstore: the database is nil")
	case cfg.Schema == "":
		return &Store{db: db}, nil
	case !schemaName.MatchString(cfg.Schema):
		return nil, fmt.Errorf("pgstore: Config.Schema is %q, want up to 63 letters, digits, hyphens and underscores", cfg.Schema)
	}
	return &Store{db: db, qualifier: `"` + cfg.Schema + `".`}, nil
}

// qualify fills in the schema, which a statement marks with @.
func (s *Store) qualify(statement string) string {
	return strings.ReplaceAll(statement, "@", s.qualifier)
}
