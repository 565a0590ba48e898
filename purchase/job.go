package purchase

import (
	"context"
	"crypto/rand"
	"errors"
	"iter"
	"strings"
	"time"
)

// Hand-offs far outnumber payments, and have a queue of their own so that they
// delay neither the checks of payments nor their listing.
const (
	paymentQueue = prefix + "payments"
	handOffQueue = prefix + "hand-offs"
)

var errNoScheduler = errors.New("Config.Store is not a store.Scheduler; call Check from a job system of your own")

// A job has a record looked at. Each is made for one change and has a name of
// its own, so dropping one can never drop the job of a later change.
type job struct {
	Queue string `json:"queue"`
	// Name is the record's key without its prefix, a dot, and a random word.
	Name string `json:"name"`
}

func queueFor(s State) string {
	if s == StateHandedOff {
		return handOffQueue
	}
	return paymentQueue
}

func newJob(recordKey string, s State) job {
	return job{queueFor(s), strings.TrimPrefix(recordKey, recordPrefix) + "." + rand.Text()[:12]}
}

func (j job) recordKey() string {
	key, _, _ := strings.Cut(j.Name, ".")
	return recordPrefix + key
}

func (j job) word() string {
	_, word, _ := strings.Cut(j.Name, ".")
	return word
}

// suits reports whether j can serve a purchase in this state.
func (j job) suits(s State) bool { return j.Name != "" && (!s.holds() || j.Queue == queueFor(s)) }

func (l *Ledger) schedule(ctx context.Context, j job, delay time.Duration) error {
	if l.jobs == nil {
		return nil
	}
	return storeFailed(l.jobs.Schedule(ctx, j.Queue, j.Name, delay))
}

func (l *Ledger) unschedule(ctx context.Context, j job) error {
	if l.jobs == nil || j.Name == "" {
		return nil
	}
	return storeFailed(l.jobs.Unschedule(ctx, j.Queue, j.Name))
}

// scheduled yields a queue's jobs. It ends at an error.
func (l *Ledger) scheduled(ctx context.Context, queue string) iter.Seq2[job, error] {
	const page = 200
	return func(yield func(job, error) bool) {
		if l.jobs == nil {
			yield(job{}, errNoScheduler)
			return
		}
		for after := ""; ; {
			names, err := l.jobs.Jobs(ctx, queue, after, page)
			if err != nil {
				yield(job{}, storeFailed(err))
				return
			}
			for _, after = range names {
				if !yield(job{queue, after}, nil) {
					return
				}
			}
			if len(names) < page {
				return
			}
		}
	}
}
