package store

import (
	"cmp"
	"container/heap"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/store/internal/check"
)

var _ Scheduler = (*Memory)(nil)

// A jobQueue holds its jobs twice. A job is an entry whose deadline is its due time.
type jobQueue struct {
	byTime deadlines
	byName []*entry
}

func (q *jobQueue) find(job string) (int, bool) {
	return slices.BinarySearchFunc(q.byName, job, func(e *entry, job string) int { return strings.Compare(e.key, job) })
}

func (q *jobQueue) move(e *entry, due time.Time) {
	e.deadline = due
	heap.Fix(&q.byTime, e.index)
}

func jobWeight(queue, job string) int { return len(queue) + weight(job, nil) }

// Schedule implements Scheduler. Only a new job needs room.
func (m *Memory) Schedule(ctx context.Context, queue, job string, delay time.Duration) error {
	if err := refusal(ctx, check.Job(job)); err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	q, due := cmp.Or(m.queues[queue], &jobQueue{}), time.Now().Add(delay)
	i, found := q.find(job)
	if found {
		q.move(q.byName[i], due)
		return nil
	}
	m.expire()
	if !m.makeRoom(jobWeight(queue, job), rankKept) {
		return ErrFull
	}
	e := &entry{key: job, deadline: due}
	heap.Push(&q.byTime, e)
	q.byName = slices.Insert(q.byName, i, e)
	if m.queues == nil {
		m.queues = map[string]*jobQueue{}
	}
	m.queues[queue] = q
	m.size += jobWeight(queue, job)
	return nil
}

// Claim implements Scheduler.
func (m *Memory) Claim(ctx context.Context, queue string, limit int, lease time.Duration) ([]string, error) {
	if err := refusal(ctx, check.Claim(limit, lease)); err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	q, now := m.queues[queue], time.Now()
	if q == nil {
		return nil, nil
	}
	var jobs []string
	for len(jobs) < limit && q.byTime.reached(now) {
		jobs = append(jobs, q.byTime[0].key)
		q.move(q.byTime[0], now.Add(lease))
	}
	return jobs, nil
}

// Unschedule implements Scheduler.
func (m *Memory) Unschedule(ctx context.Context, queue, job string) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	q := m.queues[queue]
	if q == nil {
		return nil
	}
	if i, found := q.find(job); found {
		heap.Remove(&q.byTime, q.byName[i].index)
		q.byName = slices.Delete(q.byName, i, i+1)
		m.size -= jobWeight(queue, job)
	}
	if len(q.byName) == 0 {
		delete(m.queues, queue)
	}
	return nil
}

// Jobs implements Scheduler.
func (m *Memory) Jobs(ctx context.Context, queue, after string, limit int) ([]string, error) {
	if err := refusal(ctx, check.Limit(limit)); err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	q := m.queues[queue]
	if q == nil {
		return nil, nil
	}
	i, found := q.find(after)
	if found {
		i++
	}
	var jobs []string
	for ; i < len(q.byName) && len(jobs) < limit; i++ {
		jobs = append(jobs, q.byName[i].key)
	}
	return jobs, nil
}

// refusal returns why a call may not begin, if there is a reason.
func refusal(ctx context.Context, badArgument error) error {
	if badArgument != nil {
		return fmt.Errorf("store: %w", badArgument)
	}
	return ctx.Err()
}
