package store

import (
	"bytes"
	"container/heap"
	"container/list"
	"context"
	"errors"
	"sync"
	"time"
)

// ErrFull is returned by a [Memory] that has no room. It drops only what
// can be had again: a forgotten budget or token would be worse than a refusal.
var ErrFull = errors.New("store: the in-memory store is full")

// Memory is a Store for one process. The zero value is ready to use.
//
// When it is full, it drops the SDK's cached profiles to make room for anything
// else, and then unfinished sign-ins and embedded pages, oldest first.
type Memory struct {
	// MaxBytes bounds the memory of all entries. Zero means 64 MiB.
	MaxBytes int

	mu      sync.Mutex
	entries map[string]*entry
	size    int
	queue   expiries

	disposable [rankKept]disposables
}

type entry struct {
	key     string
	value   []byte
	expires time.Time
	index   int           // in the queue, if it expires
	place   *list.Element // among the disposables, if it is one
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
	if err := ctx.Err(); err != nil {
		return false, err
	}
	if ttl < 0 {
		return false, errors.New("store: the ttl is negative")
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.expire()
	old := m.entries[key]
	if !allowed(old) {
		return false, nil
	}
	limit, size := m.MaxBytes, m.size+weight(key, value)
	if limit <= 0 {
		limit = 64 << 20
	}
	if old != nil {
		size -= weight(key, old.value)
	}
	r := rankOf(key)
	if size > limit && !m.makeRoom(size-limit, r) {
		return false, ErrFull
	}
	m.remove(key)
	e := &entry{key: key, value: bytes.Clone(value)}
	if ttl > 0 {
		e.expires = time.Now().Add(ttl)
		heap.Push(&m.queue, e)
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
		if !e.expires.IsZero() {
			heap.Remove(&m.queue, e.index)
		}
	}
}

func (m *Memory) expire() {
	for now := time.Now(); len(m.queue) > 0 && !now.Before(m.queue[0].expires); {
		m.remove(m.queue[0].key)
	}
}

// expiries is a heap, so that a full store does not scan every entry on each write.
type expiries []*entry

func (q *expiries) Len() int           { return len(*q) }
func (q *expiries) Less(i, j int) bool { return (*q)[i].expires.Before((*q)[j].expires) }

func (q *expiries) Swap(i, j int) {
	s := *q
	s[i], s[j] = s[j], s[i]
	s[i].index, s[j].index = i, j
}

func (q *expiries) Push(e any) {
	e.(*entry).index = len(*q)
	*q = append(*q, e.(*entry))
}

func (q *expiries) Pop() any {
	last := len(*q) - 1
	e := (*q)[last]
	(*q)[last], *q = nil, (*q)[:last]
	return e
}
