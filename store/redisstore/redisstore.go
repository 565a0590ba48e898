// Package redisstore keeps the state that replicas share in Redis.
//
// Run Redis with "maxmemory-policy noeviction": an evicted entry is a forgotten
// event, token or budget.
package redisstore

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/ucpkit/ucpkit/store"
)

// Config describes a Store.
type Config struct {
	// Client is a single server's, a cluster's or a sentinel's, and stays yours
	// to close. Set its ContextTimeoutEnabled, or it ignores deadlines, and set
	// its MaxRetries to -1, or a swap whose reply was lost is sent again and
	// reports that it failed.
	Client redis.UniversalClient
	// Prefix goes before every key, to keep platforms on one Redis apart.
	Prefix string
}

// A Store is a [store.Store] on Redis. Each method is one command on one key.
type Store struct {
	client redis.UniversalClient
	prefix string
}

var _ store.Store = (*Store)(nil)

// New returns a store. It uses no network.
func New(cfg Config) (*Store, error) {
	if cfg.Client == nil {
		return nil, errors.New("redisstore: Config.Client is nil")
	}
	return &Store{cfg.Client, cfg.Prefix}, nil
}

// Get implements store.Store.
func (s *Store) Get(ctx context.Context, key string) ([]byte, error) {
	value, err := s.client.Get(ctx, s.prefix+key).Bytes()
	if errors.Is(err, redis.Nil) {
		return nil, store.ErrNotFound
	}
	return value, named(err)
}

// Set implements store.Store.
func (s *Store) Set(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	ttl, err := whole(ttl)
	if err != nil {
		return err
	}
	return named(s.client.Set(ctx, s.prefix+key, value, ttl).Err())
}

// SetIfAbsent implements store.Store.
func (s *Store) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	ttl, err := whole(ttl)
	if err != nil {
		return false, err
	}
	set, err := s.client.SetNX(ctx, s.prefix+key, value, ttl).Result()
	return set, named(err)
}

var swap = redis.NewScript(`
if redis.call("GET", KEYS[1]) ~= ARGV[1] then return 0 end
if ARGV[3] == "0" then
	redis.call("SET", KEYS[1], ARGV[2])
else
	redis.call("SET", KEYS[1], ARGV[2], "PX", ARGV[3])
end
return 1`)

// CompareAndSwap implements store.Store.
func (s *Store) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	ttl, err := whole(ttl)
	if err != nil {
		return false, err
	}
	swapped, err := swap.Run(ctx, s.client, []string{s.prefix + key}, old, value, ttl.Milliseconds()).Bool()
	return swapped, named(err)
}

// Delete implements store.Store.
func (s *Store) Delete(ctx context.Context, key string) error {
	return named(s.client.Del(ctx, s.prefix+key).Err())
}

// whole keeps a short ttl from becoming zero milliseconds, which means for ever.
func whole(ttl time.Duration) (time.Duration, error) {
	switch {
	case ttl < 0:
		return 0, errors.New("redisstore: the ttl is negative")
	case ttl > 0:
		return max(ttl, time.Millisecond), nil
	}
	return 0, nil
}

func named(err error) error {
	if err != nil {
		return fmt.Errorf("redisstore: %w", err)
	}
	return nil
}
