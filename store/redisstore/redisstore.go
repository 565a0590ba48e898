package redisstore

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/internal/check"
)

// Config describes a Store.
type Config struct {
	// Client is a single server's, a cluster's or a sentinel's, and stays yours
	// to close. Set its ContextTimeoutEnabled, or it ignores deadlines. It may
	// retry and follow redirects, but must not read from replicas or a cache.
	Client redis.UniversalClient
	// Prefix goes before every key, to keep platforms on one Redis apart.
	Prefix string
}

// A Store is a [store.Store] and a [store.Scheduler] on Redis. Each method is one
// command on one hash slot. A write takes effect once and keeps its answer,
// however often the client sends it, and is given up after 30 seconds.
type Store struct {
	client redis.UniversalClient
	prefix string
}

var (
	_ store.Store     = (*Store)(nil)
	_ store.Scheduler = (*Store)(nil)
)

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

// put ends a script that sets KEYS[1] to ARGV[1] for ARGV[2] milliseconds.
const put = `
if ARGV[2] == "0" then
	redis.call("SET", KEYS[1], ARGV[1])
else
	redis.call("SET", KEYS[1], ARGV[1], "PX", ARGV[2])
end
return 1`

var (
	set         = once(put)
	setIfAbsent = once(`if redis.call("EXISTS", KEYS[1]) == 1 then return 0 end` + put)
	swap        = once(`if redis.call("GET", KEYS[1]) ~= ARGV[3] then return 0 end` + put)
	remove      = once(`return redis.call("DEL", KEYS[1])`)
)

// Set implements store.Store.
func (s *Store) Set(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	_, err := s.put(ctx, set, key, value, ttl, nil)
	return err
}

// SetIfAbsent implements store.Store.
func (s *Store) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	return s.put(ctx, setIfAbsent, key, value, ttl, nil)
}

// CompareAndSwap implements store.Store.
func (s *Store) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	return s.put(ctx, swap, key, value, ttl, old)
}

// Delete implements store.Store.
func (s *Store) Delete(ctx context.Context, key string) error {
	return named(s.write(ctx, remove, []string{s.prefix + key}).Err())
}

func (s *Store) put(ctx context.Context, script *redis.Script, key string, value []byte, ttl time.Duration, old []byte) (bool, error) {
	if err := check.TTL(ttl); err != nil {
		return false, named(err)
	}
	if ttl > 0 {
		ttl = max(ttl, time.Millisecond) // zero milliseconds would mean for ever
	}
	written, err := s.write(ctx, script, []string{s.prefix + key}, value, ttl.Milliseconds(), old).Bool()
	return written, named(err)
}

func named(err error) error {
	if err != nil {
		return fmt.Errorf("redisstore: %w", err)
	}
	return nil
}
