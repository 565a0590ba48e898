package storetest

import (
	"crypto/rand"
	"testing"

	"github.com/ucpkit/ucpkit/store"
)

// Run tests s, with a subtest for each promise. Those of [store.Scheduler] are
// skipped if s is not one.
//
// The store need not be empty: Run uses keys and queues that begin with
// "ucpkit:storetest:" and a random word, and removes them. It waits for up to ten
// seconds for a short ttl or lease to end, so a coarse clock passes. It cannot
// show that writes survive a crash.
func Run(t *testing.T, s store.Store) {
	t.Helper()
	if s == nil {
		t.Fatal("storetest: the store is nil")
	}
	t.Run("Store", func(t *testing.T) {
		for _, promise := range storePromises {
			t.Run(promise.name, func(t *testing.T) { promise.check(newEntries(t, s)) })
		}
	})
	t.Run("Scheduler", func(t *testing.T) {
		scheduler, ok := s.(store.Scheduler)
		if !ok {
			t.Skipf("%T is not a store.Scheduler", s)
		}
		for _, promise := range schedulerPromises {
			t.Run(promise.name, func(t *testing.T) { promise.check(newQueue(t, scheduler)) })
		}
	})
}

type promise[T any] struct {
	name  string
	check func(T)
}

func randomName() string { return "ucpkit:storetest:" + rand.Text() }
