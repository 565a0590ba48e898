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
	// provisionalMemory is how soon calls see the files of a load that has not ended.
	provisionalMemory = time.Second
)

// An entry is the outcome of making a value.
type entry[V any] struct {
	value  V
	err    error
	weight int
	flawed bool // there is a value, but a later try may give a better one
	// provisional is a value made while files are on their way.
	provisional bool

	expires time.Time
}

func (e entry[V]) failed() bool { return e.err != nil || e.flawed }
func (e entry[V]) fresh() bool  { return time.Now().Before(e.expires) }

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
// context, and if it gives up another takes over. retry ignores a remembered failure.
func (c *cache[V]) get(ctx context.Context, key string, retry bool, build func() entry[V]) (value V, err error) {
	for {
		c.mu.Lock()
		if e, ok := c.entries.Get(key); ok && e.fresh() && (!retry || !e.failed()) {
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
	if !e.failed() || ctx.Err() == nil || errors.Is(context.Cause(ctx), errSlow) {
		c.put(key, e)
	}
	return e.value, e.err
}

func (c *cache[V]) put(key string, e entry[V]) {
	e.weight += len(key) + 512
	switch {
	case e.provisional:
		e.expires = time.Now().Add(provisionalMemory)
	case e.failed():
		e.expires = time.Now().Add(failureMemory)
	default:
		e.expires = time.Now().Add(lifetime)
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
	if e, ok := c.last(key); ok && e.fresh() {
		return e.value
	}
	return value
}

// last returns a key's entry even if it has expired.
func (c *cache[V]) last(key string) (entry[V], bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.entries.Get(key)
}

func (c *cache[V]) remove(key string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
}
