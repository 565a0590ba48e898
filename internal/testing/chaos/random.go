package chaos

import (
	"math/rand/v2"
	"time"

	"github.com/ucpkit/ucpkit/internal/testserver"
)

// UpTo returns a duration that is exact to the nanosecond, so that two events
// almost never share an instant.
func UpTo(random *rand.Rand, d time.Duration) time.Duration {
	return time.Duration(random.Int64N(int64(d)))
}

// Pick returns one of the choices.
func Pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// PickToken returns a token that pays, is declined or needs the buyer, at once or after a while.
func PickToken(random *rand.Rand) string {
	return Pick(random, "good", "good", "good", "good", testserver.TokenAsync, testserver.TokenAsync,
		testserver.TokenDecline, testserver.TokenDecline402, testserver.TokenAsyncDecline, testserver.TokenEscalate)
}
