package store

import (
	"bytes"
	"context"
	"errors"
	"sync"
	"time"
)

// ErrFull is returned by a [Memory] that has no room. It never evicts: a
// forgotten budget or token would be worse than a refusal.
var ErrFull = errors.New("store: the in-memory store is full")

// Memory is a Store for one process. The zero value is ready to use.
type Memory struct {
	// MaxBytes bounds the memory of all entries. Zero means 64 MiB.
	MaxBytes int

	mu      sync.Mutex
	entries map[string]entry
	size    int
	soonest time.Time // no entry expires before this
}

type entry struct {
	value   []byte
	expires time.Time
}

func (e entry) expired(now time.Time) bool { return !e.expires.IsZero() && !now.Before(e.expires) }

func weight(key string, value []byte) int { return len(key) + len(value) + 96 }

// Get implements Store.
func (m *Memory) Get(ctx context.Context, key string) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	e, ok := m.live(key)
	if !ok {
		return nil, ErrNotFound
	}
	return bytes.Clone(e.value), nil
}

// Set implements Store.
func (m *Memory) Set(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	_, err := m.setIf(ctx, key, value, ttl, func(entry, bool) bool { return true })
	return err
}

// SetIfAbsent implements Store.
func (m *Memory) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	return m.setIf(ctx, key, value, ttl, func(_ entry, present bool) bool { return !present })
}

// CompareAndSwap implements Store.
func (m *Memory) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	return m.setIf(ctx, key, value, ttl, func(e entry, present bool) bool { return present && bytes.Equal(e.value, old) })
}

// Delete implements Store.
func (m *Memory) Delete(ctx context.Context, key string) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.remove(key)
	return nil
}

func (m *Memory) setIf(ctx context.Context, key string, value []byte, ttl time.Duration, allowed func(entry, bool) bool) (bool, error) {
	if err := ctx.Err(); err != nil {
		return false, err
	}
	if ttl < 0 {
		return false, errors.New("store: the ttl is negative")
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now()
	limit := m.MaxBytes
	if limit <= 0 {
		limit = 64 << 20
	}
	if m.size+weight(key, value) > limit {
		m.sweep(now)
	}
	old, present := m.live(key)
	if !allowed(old, present) {
		return false, nil
	}
	growth := weight(key, value)
	if present {
		growth -= weight(key, old.value)
	}
	if m.size+growth > limit {
		return false, ErrFull
	}
	e := entry{value: bytes.Clone(value)}
	if ttl > 0 {
		e.expires = now.Add(ttl)
		m.noteExpiry(e.expires)
	}
	if m.entries == nil {
		m.entries = map[string]entry{}
	}
	m.entries[key], m.size = e, m.size+growth
	return true, nil
}

func (m *Memory) live(key string) (entry, bool) {
	e, ok := m.entries[key]
	if ok && e.expired(time.Now()) {
		m.remove(key)
		return entry{}, false
	}
	return e, ok
}

func (m *Memory) remove(key string) {
	if e, ok := m.entries[key]; ok {
		m.size -= weight(key, e.value)
		delete(m.entries, key)
	}
}

func (m *Memory) noteExpiry(at time.Time) {
	if !at.IsZero() && (m.soonest.IsZero() || at.Before(m.soonest)) {
		m.soonest = at
	}
}

func (m *Memory) sweep(now time.Time) {
	if m.soonest.IsZero() || now.Before(m.soonest) {
		return
	}
	m.soonest = time.Time{}
	for key, e := range m.entries {
		if e.expired(now) {
			m.remove(key)
		} else {
			m.noteExpiry(e.expires)
		}
	}
}
