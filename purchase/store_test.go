package purchase_test

import (
	"context"
	"errors"
	"maps"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
)

var errDown = errors.New("the store is down")

// A watchedStore counts calls, knows its keys, and can fail.
type watchedStore struct {
	store.Memory

	mu    sync.Mutex
	calls int
	ttls  map[string]time.Duration
	// fail is asked before each call, which is numbered from 1.
	fail func(call int) (before, after bool)
}

var queues = []string{"ucpkit:purchase:payments", "ucpkit:purchase:hand-offs"}

func (s *watchedStore) failWith(fail func(call int) (before, after bool)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.calls, s.fail = 0, fail
}

func (s *watchedStore) do(f func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.calls++
	var before, after bool
	if s.fail != nil {
		before, after = s.fail(s.calls)
	}
	if before {
		return errDown
	}
	if err := f(); !after {
		return err
	}
	return errDown
}

func (s *watchedStore) wrote(key string, ttl time.Duration, did bool) {
	if s.ttls == nil {
		s.ttls = map[string]time.Duration{}
	}
	switch {
	case !did:
	case ttl == time.Millisecond: // the ledger's way to delete
		delete(s.ttls, key)
	default:
		s.ttls[key] = ttl
	}
}

// keys returns the time to live of each key.
func (s *watchedStore) keys() map[string]time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.ttls)
}

// expire drops every key that has an expiry.
func (s *watchedStore) expire(t *testing.T) {
	for key, ttl := range s.keys() {
		if ttl > 0 {
			testkit.Must(0, s.Delete(t.Context(), key))(t)
		}
	}
}

func (s *watchedStore) jobs(t *testing.T) (count int) {
	for _, queue := range queues {
		count += len(testkit.Must(s.Jobs(t.Context(), queue, "", 1000))(t))
	}
	return count
}

func (s *watchedStore) makeDue(t *testing.T) {
	for _, queue := range queues {
		for _, job := range testkit.Must(s.Jobs(t.Context(), queue, "", 1000))(t) {
			testkit.Must(0, s.Memory.Schedule(t.Context(), queue, job, 0))(t)
		}
	}
}

func (s *watchedStore) Get(ctx context.Context, key string) (value []byte, err error) {
	err = s.do(func() (err error) {
		value, err = s.Memory.Get(ctx, key)
		return err
	})
	return value, err
}

func (s *watchedStore) Set(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	return s.do(func() error {
		s.wrote(key, ttl, true)
		return s.Memory.Set(ctx, key, value, ttl)
	})
}

func (s *watchedStore) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (set bool, err error) {
	err = s.do(func() (err error) {
		set, err = s.Memory.SetIfAbsent(ctx, key, value, ttl)
		s.wrote(key, ttl, set)
		return err
	})
	return set && err == nil, err
}

func (s *watchedStore) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (set bool, err error) {
	err = s.do(func() (err error) {
		set, err = s.Memory.CompareAndSwap(ctx, key, old, value, ttl)
		s.wrote(key, ttl, set)
		return err
	})
	return set && err == nil, err
}

func (s *watchedStore) Delete(ctx context.Context, key string) error {
	return s.do(func() error {
		delete(s.ttls, key)
		return s.Memory.Delete(ctx, key)
	})
}

func (s *watchedStore) Schedule(ctx context.Context, queue, job string, delay time.Duration) error {
	return s.do(func() error { return s.Memory.Schedule(ctx, queue, job, delay) })
}

func (s *watchedStore) Unschedule(ctx context.Context, queue, job string) error {
	return s.do(func() error { return s.Memory.Unschedule(ctx, queue, job) })
}

type recordWrite func() (bool, error)

// A recordHookStore leaves each write of a record to a function.
type recordHookStore struct {
	*watchedStore
	around func(recordWrite) (bool, error)
}

func (r *rig) aroundRecordWrites(around func(recordWrite) (bool, error)) *purchase.Ledger {
	return r.replica(func(cfg *purchase.Config) { cfg.Store = recordHookStore{r.store, around} })
}

func (s recordHookStore) on(key string, write recordWrite) (bool, error) {
	if strings.Contains(key, ":record:") {
		return s.around(write)
	}
	return write()
}

func (s recordHookStore) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	ctx = context.WithoutCancel(ctx) // a write may land after its call has returned
	return s.on(key, func() (bool, error) { return s.watchedStore.SetIfAbsent(ctx, key, value, ttl) })
}

func (s recordHookStore) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	return s.on(key, func() (bool, error) { return s.watchedStore.CompareAndSwap(ctx, key, old, value, ttl) })
}

// A readHookStore calls a function before each read.
type readHookStore struct {
	*watchedStore
	before func()
}

func (s readHookStore) Get(ctx context.Context, key string) ([]byte, error) {
	s.before()
	return s.watchedStore.Get(ctx, key)
}

func failAlways(int) (before, after bool) { return true, false }

// A gatedStore fails a read or a swap with the error of gate, which may also block.
type gatedStore struct {
	*watchedStore
	gate func(context.Context) error
}

func (s gatedStore) Get(ctx context.Context, key string) ([]byte, error) {
	if err := s.gate(ctx); err != nil {
		return nil, err
	}
	return s.watchedStore.Get(ctx, key)
}

func (s gatedStore) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	if err := s.gate(ctx); err != nil {
		return false, err
	}
	return s.watchedStore.CompareAndSwap(ctx, key, old, value, ttl)
}
