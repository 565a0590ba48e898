package schema

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	maxLoads    = 16 // at once; a call that finds no room leaves its load to a later one
	loadTimeout = 30 * time.Second
)

var (
	errSlow = errors.New("it did not arrive in time")
	// errPending is a file that only the network has, and that nobody has waited for yet.
	errPending = errors.New("it has not been fetched yet")
)

// A reach says how far to go for a file.
type reach int

const (
	// atHand uses no network, and makes do with a copy that has expired.
	atHand reach = iota
	// fetching downloads what is missing, unless that failed a moment ago.
	fetching
	// retrying downloads it even then.
	retrying
)

// AtHand returns a target's schema as far as that takes no network, and has the
// rest fetched in the background. A part that is yet to arrive is not Missing.
func (l *Library) AtHand(ctx context.Context, t Target) *Composition {
	key := t.key()
	if c := l.composition(l.recipes.peek(key)); c != nil {
		return c
	}
	// Under a key of its own, so as not to wait for whoever is fetching.
	c := l.recall(ctx, &t, "at hand "+key, atHand)
	switch {
	case c.Provisional:
		l.loads.start(ctx, key, func(ctx context.Context) { l.recall(ctx, &t, key, fetching) })
	case ctx.Err() == nil:
		l.recipes.put(key, remember(c))
		l.recipes.remove("at hand " + key)
	}
	return c
}

// Wait returns when the loads that are under way have ended, or ctx has.
func (l *Library) Wait(ctx context.Context) error {
	for _, load := range l.loads.list() {
		select {
		case <-load.done:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// Stop ends the loads that are under way. The files that have arrived are
// kept, and a later call goes on from them.
func (l *Library) Stop() {
	running := l.loads.list()
	for _, load := range running {
		load.cancel()
	}
	for _, load := range running {
		<-load.done
	}
}

// loads are the compositions being made in the background, by target.
type loads struct {
	mu      sync.Mutex
	running map[string]load
}

type load struct {
	cancel context.CancelFunc
	done   chan struct{}
}

// start keeps the values of ctx, which a wrapped transport may need.
func (ls *loads) start(ctx context.Context, key string, work func(context.Context)) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if _, busy := ls.running[key]; busy || len(ls.running) >= maxLoads {
		return
	}
	ctx, cancel := WithPatience(context.WithoutCancel(ctx), loadTimeout)
	done := make(chan struct{})
	ls.running[key] = load{cancel, done}
	go func() {
		work(ctx)
		cancel()
		ls.mu.Lock()
		defer ls.mu.Unlock()
		delete(ls.running, key)
		close(done)
	}()
}

func (ls *loads) list() []load {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	return slices.Collect(maps.Values(ls.running))
}

// WithPatience limits the wait for schemas. Unlike a caller's own deadline,
// this one is remembered as the schemas' failure.
func WithPatience(ctx context.Context, wait time.Duration) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, wait, errSlow)
}
