package storetest_test

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/storetest"
)

// A flaw is a mistake that the author of a store could make.
type flaw struct{ name, caughtBy string }

var (
	swapReadsThenWrites  = flaw{"swapReadsThenWrites", "Store/CompareAndSwapIsAtomic"}
	addReadsThenWrites   = flaw{"addReadsThenWrites", "Store/SetIfAbsentIsAtomic"}
	sameBytesWin         = flaw{"sameBytesWin", "Store/SetIfAbsent"}
	swapCreates          = flaw{"swapCreates", "Store/CompareAndSwap"}
	expiryIgnored        = flaw{"expiryIgnored", "Store/EntriesExpire"}
	shortTTLIsForEver    = flaw{"shortTTLIsForEver", "Store/EntriesExpire"}
	expiredRowBlocks     = flaw{"expiredRowBlocks", "Store/ExpiredIsAbsent"}
	emptyIsAbsent        = flaw{"emptyIsAbsent", "Store/ValuesAreBytes"}
	keysIgnoreCase       = flaw{"keysIgnoreCase", "Store/KeysAreExact"}
	claimReadsThenLeases = flaw{"claimReadsThenLeases", "Scheduler/ClaimIsAtomic"}
	claimHasNoLease      = flaw{"claimHasNoLease", "Scheduler/LeasesHold"}
	claimRemoves         = flaw{"claimRemoves", "Scheduler/LeasesEnd"}
	claimIsUnordered     = flaw{"claimIsUnordered", "Scheduler/LongestDueComesFirst"}
	scheduleKeepsTime    = flaw{"scheduleKeepsTime", "Scheduler/ScheduleReplacesTheTime"}
	jobsIgnoreCase       = flaw{"jobsIgnoreCase", "Scheduler/JobsAreInByteOrder"}

	flaws = []flaw{
		swapReadsThenWrites, addReadsThenWrites, sameBytesWin, swapCreates, expiryIgnored, shortTTLIsForEver, expiredRowBlocks,
		emptyIsAbsent, keysIgnoreCase, claimReadsThenLeases, claimHasNoLease, claimRemoves, claimIsUnordered, scheduleKeepsTime, jobsIgnoreCase,
	}
)

// The failures are real, so they happen in a child process.
func TestPlantedFlawsAreCaught(t *testing.T) {
	const child = "UCP_PLANTED_STORES"
	if os.Getenv(child) != "" {
		storetest.Hurry()
		for _, f := range append(flaws, flaw{name: "sound"}) {
			t.Run(f.name, func(t *testing.T) {
				t.Parallel()
				storetest.Run(t, &flawed{flaw: f})
			})
		}
		return
	}
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$", "-test.parallel=32", "-test.v")
	cmd.Env = append(os.Environ(), child+"=1")
	out, _ := cmd.CombinedOutput()
	verdicts := []string{"--- PASS: " + t.Name() + "/sound "}
	for _, f := range flaws {
		verdicts = append(verdicts, "--- FAIL: "+t.Name()+"/"+f.name+"/"+f.caughtBy+" ")
	}
	for _, want := range verdicts {
		if !bytes.Contains(out, []byte(want)) {
			t.Errorf("the child did not print %q", want)
		}
	}
	if t.Failed() {
		t.Logf("it printed:\n%s", out)
	}
}

// flawed is a Memory with one flaw.
type flawed struct {
	store.Memory
	flaw flaw
	rows sync.Map // every key that was ever set
}

func roundTrip() { time.Sleep(time.Millisecond) }

func (s *flawed) ttl(ttl time.Duration) time.Duration {
	switch s.flaw {
	case expiryIgnored:
		return min(ttl, 0)
	case shortTTLIsForEver:
		return ttl.Truncate(time.Millisecond)
	}
	return ttl
}

func (s *flawed) key(key string) string {
	if s.flaw == keysIgnoreCase {
		return strings.ToLower(key)
	}
	return key
}

func (s *flawed) Get(ctx context.Context, key string) ([]byte, error) {
	value, err := s.Memory.Get(ctx, s.key(key))
	if s.flaw == emptyIsAbsent && err == nil && len(value) == 0 {
		return nil, store.ErrNotFound
	}
	return value, err
}

func (s *flawed) Set(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	s.rows.Store(key, true)
	return s.Memory.Set(ctx, s.key(key), value, s.ttl(ttl))
}

func (s *flawed) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	held, err := s.Get(ctx, key)
	_, hasRow := s.rows.Load(key)
	switch {
	case s.flaw == addReadsThenWrites && errors.Is(err, store.ErrNotFound):
		roundTrip()
		return true, s.Set(ctx, key, value, ttl)
	case s.flaw == sameBytesWin && err == nil:
		return bytes.Equal(held, value), nil
	case s.flaw == expiredRowBlocks && hasRow:
		return false, nil
	}
	return s.Memory.SetIfAbsent(ctx, s.key(key), value, s.ttl(ttl))
}

func (s *flawed) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	held, err := s.Get(ctx, key)
	switch {
	case s.flaw == swapReadsThenWrites && err == nil && bytes.Equal(held, old):
		roundTrip()
		return true, s.Set(ctx, key, value, ttl)
	case s.flaw == swapCreates && len(old) == 0:
		return s.SetIfAbsent(ctx, key, value, ttl)
	}
	return s.Memory.CompareAndSwap(ctx, s.key(key), old, value, s.ttl(ttl))
}

func (s *flawed) Schedule(ctx context.Context, queue, job string, delay time.Duration) error {
	if jobs, _ := s.Jobs(ctx, queue, "", 1000); s.flaw == scheduleKeepsTime && slices.Contains(jobs, job) {
		return nil
	}
	return s.Memory.Schedule(ctx, queue, job, delay)
}

func (s *flawed) Claim(ctx context.Context, queue string, limit int, lease time.Duration) ([]string, error) {
	jobs, err := s.Memory.Claim(ctx, queue, limit, lease)
	move := func(delay time.Duration) {
		for _, job := range jobs {
			_ = s.Schedule(ctx, queue, job, delay)
		}
	}
	switch s.flaw {
	case claimReadsThenLeases:
		move(-time.Hour)
		roundTrip()
		move(lease)
	case claimHasNoLease:
		move(0)
	case claimRemoves:
		for _, job := range jobs {
			_ = s.Unschedule(ctx, queue, job)
		}
	case claimIsUnordered:
		slices.Sort(jobs)
	}
	return jobs, err
}

func (s *flawed) Jobs(ctx context.Context, queue, after string, limit int) ([]string, error) {
	jobs, err := s.Memory.Jobs(ctx, queue, after, limit)
	if s.flaw == jobsIgnoreCase {
		slices.SortFunc(jobs, func(a, b string) int { return strings.Compare(strings.ToLower(a), strings.ToLower(b)) })
	}
	return jobs, err
}
