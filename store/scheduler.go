package store

import (
	"context"
	"time"
)

// A Scheduler keeps queues of jobs, each due at some time. A [Store] may be one
// too. A job is only a name, and stays until it is unscheduled. Each method is
// atomic, takes one round trip, and goes by the store's clock.
//
// A call that returns an error may have taken effect. The jobs of such a Claim
// are due again when its lease ends.
//
// The SDK's queues begin with "ucpkit:", and are apart from keys of the same
// name. Its jobs are short printable ASCII, and never empty. Limits and leases
// are positive.
type Scheduler interface {
	// Schedule makes the job due after delay, adding it or replacing its time.
	// A negative delay makes it overdue.
	Schedule(ctx context.Context, queue, job string, delay time.Duration) error
	// Claim returns up to limit due jobs, longest due first, and makes each due
	// again after lease, so that no two callers get it within the lease.
	Claim(ctx context.Context, queue string, limit int, lease time.Duration) ([]string, error)
	// Unschedule succeeds for an absent job too.
	Unschedule(ctx context.Context, queue, job string) error
	// Jobs lists up to limit jobs of the queue, due or not, in byte order,
	// beginning after the given one ("" for the start).
	Jobs(ctx context.Context, queue, after string, limit int) ([]string, error)
}
