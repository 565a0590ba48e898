// Package testkit is what the SDK's own tests share.
package testkit

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// Each runs a test in parallel for every release over REST and MCP.
func Each(t *testing.T, test func(t *testing.T, v ucp.Version, transport ucp.Transport)) {
	t.Helper()
	for _, v := range ucp.Versions() {
		for _, transport := range []ucp.Transport{ucp.TransportREST, ucp.TransportMCP} {
			t.Run(string(v)+"/"+string(transport), func(t *testing.T) {
				t.Parallel()
				test(t, v, transport)
			})
		}
	}
}

// Platform starts a platform that retries without delay.
func Platform(tb testing.TB, cfg negotiate.Config) *ucptest.Platform {
	tb.Helper()
	if cfg.Retry.Wait == 0 {
		cfg.Retry.Wait = time.Millisecond
	}
	p := ucptest.NewPlatform(cfg)
	tb.Cleanup(p.Close)
	return p
}

// Shop starts a business and a platform, and connects them.
func Shop(tb testing.TB, cfg negotiate.Config, opts ...ucptest.Option) (*negotiate.Business, *ucptest.Business) {
	tb.Helper()
	business := ucptest.NewBusiness(opts...)
	tb.Cleanup(business.Close)
	shop, err := Platform(tb, cfg).Connect(tb.Context(), business.URL)
	if err != nil {
		tb.Fatal(err)
	}
	return shop, business
}

// Must returns a function of the test that returns v, or fails it:
// Must(f())(t).
func Must[T any](v T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return v
	}
}

// Address returns an address that the test business ships to.
func Address() ucp.Address {
	return ucp.Address{
		FirstName: "Test", LastName: "Buyer", StreetAddress: "1 Example Street",
		Locality: "Springfield", Region: "IL", PostalCode: "62704", Country: "US",
	}
}

// SlowCompletions is a network on which a completion over REST takes that long to arrive.
func SlowCompletions(delay time.Duration) negotiate.Network {
	return negotiate.Network{WrapTransport: func(next http.RoundTripper) http.RoundTripper { return slowCompletions{next, delay} }}
}

type slowCompletions struct {
	next  http.RoundTripper
	delay time.Duration
}

func (s slowCompletions) RoundTrip(r *http.Request) (*http.Response, error) {
	if strings.HasSuffix(r.URL.Path, "/complete") {
		time.Sleep(s.delay)
	}
	return s.next.RoundTrip(r)
}
