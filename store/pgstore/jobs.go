package pgstore

import (
	"context"
	"time"

	"github.com/ucpkit/ucpkit/store/internal/check"
)

const (
	dueTime = `clock_timestamp() + $3::bigint * interval '1 microsecond'`

	scheduleSQL = `INSERT INTO @ucpkit_jobs (queue, job, due_at) VALUES ($1, $2, ` + dueTime + `)
		ON CONFLICT (queue, job) DO UPDATE SET due_at = excluded.due_at`
	// An index can't search for clock_timestamp. The insert always meets the row
	// that was locked, by its primary key; with stale statistics, an UPDATE would
	// scan the whole queue for it.
	claimSQL = `WITH due AS (
			SELECT job, due_at FROM @ucpkit_jobs WHERE queue = $1 AND due_at <= statement_timestamp()
			ORDER BY due_at LIMIT $2 FOR UPDATE SKIP LOCKED
		), leased AS (
			INSERT INTO @ucpkit_jobs (queue, job, due_at) SELECT $1, job, ` + dueTime + ` FROM due
			ON CONFLICT (queue, job) DO UPDATE SET due_at = excluded.due_at
		)
		SELECT job FROM due ORDER BY due_at, job`
	unscheduleSQL = `DELETE FROM @ucpkit_jobs WHERE queue = $1 AND job = $2`
	jobsSQL       = `SELECT job FROM @ucpkit_jobs WHERE queue = $1 AND job > $2 ORDER BY job LIMIT $3`
)

// Schedule implements store.Scheduler.
func (s *Store) Schedule(ctx context.Context, queue, job string, delay time.Duration) error {
	if err := check.Job(job); err != nil {
		return named(err)
	}
	_, err := s.exec(ctx, scheduleSQL, queue, job, microseconds(delay))
	return err
}

// Claim implements store.Scheduler. It passes over a job that another statement
// is writing, so callers never wait for each other.
func (s *Store) Claim(ctx context.Context, queue string, limit int, lease time.Duration) ([]string, error) {
	if err := check.Claim(limit, lease); err != nil {
		return nil, named(err)
	}
	return column[string](ctx, s, claimSQL, queue, limit, microseconds(lease))
}

// Unschedule implements store.Scheduler.
func (s *Store) Unschedule(ctx context.Context, queue, job string) error {
	_, err := s.exec(ctx, unscheduleSQL, queue, job)
	return err
}

// Jobs implements store.Scheduler.
func (s *Store) Jobs(ctx context.Context, queue, after string, limit int) ([]string, error) {
	if err := check.Limit(limit); err != nil {
		return nil, named(err)
	}
	return column[string](ctx, s, jobsSQL, queue, after, limit)
}
