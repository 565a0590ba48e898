package store

import (
	"context"
	"errors"
	"time"
)

// ErrNotFound is returned by Get for a key that is absent or has expired.
var ErrNotFound = errors.New("store: not found")

// A Store maps keys to bytes. Each method is atomic, and safe for concurrent
// use by every replica. A ttl of zero means no expiry.
//
// A write that returns an error may have taken effect, and the SDK reads it back.
//
// The SDK's keys begin with "ucpkit:", and its values carry a format version.
type Store interface {
	Get(ctx context.Context, key string) ([]byte, error)
	Set(ctx context.Context, key string, value []byte, ttl time.Duration) error
	// SetIfAbsent reports whether it set the key.
	SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error)
	// CompareAndSwap sets the key only if it is present and holds old, and
	// reports whether it did.
	CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error)
	// Delete succeeds for an absent key too.
	Delete(ctx context.Context, key string) error
}
