package purchase_test

import (
	"context"
	"net/http"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
)

// Each call starts while the earlier ones still wait for the store.
func TestBurstOfHandOffsEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := openInMemory(t, func(*http.Request) (*http.Response, error) {
			return jsonReply(http.StatusOK, stubWithLink), nil
		}, func(r *rig, cfg *purchase.Config) {
			cfg.Store = gatedStore{r.store, func(ctx context.Context) error {
				time.Sleep(5 * time.Millisecond)
				return ctx.Err()
			}}
		})
		testkit.Must(r.HandOff(t.Context(), "a"))(t)
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		var wg sync.WaitGroup
		for n := range 12 {
			wg.Go(func() {
				if _, err := r.HandOff(ctx, "a"); err != nil {
					t.Errorf("call %d: got %v, want nil", n, err)
				}
			})
			time.Sleep(time.Millisecond)
		}
		wg.Wait()
	})
}
