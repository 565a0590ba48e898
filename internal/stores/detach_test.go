package stores_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/internal/stores"
)

func TestACutoffHoldsUntilItIsLifted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, lift := stores.WithCutoff(t.Context(), time.Second)
		for _, want := range []time.Duration{time.Second, time.Minute} {
			detached, cancel := stores.Detach(ctx, time.Minute)
			if deadline, _ := detached.Deadline(); time.Until(deadline) != want {
				t.Errorf("got %v to work in, want %v", time.Until(deadline), want)
			}
			cancel()
			lift()
		}
	})
}
