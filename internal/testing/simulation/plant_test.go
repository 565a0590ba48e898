package simulation

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"slices"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/ucp"
)

// A plant is a fault put into the client, to show that the audit can fail.
type plant struct {
	transport         func(http.RoundTripper) http.RoundTripper
	options           []ucp.CallOption
	result            func(*call) // before its caller sees it
	separatePlatforms bool        // so that callers know nothing of each other
	separateToolsets  bool        // so that nothing adds the purchases up
}

func TestPlantedFaultsAreCaught(t *testing.T) {
	for _, test := range []struct {
		name     string
		scenario scenario
		plant    plant
		want     string
	}{
		{"a blind retry", byComplete, plant{transport: retryBlindly}, chargedTwice},
		{"pending taken for an order", byComplete, plant{result: replace(checkout.ErrPending, nil)}, falseOrder},
		{"unknown taken for not placed", byComplete, plant{result: replace(checkout.ErrOutcomeUnknown, checkout.ErrNotPlaced)}, falseNotPlaced},
		{"no read before the send", byComplete, plant{options: []ucp.CallOption{checkout.WithoutRecheck()}}, paidVisible},
		{"a decline that hides a new price", byComplete, plant{result: hideChangesOfDecline}, paidUnreported},
		{"overlapping callers that do not wait", bySeveral, plant{separatePlatforms: true}, chargedTwice},
		{"overlapping callers that do not share their doubt", bySeveral, plant{separatePlatforms: true}, sentBeside},
		{"an agent that forgets its other purchases", byAgent, plant{separateToolsets: true}, overLimit},
	} {
		t.Run(test.name, func(t *testing.T) {
			const seeds = 2000
			for seed := range uint64(seeds) {
				_, broken := simulate(t, seed, test.scenario, test.plant)
				if slices.Contains(broken, test.want) {
					t.Logf("caught at seed %d", seed)
					return
				}
			}
			t.Errorf("got no such finding in %d purchases, want %q", seeds, test.want)
		})
	}
}

func retryBlindly(next http.RoundTripper) http.RoundTripper {
	return chaos.RoundTripper(func(r *http.Request) (*http.Response, error) {
		if r.Body == nil {
			return next.RoundTrip(r)
		}
		body, _ := io.ReadAll(r.Body)
		send := func() (*http.Response, error) {
			r := r.Clone(r.Context())
			r.Body = io.NopCloser(bytes.NewReader(body))
			return next.RoundTrip(r)
		}
		resp, err := send()
		if err == nil {
			return resp, nil
		}
		return send()
	})
}

func replace(outcome, with error) func(*call) {
	return func(c *call) {
		if errors.Is(c.err, outcome) {
			c.err = with
		}
	}
}

func hideChangesOfDecline(c *call) {
	if errors.Is(c.err, checkout.ErrNotPlaced) && errors.Is(c.err, ucp.ErrPaymentDeclined) {
		c.result.Changes, c.err = nil, errors.Join(checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
	}
}
