package schema

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"testing/synctest"
)

func TestBackgroundLoadsAreBoundedAndCanBeStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var waiting atomic.Int64
		var silent atomic.Bool
		silent.Store(true)
		l := libraryOn(func(r *http.Request) string {
			if silent.Load() {
				waiting.Add(1)
				defer waiting.Add(-1)
				<-r.Context().Done()
			}
			return `{"required": ["id"]}`
		})
		target := thing(Response, "get_thing")
		for i := range 3 * maxLoads {
			target.Base.URL = fmt.Sprintf("https://example.com/%d.json", i%(2*maxLoads))
			if c := l.AtHand(t.Context(), target); !c.Provisional || c.Schema != nil || c.Missing != nil {
				t.Fatalf("got %+v, want an empty, provisional composition", c)
			}
		}
		synctest.Wait()
		if got := waiting.Load(); got != maxLoads {
			t.Errorf("got %d fetches under way, want %d", got, maxLoads)
		}
		l.Stop()
		if got := waiting.Load(); got != 0 {
			t.Errorf("got %d fetches under way after Stop, want none", got)
		}

		// Being stopped is not remembered as a failure.
		silent.Store(false)
		l.AtHand(t.Context(), target)
		synctest.Wait()
		expect(t, l.AtHand(t.Context(), target), `{}`, "$.id required")
	})
}
