// Package stores has the habits that every user of a store.Store needs: reading
// back a write that reported an error, keeping one owner to a quota, and
// saying when state is not shared.
package stores

import (
	"bytes"
	"context"
	"errors"
	"time"

	"github.com/ucpkit/ucpkit/store"
)

// Afterwards returns the context in which to learn what a failed write did, or
// to undo it. The write's own may be the reason that it failed.
func Afterwards(ctx context.Context) (context.Context, context.CancelFunc) {
	return Detach(ctx, 2*time.Second)
}

// Get returns nil for a key that is absent.
func Get(ctx context.Context, s store.Store, key string) ([]byte, error) {
	value, err := s.Get(ctx, key)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	return value, err
}

// Set is Store.Set, and succeeds if only the store's reply was lost.
func Set(ctx context.Context, s store.Store, key string, value []byte, ttl time.Duration) error {
	err := s.Set(ctx, key, value, ttl)
	if err != nil && holds(ctx, s, key, value) {
		return nil
	}
	return err
}

// Swap writes value if the key holds old, where nil means nothing. It succeeds
// if only the store's reply was lost, so where one caller alone may win, no two
// may write the same value. Sealed values always differ.
func Swap(ctx context.Context, s store.Store, key string, old, value []byte, ttl time.Duration) (swapped bool, err error) {
	if old == nil {
		swapped, err = s.SetIfAbsent(ctx, key, value, ttl)
	} else {
		swapped, err = s.CompareAndSwap(ctx, key, old, value, ttl)
	}
	if err != nil && holds(ctx, s, key, value) {
		return true, nil
	}
	return swapped, err
}

// Delete is Store.Delete, and succeeds if only the store's reply was lost.
func Delete(ctx context.Context, s store.Store, key string) error {
	err := s.Delete(ctx, key)
	if err != nil && holds(ctx, s, key, nil) {
		return nil
	}
	return err
}

func holds(ctx context.Context, s store.Store, key string, want []byte) bool {
	ctx, cancel := Afterwards(ctx)
	defer cancel()
	got, err := Get(ctx, s, key)
	return err == nil && bytes.Equal(got, want)
}
