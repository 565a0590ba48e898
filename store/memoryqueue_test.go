package store_test

import (
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store"
)

func TestMemorySchedulesOnAFakeClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m store.Memory
		for job, delay := range map[string]time.Duration{"c": 0, "b": time.Hour, "a": time.Hour} {
			testkit.Must(0, m.Schedule(t.Context(), "q", job, delay))(t)
		}
		for _, step := range []struct {
			sleep time.Duration
			want  []string
		}{
			{0, []string{"c"}},
			{time.Minute - 1, nil},
			{1, []string{"c"}},
			{time.Hour, []string{"c", "a", "b"}},
		} {
			time.Sleep(step.sleep)
			if got := testkit.Must(m.Claim(t.Context(), "q", 10, time.Minute))(t); !slices.Equal(got, step.want) {
				t.Fatalf("after another %v: got %q, want %q", step.sleep, got, step.want)
			}
		}
	})
}

func TestMemoryCountsJobs(t *testing.T) {
	m := &store.Memory{MaxBytes: 300} // two jobs
	schedule := func(job string, want error) {
		t.Helper()
		if err := m.Schedule(t.Context(), "q", job, 0); !errors.Is(err, want) {
			t.Fatalf("%s: got %v, want %v", job, err, want)
		}
	}
	testkit.Must(0, m.Set(t.Context(), "ucpkit:profile:p", nil, 0))(t)
	schedule("a", nil)
	schedule("b", nil) // in the profile's place
	schedule("c", store.ErrFull)
	schedule("a", nil)
	if err := m.Set(t.Context(), "k", nil, 0); !errors.Is(err, store.ErrFull) {
		t.Errorf("an entry beside two jobs: got %v, want %v", err, store.ErrFull)
	}
	testkit.Must(0, m.Unschedule(t.Context(), "q", "b"))(t)
	schedule("c", nil)
}
