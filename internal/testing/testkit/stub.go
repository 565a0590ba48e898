package testkit

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Stub is a business over REST that gives its replies in turn, and then the
// last for ever.
type Stub struct {
	*negotiate.Business

	mu       sync.Mutex
	replies  []string
	requests []string
}

// NewStub connects to a stub that lists checkout and more capabilities. Each is
// a name, or a name and the members of its entry: `name "extends":"…"`.
func NewStub(tb testing.TB, v ucp.Version, capabilities ...string) *Stub {
	tb.Helper()
	var entries []string
	for _, c := range append(capabilities, ucp.CapabilityCheckout) {
		name, members, _ := strings.Cut(c, " ")
		if !strings.Contains(members, `"version"`) {
			members = strings.TrimSuffix(fmt.Sprintf(`"version":%q,%s`, v, members), ",")
		}
		entries = append(entries, fmt.Sprintf(`%q:[{%s}]`, name, members))
	}
	profile := fmt.Appendf(nil, `{"ucp":{"version":%[1]q,"capabilities":{%[2]s},
		"services":{"dev.ucp.shopping":[{"version":%[1]q,"transport":"rest","endpoint":"https://shop.example/ucp"}]}}}`, v, strings.Join(entries, ","))
	s := &Stub{}
	platform := Must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: "https://agent.example/ucp", WebhookURL: "https://agent.example/orders", Validation: negotiate.ValidateOff,
		Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return s }},
	}))(tb)
	s.Business = Must(platform.Connect(tb.Context(), "shop.example", negotiate.WithProfile(profile)))(tb)
	return s
}

// Answer sets the replies, and forgets the requests so far.
func (s *Stub) Answer(replies ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.replies, s.requests = replies, nil
}

// Requests returns the body of each request, which is empty for a read.
func (s *Stub) Requests() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.requests)
}

// RoundTrip answers in memory.
func (s *Stub) RoundTrip(r *http.Request) (*http.Response, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var body []byte
	if r.Body != nil {
		body, _ = io.ReadAll(r.Body)
	}
	s.requests = append(s.requests, string(body))
	reply := s.replies[0]
	s.replies = s.replies[min(1, len(s.replies)-1):]
	header := http.Header{"Content-Type": {"application/json"}}
	return &http.Response{StatusCode: http.StatusOK, Header: header, ContentLength: -1, Body: io.NopCloser(strings.NewReader(reply))}, nil
}

// A RoundTripFunc is a transport that is one function.
type RoundTripFunc func(*http.Request) (*http.Response, error)

// RoundTrip calls f.
func (f RoundTripFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }
