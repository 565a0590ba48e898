// Package check holds the arguments that every store refuses.
package check

import (
	"errors"
	"fmt"
	"time"
)

// TTL refuses a negative ttl.
func TTL(ttl time.Duration) error {
	if ttl < 0 {
		return errors.New("the ttl is negative")
	}
	return nil
}

// Job refuses the empty name, which a listing could never return.
func Job(job string) error {
	if job == "" {
		return errors.New("the job's name is empty")
	}
	return nil
}

// Limit refuses a limit below one.
func Limit(limit int) error {
	if limit < 1 {
		return fmt.Errorf("the limit is %d, want at least 1", limit)
	}
	return nil
}

// Claim refuses a bad limit, and a lease that would keep nobody out.
func Claim(limit int, lease time.Duration) error {
	if lease <= 0 {
		return fmt.Errorf("the lease is %v, want more than 0", lease)
	}
	return Limit(limit)
}
