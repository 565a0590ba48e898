// Package amount adds amounts and quantities without overflow.
package amount

import (
	"math"
	"math/bits"
)

// A Sum is exact however many numbers are added. The zero value is 0.
type Sum struct {
	high int64
	low  uint64
}

// Add adds n.
func (s *Sum) Add(n int64) {
	var carry uint64
	s.low, carry = bits.Add64(s.low, uint64(n), 0) //nolint:gosec // two's complement
	s.high += n>>63 + int64(carry)                 //nolint:gosec // 0 or 1
}

// Int64 returns the sum, or the nearest int64 if it is out of range.
func (s Sum) Int64() int64 {
	n := int64(s.low) //nolint:gosec // two's complement
	switch {
	case s.high == n>>63:
		return n
	case s.high < 0:
		return math.MinInt64
	}
	return math.MaxInt64
}

// Add returns a+b, or the nearest int64 if that is out of range.
func Add(a, b int64) int64 {
	var s Sum
	s.Add(a)
	s.Add(b)
	return s.Int64()
}
