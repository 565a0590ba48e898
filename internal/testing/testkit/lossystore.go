package testkit

import (
	"context"
	"errors"
	"time"

	"github.com/ucpkit/ucpkit/store"
)

// ErrReplyLost is the error of each write to a LossyStore.
var ErrReplyLost = errors.New("the store's reply was lost")

// A LossyStore carries out every write, and reports that it failed.
type LossyStore struct{ store.Memory }

// Set implements store.Store.
func (s *LossyStore) Set(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	return errors.Join(s.Memory.Set(ctx, key, value, ttl), ErrReplyLost)
}

// SetIfAbsent implements store.Store. A refusal is reported truly.
func (s *LossyStore) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	return lose(s.Memory.SetIfAbsent(ctx, key, value, ttl))
}

// CompareAndSwap implements store.Store. A refusal is reported truly.
func (s *LossyStore) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	return lose(s.Memory.CompareAndSwap(ctx, key, old, value, ttl))
}

// Delete implements store.Store.
func (s *LossyStore) Delete(ctx context.Context, key string) error {
	return errors.Join(s.Memory.Delete(ctx, key), ErrReplyLost)
}

func lose(written bool, err error) (bool, error) {
	if written {
		return false, ErrReplyLost
	}
	return false, err
}
