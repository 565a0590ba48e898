package stores

import (
	"crypto/sha256"
	"fmt"
	"time"
)

// Digest stands for some strings in a key or a value. It is a stored format.
func Digest(parts ...string) string {
	return fmt.Sprintf("%.20x", sha256.Sum256(fmt.Appendf(nil, "%q", parts)))
}

// Now is the time as it comes back from a store.
func Now() time.Time { return time.Now().UTC().Round(0) }
