package schema

import (
	"context"
	"errors"
	"math"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	lifetime      = 24 * time.Hour // releases get amended in place
	failureMemory = 30 * time.Second
)

// ErrSlow is the cause to give a context that limits the wait for schemas.
// Unlike a caller's own cancellation, it is remembered as a failure.
var ErrSlow = errors.New("it did not arrive in time")

// An entry is the outcome of making a value.
type entry[V any] struct {
	value  V
	err    error
	weight int
	flawed bool // there is a value, but a later try may give a better one

	expires time.Time
}

func (e entry[V]) failed() bool { return e.err != nil || e.flawed }

// A cache is bounded by weight, and makes each value once however many ask.
type cache[V any] struct {
	mu          sync.Mutex
	entries     *simplelru.LRU[string, entry[V]]
	making      map[string]chan struct{}
	size, limit int
}

func newCache[V any](limit int) *cache[V] {
	c := &cache[V]{making: map[string]chan struct{}{}, limit: limit}
	// This fails only for a count below 1.
	c.entries, _ = simplelru.NewLRU(math.MaxInt, func(_ string, e entry[V]) { c.size -= e.weight })
	return c
}

// get returns a key's value. The first to ask runs build, under its own
// context, so that nothing outlives a call. retry ignores a remembered failure.
func (c *cache[V]) get(ctx context.Context, key string, retry bool, build func() entry[V]) (value V, err error) {
	for {
		c.mu.Lock()
		if e, ok := c.entries.Get(key); ok && time.Now().Before(e.expires) && (!retry || !e.failed()) {
			c.mu.Unlock()
			return e.value, e.err
		}
		done := c.making[key]
		if done == nil {
			break
		}
		c.mu.Unlock()
		select {
		case <-done:
			retry = false
		case <-ctx.Done():
			return value, context.Cause(ctx)
		}
	}
	done := make(chan struct{})
	c.making[key] = done
	c.mu.Unlock()
	defer func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.making, key)
		close(done)
	}()
	e := build()
	if !e.failed() || ctx.Err() == nil || errors.Is(context.Cause(ctx), ErrSlow) {
		c.put(key, e)
	}
	return e.value, e.err
}

func (c *cache[V]) put(key string, e entry[V]) {
	e.weight += len(key) + 512
	if e.expires = time.Now().Add(lifetime); e.failed() {
		e.expires = time.Now().Add(failureMemory)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
	c.entries.Add(key, e)
	for c.size += e.weight; c.size > c.limit; {
		c.entries.RemoveOldest()
	}
}

// peek returns a key's value, or the zero value.
func (c *cache[V]) peek(key string) (value V) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e, ok := c.entries.Get(key); ok && time.Now().Before(e.expires) {
		return e.value
	}
	return value
}

func (c *cache[V]) remove(key string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
}
