package purchase

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/stores"
)

const (
	// checkTimeout bounds one check. It ends well within the job's lease, after
	// which another replica takes the job. That only ever leads to another read.
	checkTimeout = 30 * time.Second
	lease        = time.Minute
)

// Run checks each purchase when it is due, until ctx ends, and then returns
// ctx.Err(). Run it on any number of replicas. It never sends a payment.
//
// It backs off as Config.Polling says, and leaves a business alone for as long
// as its Retry-After asks. Failures are logged and tried again. It returns at
// once if the store is not a store.Scheduler.
func (l *Ledger) Run(ctx context.Context) error {
	if l.jobs == nil {
		return fmt.Errorf("purchase: %w", errNoScheduler)
	}
	w := l.newWorkers()
	defer w.Wait()
	idle := min(l.cfg.Polling.First/2, time.Second)
	for wait := idle; ; {
		started, err := w.start(ctx)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		l.note(ctx, "jobs could not be claimed", err)
		switch {
		case err != nil:
			wait = min(2*wait, 10*time.Second)
		case started > 0:
			wait = idle
			continue
		default:
			wait = idle
		}
		if httpx.Sleep(ctx, httpx.Jitter(max(wait, time.Millisecond))) != nil {
			return ctx.Err()
		}
	}
}

// Sweep is Run for a program that a timer starts: it checks each purchase that is
// due once, at the pace of Config.Polling, and returns. One that waits 10 seconds
// for its business's turn is left for the next sweep. Its error says that the store
// could not tell what is due.
func (l *Ledger) Sweep(ctx context.Context) error {
	if l.jobs == nil {
		return fmt.Errorf("purchase: %w", errNoScheduler)
	}
	w := l.newWorkers()
	w.done, w.again = map[job]bool{}, map[job]bool{}
	defer w.giveBack(ctx)
	defer w.Wait()
	for {
		started, err := w.start(ctx)
		if err != nil {
			return fmt.Errorf("purchase: %w", err)
		}
		if started == 0 {
			return nil
		}
	}
}

// workers do jobs, as many at once as Polling allows.
type workers struct {
	sync.WaitGroup
	ledger *Ledger
	busy   chan struct{}
	rounds int
	// done has the jobs that a sweep has started. It is nil for Run.
	done map[job]bool
	// again has those that it has claimed a second time.
	again map[job]bool
}

func (l *Ledger) newWorkers() *workers {
	return &workers{ledger: l, busy: make(chan struct{}, l.cfg.Polling.Workers)}
}

// giveBack ends the leases of the jobs that a sweep did not do again.
func (w *workers) giveBack(ctx context.Context) {
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	for j := range w.again {
		w.ledger.note(ctx, "a check was not scheduled", w.ledger.schedule(ctx, j, 0))
	}
}

// start waits for a free worker, and then starts as many due jobs as there is room for.
func (w *workers) start(ctx context.Context) (started int, _ error) {
	select {
	case w.busy <- struct{}{}:
		<-w.busy
	case <-ctx.Done():
		return 0, ctx.Err()
	}
	w.ledger.sharePauses(ctx)
	queues := []string{paymentQueue, handOffQueue}
	if w.rounds++; w.rounds%2 == 0 { // neither may starve the other
		slices.Reverse(queues)
	}
	for _, queue := range queues {
		room := cap(w.busy) - len(w.busy)
		if room == 0 {
			break
		}
		names, err := w.ledger.jobs.Claim(ctx, queue, room, lease)
		if err != nil {
			return started, storeFailed(err)
		}
		for _, name := range names {
			j := job{queue, name}
			if w.done[j] { // due again already, and left to the next sweep
				if !w.again[j] {
					w.again[j] = true
					started++
				}
				continue
			}
			if w.done != nil {
				w.done[j] = true
			}
			w.busy <- struct{}{}
			started++
			w.Go(func() {
				defer func() { <-w.busy }()
				w.ledger.work(ctx, j, w.done != nil)
			})
		}
	}
	return started, nil
}

// work does one job, and says when it is due again. If it is not the
// business's turn, a patient worker waits for that.
func (l *Ledger) work(ctx context.Context, j job, patient bool) {
	bounded, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	again, err := l.checkJob(bounded, j, patient)
	if ctx.Err() == nil {
		l.note(ctx, "a check failed", err)
	}
	if again > 0 {
		ctx, cancel := stores.Outlast(ctx)
		defer cancel()
		l.note(ctx, "a check was not scheduled", l.schedule(ctx, j, again))
	}
}

// checkJob returns zero if the job is over, or is to wait for its lease to end.
func (l *Ledger) checkJob(ctx context.Context, j job, patient bool) (again time.Duration, _ error) {
	e, err := l.load(ctx, j.recordKey())
	if errors.Is(err, ErrNotFound) || err == nil && e.Chores.Job != j {
		return 0, l.abandon(ctx, j.recordKey(), j, true)
	}
	if err != nil {
		return 0, fmt.Errorf("the entry %s: %w", j.recordKey(), err) // its id is sealed inside
	}
	var wait time.Duration
	var unread error
	if e.needsReading() {
		wait, unread = l.learnGently(ctx, e, patient)
	}
	// A business that does not answer has used up the time, but must not keep the application from hearing.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), lease-checkTimeout)
	defer cancel()
	if unread != nil { // which can take long, and leaves e as it was
		l.note(ctx, "a record was not read again", about(e.Live.ID, l.reload(ctx, e)))
	}
	err = about(e.Live.ID, cmp.Or(unread, l.upkeep(ctx, e)))
	// The store keeps a pause. The job wakes meanwhile, for a change that an event leaves untold.
	wait = min(wait, l.cfg.Polling.Max)
	switch {
	case e.Chores.Job != j:
		return 0, err
	case wait > 0 && unread == nil: // it was not this one's turn
		return wait, err
	}
	return max(wait, httpx.Jitter(l.checkAfter(&e.record)), time.Millisecond), err
}

// learnGently is learn, unless the business should be left alone. wait is for how long.
func (l *Ledger) learnGently(ctx context.Context, e *entry, patient bool) (wait time.Duration, _ error) {
	origin := e.Business.Origin
	if wait, err := l.paused(ctx, origin); wait > 0 || err != nil {
		return wait, err
	}
	end, wait := l.paces.begin(ctx, origin, e.Chores.Job.Queue, patient)
	if wait > 0 {
		return wait, nil
	}
	defer end()
	if patient { // a pause may have begun during the wait
		if wait, err := l.paused(ctx, origin); wait > 0 || err != nil {
			return wait, err
		}
	}
	err := l.learn(ctx, e, nil) // a pause that came with no error is in the store
	return pauseFor(err), err
}
