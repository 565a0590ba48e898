package redisstore_test

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/redisstore"
	"github.com/ucpkit/ucpkit/store/storetest"
)

func connect(tb testing.TB, addr string) *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: addr})
	tb.Cleanup(func() { _ = client.Close() })
	return client
}

func newStore(tb testing.TB, client redis.UniversalClient, prefix string) *redisstore.Store {
	return testkit.Must(redisstore.New(redisstore.Config{Client: client, Prefix: prefix}))(tb)
}

func wantValue(t *testing.T, s store.Store, key, want string) {
	t.Helper()
	got, err := s.Get(t.Context(), key)
	if errors.Is(err, store.ErrNotFound) {
		got, err = []byte("(absent)"), nil
	}
	if err != nil || string(got) != want {
		t.Errorf("%s: got %q and %v, want %q", key, got, err, want)
	}
}

func wantJobs(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got the jobs %q, want %q", got, want)
	}
}

func TestContract(t *testing.T) {
	client := connect(t, fixtures.Redis(t))
	storetest.Run(t, newStore(t, client, "app:"))

	for _, key := range testkit.Must(client.Keys(t.Context(), "*").Result())(t) {
		if !strings.HasPrefix(key, "app:ucpkit:receipt:1:") || client.PTTL(t.Context(), key).Val() == -1 {
			t.Fatalf("%s was left behind, want only receipts that expire", key)
		}
	}
}

func TestPrefixesAreApart(t *testing.T) {
	ctx, client := t.Context(), connect(t, fixtures.Redis(t))
	a, b := newStore(t, client, "a:"), newStore(t, client, "b:")
	testkit.Must(0, a.Set(ctx, "name", []byte("v"), 0))(t)
	testkit.Must(0, a.Schedule(ctx, "name", "job", 0))(t)
	wantValue(t, a, "name", "v")
	wantValue(t, b, "name", "(absent)")
	wantJobs(t, testkit.Must(b.Claim(ctx, "name", 9, time.Hour))(t))
	wantJobs(t, testkit.Must(b.Jobs(ctx, "name", "", 9))(t))
}

func TestFullRedisStillDeletes(t *testing.T) {
	ctx, client := t.Context(), connect(t, fixtures.Redis(t))
	s := newStore(t, client, "")
	testkit.Must(0, s.Set(ctx, "k", []byte("v"), 0))(t)
	testkit.Must(client.ConfigSet(ctx, "maxmemory", "1").Result())(t)
	if won, err := s.SetIfAbsent(ctx, "new", nil, 0); won || err == nil {
		t.Errorf("SetIfAbsent: got %t and %v, want an error", won, err)
	}
	testkit.Must(0, s.Delete(ctx, "k"))(t)
	wantValue(t, s, "k", "(absent)")
	wantValue(t, s, "new", "(absent)")
}

func TestDurableRedisOutlivesACrash(t *testing.T) {
	ctx, server := t.Context(), fixtures.DurableRedis(t)
	s := newStore(t, connect(t, server.Addr), "")
	testkit.Must(s.SetIfAbsent(ctx, "k", []byte("claim"), 0))(t)
	testkit.Must(0, s.Schedule(ctx, "q", "job", 0))(t)
	server.Crash()
	testkit.Must(0, server.Start())(t)
	wantValue(t, s, "k", "claim")
	wantJobs(t, testkit.Must(s.Claim(ctx, "q", 9, time.Hour))(t), "job")
}

func TestStoredFormats(t *testing.T) {
	ctx, client := t.Context(), connect(t, fixtures.Redis(t))
	for _, name := range []string{"entries.json", "queue-1.json"} {
		var commands [][]any
		testkit.Must(0, json.Unmarshal(fixtures.Read(t, "testdata/stored/"+name), &commands))(t)
		for _, command := range commands {
			testkit.Must(client.Do(ctx, command...).Result())(t)
		}
	}
	s := newStore(t, client, "app:")
	wantValue(t, s, "ucpkit:kept", "1 accepted")
	testkit.Must(s.CompareAndSwap(ctx, "ucpkit:expiring", []byte("1 failed"), []byte("1 accepted"), 0))(t)
	// A replica on an earlier release reads the plain string.
	if got := client.Get(ctx, "app:ucpkit:expiring").Val(); got != "1 accepted" {
		t.Errorf("Redis holds %q, want the swapped value alone", got)
	}
	wantJobs(t, testkit.Must(s.Jobs(ctx, "ucpkit:q", "", 9))(t), "a", "b", "later")
	wantJobs(t, testkit.Must(s.Claim(ctx, "ucpkit:q", 9, time.Hour))(t), "b", "a")
}
