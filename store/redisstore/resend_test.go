package redisstore_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store/redisstore"
)

func TestResentWrites(t *testing.T) {
	t.Parallel()
	t.Run("single", func(t *testing.T) {
		p := newProxy(t, fixtures.Redis(t))
		resentWrites(t, p, connect(t, p.addr))
	})
	t.Run("cluster", func(t *testing.T) {
		p := newProxy(t, cluster(t))
		resentWrites(t, p, connectCluster(t, &redis.ClusterOptions{Addrs: []string{p.addr}, Dialer: p.dial}))
	})
}

// resentWrites loses the replies of one store, while another has a sound connection.
func resentWrites(t *testing.T, p *proxy, client redis.UniversalClient) {
	ctx, ours, theirs := t.Context(), newStore(t, client, ""), newStore(t, connect(t, p.server), "")
	loadScripts(t, theirs)
	a, b, c := []byte("a"), []byte("b"), []byte("c")
	run := func(name string, test func(t *testing.T, key string)) {
		t.Run(name, func(t *testing.T) { test(t, name) })
	}
	want := func(t *testing.T, want bool) func(bool, error) {
		return func(got bool, err error) {
			t.Helper()
			if got != want || err != nil {
				t.Errorf("got %t and %v, want %t", got, err, want)
			}
		}
	}

	run("an add wins, and another caller's same bytes lose", func(t *testing.T, key string) {
		p.dropReply(t, func() { want(t, false)(theirs.SetIfAbsent(ctx, key, a, 0)) })
		want(t, true)(ours.SetIfAbsent(ctx, key, a, 0))
	})
	run("an add loses to the same bytes", func(t *testing.T, key string) {
		want(t, true)(theirs.SetIfAbsent(ctx, key, a, 0))
		p.dropReply(t, func() {})
		want(t, false)(ours.SetIfAbsent(ctx, key, a, 0))
	})
	run("an add wins though the key was deleted since", func(t *testing.T, key string) {
		p.dropReply(t, func() { want(t, true)(true, theirs.Delete(ctx, key)) })
		want(t, true)(ours.SetIfAbsent(ctx, key, a, 0))
		wantValue(t, ours, key, "(absent)")
	})
	run("a swap wins though the key has changed since", func(t *testing.T, key string) {
		testkit.Must(0, theirs.Set(ctx, key, a, 0))(t)
		p.dropReply(t, func() { want(t, true)(theirs.CompareAndSwap(ctx, key, b, c, 0)) })
		want(t, true)(ours.CompareAndSwap(ctx, key, a, b, 0))
		wantValue(t, ours, key, "c")
	})
	run("a swap is not repeated when the old value is back", func(t *testing.T, key string) {
		testkit.Must(0, theirs.Set(ctx, key, a, 0))(t)
		p.dropReply(t, func() { want(t, true)(theirs.CompareAndSwap(ctx, key, b, a, 0)) })
		want(t, true)(ours.CompareAndSwap(ctx, key, a, b, 0))
		wantValue(t, ours, key, "a")
	})
	run("a set does not undo a later swap", func(t *testing.T, key string) {
		p.dropReply(t, func() { want(t, true)(theirs.CompareAndSwap(ctx, key, a, b, 0)) })
		testkit.Must(0, ours.Set(ctx, key, a, 0))(t)
		wantValue(t, ours, key, "b")
	})
	run("a delete does not undo a later add", func(t *testing.T, key string) {
		testkit.Must(0, theirs.Set(ctx, key, a, 0))(t)
		p.dropReply(t, func() { want(t, true)(theirs.SetIfAbsent(ctx, key, b, 0)) })
		testkit.Must(0, ours.Delete(ctx, key))(t)
		wantValue(t, ours, key, "b")
	})
	run("a delayed copy does not win after the caller lost", func(t *testing.T, key string) {
		testkit.Must(0, theirs.Set(ctx, key, a, 0))(t)
		arrive := p.delay(t)
		want(t, false)(ours.SetIfAbsent(ctx, key, b, 0))
		testkit.Must(0, theirs.Delete(ctx, key))(t)
		arrive()
		wantValue(t, ours, key, "(absent)")
	})
	run("a claim gets the jobs that it leased", func(t *testing.T, queue string) {
		testkit.Must(0, errors.Join(theirs.Schedule(ctx, queue, "first", -time.Hour), theirs.Schedule(ctx, queue, "second", 0)))(t)
		p.dropReply(t, func() {})
		wantJobs(t, testkit.Must(ours.Claim(ctx, queue, 1, time.Hour))(t), "first")
		wantJobs(t, testkit.Must(theirs.Claim(ctx, queue, 9, time.Hour))(t), "second")
	})
	run("an empty claim stays empty", func(t *testing.T, queue string) {
		p.dropReply(t, func() {})
		wantJobs(t, testkit.Must(ours.Claim(ctx, queue, 1, time.Hour))(t))
	})
	run("a schedule does not undo a later lease", func(t *testing.T, queue string) {
		p.dropReply(t, func() {
			jobs, err := theirs.Claim(ctx, queue, 9, time.Hour)
			want(t, true)(len(jobs) == 1, err)
		})
		testkit.Must(0, ours.Schedule(ctx, queue, "job", 0))(t)
		wantJobs(t, testkit.Must(ours.Claim(ctx, queue, 9, time.Hour))(t))
	})
	run("an unschedule does not undo a later schedule", func(t *testing.T, queue string) {
		p.dropReply(t, func() { want(t, true)(true, theirs.Schedule(ctx, queue, "job", 0)) })
		testkit.Must(0, ours.Unschedule(ctx, queue, "job"))(t)
		wantJobs(t, testkit.Must(ours.Jobs(ctx, queue, "", 9))(t), "job")
	})
}

// loadScripts uses each script once, so that Redis runs the next by its hash.
func loadScripts(t *testing.T, s *redisstore.Store) {
	ctx := t.Context()
	testkit.Must(s.SetIfAbsent(ctx, "k", nil, 0))(t)
	testkit.Must(s.CompareAndSwap(ctx, "k", nil, nil, 0))(t)
	testkit.Must(s.Claim(ctx, "q", 1, 1))(t)
	testkit.Must(0, errors.Join(s.Set(ctx, "k", nil, 0), s.Delete(ctx, "k"), s.Schedule(ctx, "q", "j", 0), s.Unschedule(ctx, "q", "j")))(t)
}

// A slowClient ignores deadlines, and answers each script with a refusal.
type slowClient struct {
	redis.UniversalClient
	takes time.Duration
}

func (c slowClient) EvalSha(context.Context, string, []string, ...any) *redis.Cmd {
	time.Sleep(c.takes)
	return redis.NewCmdResult(int64(0), nil)
}

func TestAnswerThatOutlastsItsReceiptIsAnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if _, err := newStore(t, slowClient{takes: 59 * time.Second}, "").SetIfAbsent(t.Context(), "k", nil, 0); err != nil {
			t.Errorf("within the receipt's life: got %v, want nil", err)
		}
		_, err := newStore(t, slowClient{takes: time.Minute}, "").SetIfAbsent(t.Context(), "k", nil, 0)
		if err == nil || !strings.Contains(err.Error(), "may have taken effect") {
			t.Errorf("after it: got %v, want an error that leaves the outcome open", err)
		}
	})
}
