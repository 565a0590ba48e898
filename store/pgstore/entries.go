package pgstore

import (
	"context"
	"time"

	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/internal/check"
)

// An expired row stays until Purge, so every statement treats it as absent.
// clock_timestamp, unlike now, goes on while a statement waits for a lock.
const (
	isLive = `(e.expires_at IS NULL OR e.expires_at > clock_timestamp())`
	expiry = `clock_timestamp() + NULLIF($3::bigint, 0) * interval '1 microsecond'`

	getSQL = `SELECT value FROM @ucpkit_entries e WHERE key = $1 AND ` + isLive
	setSQL = `INSERT INTO @ucpkit_entries AS e (key, value, expires_at) VALUES ($1, $2, ` + expiry + `)
		ON CONFLICT (key) DO UPDATE SET value = excluded.value, expires_at = ` + expiry
	setIfAbsentSQL = setSQL + ` WHERE NOT ` + isLive
	swapSQL        = `UPDATE @ucpkit_entries e SET value = $2, expires_at = ` + expiry + ` WHERE key = $1 AND value = $4 AND ` + isLive
	deleteSQL      = `DELETE FROM @ucpkit_entries WHERE key = $1`

	// The lock keeps a row from being written anew between the two halves.
	purgeSQL = `DELETE FROM @ucpkit_entries WHERE key = ANY (ARRAY (
		SELECT key FROM @ucpkit_entries WHERE expires_at <= statement_timestamp()
		ORDER BY expires_at LIMIT $1 FOR UPDATE SKIP LOCKED))`
	purgeBatch = 1000
)

// Get implements store.Store.
func (s *Store) Get(ctx context.Context, key string) ([]byte, error) {
	values, err := column[[]byte](ctx, s, getSQL, key)
	if err != nil {
		return nil, err
	}
	if len(values) == 0 {
		return nil, store.ErrNotFound
	}
	return values[0], nil
}

// Set implements store.Store.
func (s *Store) Set(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	_, err := s.write(ctx, setSQL, key, value, ttl)
	return err
}

// SetIfAbsent implements store.Store.
func (s *Store) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	return s.write(ctx, setIfAbsentSQL, key, value, ttl)
}

// CompareAndSwap implements store.Store.
func (s *Store) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	return s.write(ctx, swapSQL, key, value, ttl, notNull(old))
}

// Delete implements store.Store.
func (s *Store) Delete(ctx context.Context, key string) error {
	_, err := s.exec(ctx, deleteSQL, key)
	return err
}

// Purge deletes the entries that have expired, and returns how many, also with
// an error. They are invisible already, so it only frees space. It deletes 1,000
// in each statement and waits for no row, so any replica may call it at any time.
func (s *Store) Purge(ctx context.Context) (int64, error) {
	var total int64
	for {
		deleted, err := s.exec(ctx, purgeSQL, purgeBatch)
		total += deleted
		if err != nil || deleted < purgeBatch {
			return total, err
		}
	}
}

func (s *Store) write(ctx context.Context, statement, key string, value []byte, ttl time.Duration, more ...any) (bool, error) {
	if err := check.TTL(ttl); err != nil {
		return false, named(err)
	}
	changed, err := s.exec(ctx, statement, append([]any{key, notNull(value), microseconds(ttl)}, more...)...)
	return changed == 1, err
}

// notNull keeps a driver from sending a nil slice as NULL.
func notNull(value []byte) []byte {
	if value == nil {
		return []byte{}
	}
	return value
}

// microseconds keeps a short ttl from becoming zero, which means for ever.
func microseconds(d time.Duration) int64 {
	if d > 0 {
		return max(d.Microseconds(), 1)
	}
	return d.Microseconds()
}
