package wire

import (
	"bytes"
	"math/big"
	"strconv"
)

// parseInt reads a JSON number that must be whole. 5.0 and 5e2 are; the test
// is exact, since a float would round 5.0000000000000000001 to a whole amount.
func parseInt(raw []byte) (n int64, problem string) {
	const outOfRange = "is beyond ±(2^53-1)"
	n, err := strconv.ParseInt(string(raw), 10, 64)
	if err != nil {
		if e := bytes.IndexAny(raw, "eE"); len(raw) > 64 || e >= 0 && len(raw)-e > 4 {
			return 0, outOfRange // and too costly to expand
		}
		r, ok := new(big.Rat).SetString(string(raw))
		switch {
		case !ok || !r.IsInt():
			return 0, "is fractional, want an integer"
		case !r.Num().IsInt64():
			return 0, outOfRange
		}
		n = r.Num().Int64()
	}
	if n > MaxInt || n < -MaxInt {
		return 0, outOfRange
	}
	return n, ""
}
