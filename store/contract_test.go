package store_test

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/redisstore"
)

func TestContractMemory(t *testing.T) { contract(t, &store.Memory{}) }

func TestContractRedis(t *testing.T) {
	client := redis.NewClient(&redis.Options{Addr: fixtures.Redis(t), ContextTimeoutEnabled: true, MaxRetries: -1})
	defer client.Close()
	contract(t, testkit.Must(redisstore.New(redisstore.Config{Client: client, Prefix: "a:"}))(t))

	other := testkit.Must(redisstore.New(redisstore.Config{Client: client, Prefix: "b:"}))(t)
	if _, err := other.Get(t.Context(), "count"); !errors.Is(err, store.ErrNotFound) {
		t.Errorf("another prefix sees the key: %v", err)
	}
}

func contract(t *testing.T, s store.Store) {
	ctx := t.Context()
	const absent = "(absent)"
	read := func(t *testing.T, key string) string {
		t.Helper()
		value, err := s.Get(ctx, key)
		if errors.Is(err, store.ErrNotFound) {
			return absent
		}
		return string(testkit.Must(value, err)(t))
	}
	set := func(key, value string, ttl time.Duration) (bool, error) {
		return true, s.Set(ctx, key, []byte(value), ttl)
	}
	add := func(key, value string, ttl time.Duration) (bool, error) {
		return s.SetIfAbsent(ctx, key, []byte(value), ttl)
	}
	swap := func(key, old, value string, ttl time.Duration) (bool, error) {
		return s.CompareAndSwap(ctx, key, []byte(old), []byte(value), ttl)
	}

	t.Run("steps", func(t *testing.T) {
		remove := func() (bool, error) { return true, s.Delete(ctx, "k") }
		for _, step := range []struct {
			name  string
			do    func() (bool, error)
			done  bool
			holds string
		}{
			{"delete what is absent", remove, true, absent},
			{"swap what is absent", func() (bool, error) { return swap("k", "", "a", 0) }, false, absent},
			{"add", func() (bool, error) { return add("k", "a", time.Hour) }, true, "a"},
			{"add again", func() (bool, error) { return add("k", "b", 0) }, false, "a"},
			{"swap another value", func() (bool, error) { return swap("k", "b", "c", 0) }, false, "a"},
			{"swap to binary", func() (bool, error) { return swap("k", "a", "\x00\xff\r\n", time.Hour) }, true, "\x00\xff\r\n"},
			{"swap to empty", func() (bool, error) { return swap("k", "\x00\xff\r\n", "", 0) }, true, ""},
			{"empty is present", func() (bool, error) { return add("k", "d", 0) }, false, ""},
			{"swap from empty", func() (bool, error) { return swap("k", "", "e", 0) }, true, "e"},
			{"set", func() (bool, error) { return set("k", "f", 0) }, true, "f"},
			{"delete", remove, true, absent},
		} {
			if done := testkit.Must(step.do())(t); done != step.done || read(t, "k") != step.holds {
				t.Fatalf("%s: got %v and %q, want %v and %q", step.name, done, read(t, "k"), step.done, step.holds)
			}
		}
	})

	t.Run("copies", func(t *testing.T) {
		value := []byte("abc")
		testkit.Must(0, s.Set(ctx, "copy", value, 0))(t)
		value[0], testkit.Must(s.Get(ctx, "copy"))(t)[1] = 'x', 'y'
		if got := read(t, "copy"); got != "abc" {
			t.Errorf("a caller's slice changed the entry to %q", got)
		}
	})

	t.Run("expiry", func(t *testing.T) {
		testkit.Must(set("set", "v", time.Nanosecond))(t)
		testkit.Must(add("added", "v", time.Nanosecond))(t)
		testkit.Must(set("swapped", "v", 0))(t)
		testkit.Must(swap("swapped", "v", "w", time.Nanosecond))(t)
		testkit.Must(set("kept", "v", time.Hour))(t)
		time.Sleep(10 * time.Millisecond)
		if testkit.Must(swap("set", "v", "w", 0))(t) || !testkit.Must(add("added", "new", 0))(t) {
			t.Error("an expired entry counts as present")
		}
		if read(t, "swapped") != absent || read(t, "kept") != "v" {
			t.Errorf("swapped is %q and kept is %q", read(t, "swapped"), read(t, "kept"))
		}
	})

	t.Run("refusals", func(t *testing.T) {
		ended, cancel := context.WithCancel(ctx)
		cancel()
		_, errSet := set("bad", "v", -1)
		_, errAdd := add("bad", "v", -1)
		_, errSwap := swap("bad", "", "v", -1)
		if errSet == nil || errAdd == nil || errSwap == nil {
			t.Errorf("a negative ttl gave %v, %v and %v", errSet, errAdd, errSwap)
		}
		if err := s.Set(ended, "bad", nil, 0); !errors.Is(err, context.Canceled) || read(t, "bad") != absent {
			t.Errorf("an ended context gave %v", err)
		}
	})

	t.Run("atomic", func(t *testing.T) {
		var wg sync.WaitGroup
		var added atomic.Int32
		for range 8 {
			wg.Go(func() {
				if ok, _ := add("count", "0", 0); ok {
					added.Add(1)
				}
				for done := 0; done < 25; {
					old, _ := s.Get(ctx, "count")
					n, _ := strconv.Atoi(string(old))
					if ok, err := swap("count", string(old), strconv.Itoa(n+1), 0); err != nil {
						t.Error(err)
						return
					} else if ok {
						done++
					}
				}
			})
		}
		wg.Wait()
		if added.Load() != 1 || read(t, "count") != "200" {
			t.Errorf("%d added, and the count is %s; want 1 and 200", added.Load(), read(t, "count"))
		}
	})
}
