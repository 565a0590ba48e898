package storetest

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/store"
)

// A queue is one subtest's. An error from the store ends the subtest.
type queue struct {
	*testing.T
	store store.Scheduler
	name  string
	used  map[string]bool
}

func newQueue(t *testing.T, s store.Scheduler) queue {
	q := queue{t, s, randomName(), map[string]bool{}}
	t.Cleanup(func() {
		for job := range q.used {
			must(t, "Unschedule", s.Unschedule(context.Background(), q.name, job))
		}
	})
	return q
}

func (q queue) schedule(job string, delay time.Duration) {
	q.Helper()
	q.used[job] = true
	must(q.T, "Schedule", q.store.Schedule(q.Context(), q.name, job, delay))
}

func (q queue) unschedule(job string) {
	q.Helper()
	must(q.T, "Unschedule", q.store.Unschedule(q.Context(), q.name, job))
}

func (q queue) claim(limit int, lease time.Duration) []string {
	q.Helper()
	jobs, err := q.store.Claim(q.Context(), q.name, limit, lease)
	must(q.T, "Claim", err)
	return jobs
}

// wantClaim claims for longer than the test runs.
func (q queue) wantClaim(limit int, want ...string) {
	q.Helper()
	if got := q.claim(limit, time.Hour); !slices.Equal(got, want) {
		q.Errorf("Claim of up to %d: got %q, want %q", limit, got, want)
	}
}

func (q queue) wantJobs(after string, limit int, want ...string) {
	q.Helper()
	got, err := q.store.Jobs(q.Context(), q.name, after, limit)
	must(q.T, "Jobs", err)
	if !slices.Equal(got, want) {
		q.Errorf("Jobs after %q, up to %d: got %q, want %q", after, limit, got, want)
	}
}
