package interleaving

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing/synctest"
	"time"
)

// A step is something that may happen next.
type step struct {
	name string
	do   func()
	// isQuick: a call waits for it. Whole calls usually fit between the other steps.
	isQuick bool
	// weight is how likely it is to be next. Only the scheduler draws it, so that the seed alone decides.
	weight float64
}

// A scheduler takes one step at a time, and waits until all that follows from it has happened.
type scheduler struct {
	random *rand.Rand
	// now counts the steps taken.
	now int

	mu    sync.Mutex // calls that a timer wakes run at once
	ready []*step
	story []string
}

func (s *scheduler) chance(p float64) bool { return s.random.Float64() < p }

func (s *scheduler) add(next step) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ready = append(s.ready, &next)
}

func (s *scheduler) later(name string, do func()) { s.add(step{name: name, do: do}) }

func (s *scheduler) soon(name string, do func()) { s.add(step{name: name, do: do, isQuick: true}) }

// await blocks a call until the scheduler has done a step for it.
func (s *scheduler) await(name string, do func()) {
	done := make(chan struct{})
	s.soon(name, func() {
		do()
		close(done)
	})
	<-done
}

func (s *scheduler) tell(format string, args ...any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.story = append(s.story, fmt.Sprintf(format, args...))
}

func (s *scheduler) String() string { return strings.Join(s.story, "\n") }

// run takes steps until none is left and no call is under way. audit runs after each.
func (s *scheduler) run(isBusy func() bool, audit func()) {
	for {
		synctest.Wait()
		audit()
		switch isIdle := s.isIdle(); {
		case isIdle && !isBusy():
			return
		case isIdle, s.chance(0.1):
			time.Sleep(100 * time.Millisecond) // for the calls that poll
		default:
			next := s.pick()
			s.now++
			s.tell("%s", next.name)
			next.do()
		}
	}
}

func (s *scheduler) isIdle() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.ready) == 0
}

func (s *scheduler) pick() *step {
	s.mu.Lock()
	defer s.mu.Unlock()
	slices.SortStableFunc(s.ready, func(a, b *step) int { return strings.Compare(a.name, b.name) })
	var total float64
	for _, st := range s.ready {
		if st.weight == 0 {
			st.weight = s.drawWeight(st.isQuick)
		}
		total += st.weight
	}
	i, left := 0, total*s.random.Float64()
	for ; i < len(s.ready)-1 && left > s.ready[i].weight; i++ {
		left -= s.ready[i].weight
	}
	picked := s.ready[i]
	s.ready = slices.Delete(s.ready, i, i+1)
	return picked
}

// drawWeight stalls some steps, for as long as several calls take.
func (s *scheduler) drawWeight(isQuick bool) float64 {
	switch {
	case isQuick && s.chance(0.85):
		return 100
	case s.chance(0.6):
		return 1
	}
	return 0.1
}
