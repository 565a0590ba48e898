package ledgersim

import (
	"context"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store"
)

// The ways in which a call to the store fails.
const (
	failsBefore = "the store fails before the effect"
	failsAfter  = "the store fails after the effect"
	landsLate   = "the store fails, and takes effect later"
)

// A faultyStore is one process's way to the world's store.
type faultyStore struct{ *process }

// step makes one call to the store. key is what it may write, if that is an entry.
func step[T any](ctx context.Context, s faultyStore, key string, effect func(context.Context, *store.Memory) (T, error)) (none T, _ error) {
	w := s.world
	if err := ctx.Err(); err != nil {
		return none, err
	}
	time.Sleep(w.upTo(4 * time.Millisecond))
	if _, err := s.between(ctx, "before a store call"); err != nil {
		return none, err
	}
	if time.Now().UnixNano() < s.cutOffUntil.Load() {
		return none, errInjected
	}
	apply := func() (T, error) {
		w.mu.Lock()
		defer w.mu.Unlock()
		value, err := effect(context.Background(), w.memory)
		if any(value) == true { // only a conditional write returns a bool
			w.wrote(key, callIn(ctx))
		}
		return value, err
	}
	if !w.strikes(w.rates.store) {
		value, err := apply()
		if _, died := s.between(ctx, "after a store call"); died != nil {
			return none, died
		}
		return value, err
	}

	fault, delay := chaos.Pick(w.random, failsBefore, failsAfter, landsLate), time.Duration(0)
	switch fault {
	case failsAfter:
		_, _ = apply()
	case landsLate:
		delay = chaos.Pick(w.random, w.upTo(20*time.Millisecond), w.stall())
		w.after(delay, func() { _, _ = apply() })
	}
	w.fault(ctx, fault, delay)
	if w.oneIn(3) { // so that reading back fails too
		s.cutOffUntil.Store(time.Now().Add(w.upTo(chaos.Pick(w.random, 20*time.Millisecond, 3*time.Second))).UnixNano())
	}
	return none, errInjected
}

// wrote has the books look at every state that the store passes through. The
// caller holds the lock.
func (w *world) wrote(key string, by *call) {
	if named := w.tallies[key]; named != nil {
		w.checkBudget(named)
	}
	if !strings.HasPrefix(key, "ucpkit:purchase:record:") {
		return
	}
	if w.records[key] == nil { // Open makes the first write
		w.records[key] = by.sale
	}
	s := w.records[key]
	live := s.live
	if w.observe(s); s.live != live {
		w.checkBudgetsOf(s)
	}
}

// keySpy learns which key a read is for.
type keySpy struct {
	store.Store
	key string
}

func (s *keySpy) Get(_ context.Context, key string) ([]byte, error) {
	s.key = key
	return nil, store.ErrNotFound
}

// newTally returns a budget that is checked whenever it is written.
func (w *world) newTally(limit int64) *budget {
	added, spy := w.newBudget(limit), &keySpy{}
	testkit.Must(newBooks(w.t, spy).used(added))(w.t)
	w.locked(func() { w.tallies[spy.key] = added })
	return added
}

func (s faultyStore) do(ctx context.Context, effect func(context.Context, *store.Memory) error) error {
	_, err := step(ctx, s, "", func(ctx context.Context, m *store.Memory) (struct{}, error) { return struct{}{}, effect(ctx, m) })
	return err
}

func (s faultyStore) Get(ctx context.Context, key string) ([]byte, error) {
	return step(ctx, s, "", func(ctx context.Context, m *store.Memory) ([]byte, error) { return m.Get(ctx, key) })
}

func (s faultyStore) Set(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	return s.do(ctx, func(ctx context.Context, m *store.Memory) error { return m.Set(ctx, key, value, ttl) })
}

func (s faultyStore) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	return step(ctx, s, key, func(ctx context.Context, m *store.Memory) (bool, error) { return m.SetIfAbsent(ctx, key, value, ttl) })
}

func (s faultyStore) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	return step(ctx, s, key, func(ctx context.Context, m *store.Memory) (bool, error) {
		return m.CompareAndSwap(ctx, key, old, value, ttl)
	})
}

func (s faultyStore) Delete(ctx context.Context, key string) error {
	return s.do(ctx, func(ctx context.Context, m *store.Memory) error { return m.Delete(ctx, key) })
}

func (s faultyStore) Schedule(ctx context.Context, queue, job string, delay time.Duration) error {
	return s.do(ctx, func(ctx context.Context, m *store.Memory) error { return m.Schedule(ctx, queue, job, delay) })
}

func (s faultyStore) Unschedule(ctx context.Context, queue, job string) error {
	return s.do(ctx, func(ctx context.Context, m *store.Memory) error { return m.Unschedule(ctx, queue, job) })
}

func (s faultyStore) Jobs(ctx context.Context, queue, after string, limit int) ([]string, error) {
	return step(ctx, s, "", func(ctx context.Context, m *store.Memory) ([]string, error) { return m.Jobs(ctx, queue, after, limit) })
}

// Claim meets faults only when it has found jobs, or idle polls would meet most of them.
func (s faultyStore) Claim(ctx context.Context, queue string, limit int, lease time.Duration) ([]string, error) {
	jobs, err := s.world.memory.Claim(ctx, queue, limit, lease)
	if len(jobs) == 0 {
		return nil, err
	}
	return step(ctx, s, "", func(context.Context, *store.Memory) ([]string, error) { return jobs, nil })
}
