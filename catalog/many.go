package catalog

import (
	"cmp"
	"context"
	"iter"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ucpkit/ucpkit/negotiate"
)

// ManyConfig adjusts SearchMany. Its zero fields have defaults.
type ManyConfig struct {
	// Concurrency is how many businesses are asked at once. The default is 8.
	Concurrency int
	// Timeout bounds each business's discovery and search together, from when
	// its turn comes. The default is 10 seconds.
	Timeout time.Duration
	// ConnectOptions gives one business's options, such as its credentials. It
	// is called concurrently.
	ConnectOptions func(business string) []negotiate.ConnectOption
}

// A BusinessResult is one business's answer to SearchMany.
type BusinessResult struct {
	// Business is as it was given.
	Business string
	// Shop is nil if discovery failed.
	Shop *negotiate.Business
	// Result is the first page, unless there is an error.
	Result *Result
	Err    error
}

// SearchMany connects to businesses, which are hosts or URLs, and yields one
// result for each as it arrives. A slow or broken business costs only its own.
// Leaving the loop cancels the searches that remain.
//
// req's cursor is ignored, since a cursor belongs to one business. There are no
// call options, since a token given that way would go to them all.
func SearchMany(ctx context.Context, platform *negotiate.Platform, businesses []string, req SearchRequest, cfg ManyConfig) iter.Seq[BusinessResult] {
	req.Page.Cursor = ""
	return func(yield func(BusinessResult) bool) {
		ctx, cancel := context.WithCancel(ctx)
		var workers sync.WaitGroup
		defer workers.Wait()
		defer cancel()

		results := make(chan BusinessResult, len(businesses)) // no worker waits for the reader
		var taken atomic.Int64
		defer taken.Store(int64(len(businesses)))
		for range min(cmp.Or(max(cfg.Concurrency, 0), 8), len(businesses)) {
			workers.Go(func() {
				for i := taken.Add(1); i <= int64(len(businesses)); i = taken.Add(1) {
					results <- cfg.search(ctx, platform, businesses[i-1], req)
				}
			})
		}
		for range businesses {
			if !yield(<-results) {
				return
			}
		}
	}
}

func (cfg ManyConfig) search(ctx context.Context, platform *negotiate.Platform, business string, req SearchRequest) BusinessResult {
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(max(cfg.Timeout, 0), 10*time.Second))
	defer cancel()
	var opts []negotiate.ConnectOption
	if cfg.ConnectOptions != nil {
		opts = cfg.ConnectOptions(business)
	}
	r := BusinessResult{Business: business}
	if r.Shop, r.Err = platform.Connect(ctx, business, opts...); r.Err == nil {
		r.Result, r.Err = NewClient(r.Shop).Search(ctx, req)
	}
	return r
}
