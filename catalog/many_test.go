package catalog_test

import (
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

var teapot = catalog.SearchRequest{Query: "teapot"}

func TestSearchAllStops(t *testing.T) {
	for name, c := range map[string]struct {
		cursor   func(n int64) string
		requests int64
	}{
		"repeated": {func(int64) string { return "a" }, 2},
		"cycle":    {func(n int64) string { return fmt.Sprint(n % 3) }, 4},
		"missing":  {func(int64) string { return "" }, 1},
		"endless":  {func(n int64) string { return fmt.Sprint(n) }, 21},
	} {
		var requests atomic.Int64
		shop := testkit.Scripted(t, ucp.Version20260825, ucp.TransportREST, func([]byte) (int, string) {
			return 200, fmt.Sprintf(`{"products":[{"id":"p"}],"pagination":{"has_next_page":true,"cursor":%q}}`, c.cursor(requests.Add(1)))
		})
		var errs []error
		for _, err := range catalog.NewClient(shop).SearchAll(t.Context(), teapot) {
			errs = append(errs, err)
		}
		if len(errs) != 2 || errs[0] != nil || !errors.Is(errs[1], ucp.ErrInvalidResponse) || requests.Load() != c.requests {
			t.Errorf("%s: %v after %d requests", name, errs, requests.Load())
		}
	}
}

func start(t *testing.T, faults ...ucptest.Fault) string {
	b := ucptest.NewBusiness()
	t.Cleanup(b.Close)
	for _, f := range faults {
		b.Inject(f)
	}
	return b.URL
}

func TestSearchMany(t *testing.T) {
	platform := testkit.Platform(t, negotiate.Config{Validation: negotiate.ValidateOff}).Platform
	slow, broken, good := start(t, ucptest.Fault{Delay: time.Hour}), start(t, ucptest.Fault{Status: 500, Times: -1}), start(t)
	results := map[string]catalog.BusinessResult{}
	for r := range catalog.SearchMany(t.Context(), platform, []string{slow, broken, "", good}, teapot, catalog.ManyConfig{Concurrency: 2, Timeout: time.Hour}) {
		if results[r.Business] = r; len(results) == 3 {
			break // which must cancel the slow one
		}
	}
	if !errors.Is(results[broken].Err, ucp.ErrUnavailable) || results[""].Err == nil || results[good].Err != nil || len(results[good].Result.Products) != 1 {
		t.Errorf("got %v", results)
	}

	stuck := start(t, ucptest.Fault{Delay: time.Hour, Times: -1})
	var begun atomic.Int64
	cfg := catalog.ManyConfig{Concurrency: 1, Timeout: 20 * time.Millisecond, ConnectOptions: func(string) []negotiate.ConnectOption {
		begun.Add(1)
		return nil
	}}
	failed := 0
	for r := range catalog.SearchMany(t.Context(), platform, []string{stuck, stuck, stuck}, teapot, cfg) {
		if r.Err != nil {
			failed++
		}
	}
	if failed != 3 || begun.Load() != 3 {
		t.Errorf("%d of %d timed out, want 3", failed, begun.Load())
	}
}

func TestSearchManyIsBounded(t *testing.T) {
	var running, most atomic.Int64
	var businesses []string
	for range 6 {
		businesses = append(businesses, testkit.Scripted(t, ucp.Version20260825, ucp.TransportREST, func([]byte) (int, string) {
			defer running.Add(-1)
			if n := running.Add(1); n > 2 {
				most.Store(n)
			}
			time.Sleep(20 * time.Millisecond) // room to overlap
			return 200, `{"products":[]}`
		}).Origin())
	}
	platform := testkit.Platform(t, negotiate.Config{Validation: negotiate.ValidateOff}).Platform
	for r := range catalog.SearchMany(t.Context(), platform, businesses, teapot, catalog.ManyConfig{Concurrency: 2, Timeout: time.Hour}) {
		testkit.Must(r.Result, r.Err)(t)
	}
	if most.Load() != 0 {
		t.Errorf("%d searches ran at once", most.Load())
	}
}
