package storetest

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/store"
)

const absent = "(absent)"

// entries are one subtest's keys. An error from the store ends the subtest.
type entries struct {
	*testing.T
	store  store.Store
	prefix string
	used   map[string]bool
}

func newEntries(t *testing.T, s store.Store) entries {
	e := entries{t, s, randomName() + ":", map[string]bool{}}
	t.Cleanup(func() {
		for key := range e.used {
			must(t, "Delete", s.Delete(context.Background(), key))
		}
	})
	return e
}

func (e entries) key(name string) string {
	e.used[e.prefix+name] = true
	return e.prefix + name
}

func (e entries) get(name string) string {
	e.Helper()
	value, err := e.store.Get(e.Context(), e.key(name))
	if errors.Is(err, store.ErrNotFound) {
		return absent
	}
	must(e.T, "Get", err)
	return string(value)
}

func (e entries) set(name, value string, ttl time.Duration) {
	e.Helper()
	must(e.T, "Set", e.store.Set(e.Context(), e.key(name), []byte(value), ttl))
}

func (e entries) add(name, value string, ttl time.Duration) bool {
	e.Helper()
	won, err := e.store.SetIfAbsent(e.Context(), e.key(name), []byte(value), ttl)
	must(e.T, "SetIfAbsent", err)
	return won
}

func (e entries) swap(name, old, value string, ttl time.Duration) bool {
	e.Helper()
	won, err := e.store.CompareAndSwap(e.Context(), e.key(name), []byte(old), []byte(value), ttl)
	must(e.T, "CompareAndSwap", err)
	return won
}

func (e entries) remove(name string) {
	e.Helper()
	must(e.T, "Delete", e.store.Delete(e.Context(), e.key(name)))
}

func (e entries) wantValue(name, want string) {
	e.Helper()
	if got := e.get(name); got != want {
		e.Errorf("the key %q: got %.40q (%d bytes), want %.40q (%d bytes)", name, got, len(got), want, len(want))
	}
}

func (e entries) wantResult(call string, got, want bool) {
	e.Helper()
	if got != want {
		e.Errorf("%s: got %t, want %t", call, got, want)
	}
}

// outlast returns once every brief ttl so far has ended. It watches a key of its
// own, because reading the others could be what removes them.
func (e entries) outlast() {
	e.Helper()
	e.set("clock", "v", 2*brief)
	eventually(e.T, "an entry to expire", func() bool { return e.get("clock") == absent })
}
