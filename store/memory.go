package store

import (
	"bytes"
	"container/heap"
	"container/list"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/ucpkit/ucpkit/store/internal/check"
)

// ErrFull is returned by a [Memory] that has no room. It drops only what
// can be had again: a forgotten budget or token would be worse than a refusal.
var ErrFull = errors.New("store: the in-memory store is full")

// Memory is a Store and a Scheduler for one process. The zero value is ready to use.
//
// When it is full, it drops the SDK's cached profiles to make room for anything
// else, and then unfinished sign-ins and embedded pages, oldest first.
type Memory struct {
	// MaxBytes bounds the memory of all entries and jobs. Zero means 64 MiB.
	MaxBytes int

	mu       sync.Mutex
	entries  map[string]*entry
	size     int
	expiring deadlines
	queues   map[string]*jobQueue

	disposable [rankKept]disposables
}

type entry struct {
	key      string
	value    []byte
	deadline time.Time     // when it expires, or is due
	index    int           // among the deadlines, if it has one
	place    *list.Element // among the disposables, if it is one
}

func weight(key string, value []byte) int { return len(key) + len(value) + 128 }

// Get implements Store.
func (m *Memory) Get(ctx context.Context, key string) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.expire()
	e := m.entries[key]
	if e == nil {
		return nil, ErrNotFound
	}
	return bytes.Clone(e.value), nil
}

// Set implements Store.
func (m *Memory) Set(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	_, err := m.setIf(ctx, key, value, ttl, func(*entry) bool { return true })
	return err
}

// SetIfAbsent implements Store.
func (m *Memory) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	return m.setIf(ctx, key, value, ttl, func(e *entry) bool { return e == nil })
}

// CompareAndSwap implements Store.
func (m *Memory) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	return m.setIf(ctx, key, value, ttl, func(e *entry) bool { return e != nil && bytes.Equal(e.value, old) })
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

func (m *Memory) setIf(ctx context.Context, key string, value []byte, ttl time.Duration, allowed func(*entry) bool) (bool, error) {
	if err := refusal(ctx, check.TTL(ttl)); err != nil {
		return false, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.expire()
	old := m.entries[key]
	if !allowed(old) {
		return false, nil
	}
	growth := weight(key, value)
	if old != nil {
		growth -= weight(key, old.value)
	}
	r := rankOf(key)
	if !m.makeRoom(growth, r) {
		return false, ErrFull
	}
	m.remove(key)
	e := &entry{key: key, value: bytes.Clone(value)}
	if ttl > 0 {
		e.deadline = time.Now().Add(ttl)
		heap.Push(&m.expiring, e)
	}
	if m.entries == nil {
		m.entries = map[string]*entry{}
	}
	if r < rankKept {
		e.place = m.disposable[r].keys.PushBack(key)
		m.disposable[r].size += weight(key, value)
	}
	m.entries[key] = e
	m.size += weight(key, value)
	return true, nil
}

func (m *Memory) remove(key string) {
	if e := m.entries[key]; e != nil {
		m.size -= weight(key, e.value)
		delete(m.entries, key)
		if e.place != nil {
			d := &m.disposable[rankOf(key)]
			d.keys.Remove(e.place)
			d.size -= weight(key, e.value)
		}
		if !e.deadline.IsZero() {
			heap.Remove(&m.expiring, e.index)
		}
	}
}

func (m *Memory) expire() {
	for now := time.Now(); m.expiring.reached(now); {
		m.remove(m.expiring[0].key)
	}
}
