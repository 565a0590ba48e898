package amount

import (
	"math"
	"testing"
)

func TestSum(t *testing.T) {
	const most, least = math.MaxInt64, math.MinInt64
	for _, c := range []struct {
		terms []int64
		want  int64
	}{
		{nil, 0},
		{[]int64{5, -7}, -2},
		{[]int64{most, 1}, most},
		{[]int64{least, -1}, least},
		{[]int64{most, most, most, most}, most},
		{[]int64{most, most, least, least}, -2},
	} {
		var sum Sum
		for _, n := range c.terms {
			sum.Add(n)
		}
		if got := sum.Int64(); got != c.want {
			t.Errorf("the sum of %v is %d, want %d", c.terms, got, c.want)
		}
	}
}
