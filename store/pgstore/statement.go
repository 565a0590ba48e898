package pgstore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

// PostgreSQL's error codes.
const (
	serializationFailure = "40001"
	deadlockDetected     = "40P01"
	undefinedTable       = "42P01"
)

const maxAttempts = 50

// exec runs a statement and returns how many rows it changed.
func (s *Store) exec(ctx context.Context, statement string, args ...any) (changed int64, err error) {
	err = s.run(ctx, func(conn *sql.Conn) error {
		result, err := conn.ExecContext(ctx, s.qualify(statement), args...)
		if err == nil {
			changed, err = result.RowsAffected()
		}
		return err
	})
	return changed, err
}

// column runs a statement and returns its only column.
func column[T any](ctx context.Context, s *Store, statement string, args ...any) ([]T, error) {
	var values []T
	err := s.run(ctx, func(conn *sql.Conn) error {
		rows, err := conn.QueryContext(ctx, s.qualify(statement), args...)
		if err != nil {
			return err
		}
		defer rows.Close()
		for values = nil; rows.Next(); {
			var value T
			if err := rows.Scan(&value); err != nil {
				return err
			}
			values = append(values, value)
		}
		return rows.Err() // the commit can fail after the rows have come
	})
	if err != nil {
		return nil, err
	}
	return values, nil
}

// run calls send on one connection. On the pool itself, database/sql would
// repeat a statement that the driver blames on a bad connection, and a write
// that had won would report that it lost.
//
// It repeats only what the server says that it rolled back, as it does to
// overlapping writes under an isolation level above READ COMMITTED.
func (s *Store) run(ctx context.Context, send func(*sql.Conn) error) error {
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return named(err)
	}
	defer conn.Close()
	for attempt := 1; ; attempt++ {
		err := send(conn)
		if !rolledBack(err) || attempt == maxAttempts {
			return named(err)
		}
		select {
		case <-ctx.Done():
			return named(ctx.Err())
		case <-time.After(rand.N(time.Duration(attempt) * time.Millisecond)): //nolint:gosec // jitter
		}
	}
}

func rolledBack(err error) bool {
	code := errorCode(err)
	return code == serializationFailure || code == deadlockDetected
}

func errorCode(err error) string {
	var fromServer interface{ SQLState() string }
	if errors.As(err, &fromServer) {
		return fromServer.SQLState()
	}
	return ""
}

func named(err error) error {
	switch {
	case err == nil:
		return nil
	case errorCode(err) == undefinedTable:
		return fmt.Errorf("pgstore: the tables are missing; call Migrate: %w", err)
	}
	return fmt.Errorf("pgstore: %w", err)
}
