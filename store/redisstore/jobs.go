package redisstore

import (
	"context"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/ucpkit/ucpkit/store/internal/check"
)

// A queue is two sorted sets. KEYS[1] scores jobs by the microsecond when they
// are due, and KEYS[2] scores them all zero, which sorts them by name.
func (s *Store) queueKeys(queue string) []string {
	byTime := s.prefix + "ucpkit:due:1:" + queue
	return []string{byTime, s.beside(byTime, "jobs", queue)}
}

const readClock = `
local time = redis.call("TIME")
local now = time[1] * 1000000 + time[2]`

var (
	schedule = once(readClock + `
redis.call("ZADD", KEYS[1], now + ARGV[2], ARGV[1])
return redis.call("ZADD", KEYS[2], 0, ARGV[1])`)

	claim = once(readClock + `
local jobs = redis.call("ZRANGEBYSCORE", KEYS[1], "-inf", now, "LIMIT", 0, ARGV[1])
for _, job in ipairs(jobs) do
	redis.call("ZADD", KEYS[1], now + ARGV[2], job)
end
return jobs`)

	unschedule = once(`
redis.call("ZREM", KEYS[1], ARGV[1])
return redis.call("ZREM", KEYS[2], ARGV[1])`)
)

// Schedule implements store.Scheduler.
func (s *Store) Schedule(ctx context.Context, queue, job string, delay time.Duration) error {
	if err := check.Job(job); err != nil {
		return named(err)
	}
	return named(s.write(ctx, schedule, s.queueKeys(queue), job, delay.Microseconds()).Err())
}

// Claim implements store.Scheduler.
func (s *Store) Claim(ctx context.Context, queue string, limit int, lease time.Duration) ([]string, error) {
	if err := check.Claim(limit, lease); err != nil {
		return nil, named(err)
	}
	jobs, err := s.write(ctx, claim, s.queueKeys(queue), limit, max(lease.Microseconds(), 1)).StringSlice()
	return jobs, named(err)
}

// Unschedule implements store.Scheduler.
func (s *Store) Unschedule(ctx context.Context, queue, job string) error {
	return named(s.write(ctx, unschedule, s.queueKeys(queue), job).Err())
}

// Jobs implements store.Scheduler.
func (s *Store) Jobs(ctx context.Context, queue, after string, limit int) ([]string, error) {
	if err := check.Limit(limit); err != nil {
		return nil, named(err)
	}
	jobs, err := s.client.ZRangeByLex(ctx, s.queueKeys(queue)[1], &redis.ZRangeBy{Min: "(" + after, Max: "+", Count: int64(limit)}).Result()
	return jobs, named(err)
}
