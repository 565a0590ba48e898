package checkout_test

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucptest"
)

// stallingShop loses each completion, and leaves the read after the first unanswered.
type stallingShop struct {
	next    http.RoundTripper
	sends   atomic.Int32
	stalled atomic.Bool
	reading chan struct{}
}

func (s *stallingShop) RoundTrip(r *http.Request) (*http.Response, error) {
	switch {
	case strings.HasSuffix(r.URL.Path, "/complete"):
		s.sends.Add(1)
		return &http.Response{StatusCode: http.StatusBadGateway, Header: http.Header{}, Body: http.NoBody, Request: r}, nil
	case s.sends.Load() > 0 && s.stalled.CompareAndSwap(false, true):
		close(s.reading)
		<-r.Context().Done()
		return nil, r.Context().Err()
	}
	return s.next.RoundTrip(r)
}

// The first call learns nothing more once the second has begun.
func TestCallThatOverlapsTheEndOfAnother(t *testing.T) {
	stalling := &stallingShop{reading: make(chan struct{})}
	wrap := func(next http.RoundTripper) http.RoundTripper {
		stalling.next = next
		return stalling
	}
	shop, _ := testkit.Shop(t, negotiate.Config{Network: negotiate.Network{WrapTransport: wrap}})
	client := checkout.NewClient(shop, checkout.WithPollTimeout(time.Millisecond))
	reviewed := ready(t, client)

	abandoned, abandon := context.WithCancel(t.Context())
	var first sync.WaitGroup
	first.Go(func() { _, _ = client.Complete(abandoned, reviewed, pay(ucptest.TokenSuccess)) })
	<-stalling.reading
	time.AfterFunc(200*time.Millisecond, abandon) // by when the second is waiting
	_, err := client.Complete(t.Context(), reviewed, pay(ucptest.TokenSuccess))
	first.Wait()

	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
	wantCount(t, "sends", int(stalling.sends.Load()), 1)
}
