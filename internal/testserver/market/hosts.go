package market

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"net/netip"
	"slices"
	"strings"
	"testing/iotest"

	"github.com/ucpkit/ucpkit/internal/testserver"
)

const maxBody = 16 << 20

// A site is a host. One with neither routes nor a handler only records.
type site struct {
	testserver.Recorder
	routes *http.ServeMux
	other  http.Handler // for what has no route
}

// site returns a host's site, which it makes if need be. The caller holds the lock.
func (m *Market) site(host string) *site {
	host = strings.TrimSuffix(strings.ToLower(host), ":443")
	if m.sites[host] == nil {
		m.sites[host] = &site{}
	}
	return m.sites[host]
}

func (m *Market) route(host, pattern string, h http.HandlerFunc) {
	s := m.site(host)
	if s.routes == nil {
		s.routes = http.NewServeMux()
	}
	s.routes.Handle(pattern, h)
}

// Handle serves a host, or the paths of one that the market has no use for.
func (m *Market) Handle(host string, h http.Handler) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.site(host).other = h
}

// Recorder returns a host's log and faults.
func (m *Market) Recorder(host string) *testserver.Recorder {
	m.mu.Lock()
	defer m.mu.Unlock()
	return &m.site(host).Recorder
}

// Hosts returns, sorted, every host that is served or was asked for.
func (m *Market) Hosts() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Sorted(maps.Keys(m.sites))
}

// handler returns what answers r, or nil if its host is unknown.
func (m *Market) handler(r *http.Request) http.Handler {
	m.mu.Lock()
	defer m.mu.Unlock()
	s := m.site(r.Host)
	if s.routes == nil {
		return s.other
	}
	if _, pattern := s.routes.Handler(r); pattern == "" && s.other != nil {
		return s.other
	}
	return s.routes
}

// operation names a request for the log and for faults.
func operation(path string, body []byte) string {
	switch {
	case strings.HasPrefix(path, profilePath):
		return "discovery"
	case path == tokenPath:
		return "token"
	case strings.HasSuffix(path, "/oauth/token"):
		return "oauth_token"
	case strings.HasSuffix(path, "/oauth/authorize"):
		return "oauth_authorize"
	case path == toolsPath:
		var message rpcMessage
		_ = json.Unmarshal(body, &message) // what does not parse has no name
		return message.Params.Name
	}
	return "other"
}

// ServeHTTP serves https://host/path as /host/path.
func (m *Market) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	host, path, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	if !slices.Contains(m.Hosts(), host) {
		http.Error(w, "A path begins with a host of the marketplace, as in /"+catalogHost+profilePath, http.StatusNotFound)
		return
	}
	body, _ := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody)) // a cut body fails to parse
	r = r.Clone(r.Context())
	r.Host, r.URL.Path, r.URL.RawPath, r.Body = host, "/"+path, "", io.NopCloser(bytes.NewReader(body))
	h := m.handler(r)
	if h == nil {
		h = http.NotFoundHandler()
	}
	m.Recorder(host).Serve(w, r, operation(r.URL.Path, body), body, h)
}

// RoundTrip answers in memory. A request for an unknown host is recorded, and fails.
func (m *Market) RoundTrip(sent *http.Request) (*http.Response, error) {
	var body []byte
	if sent.Body != nil {
		var err error
		body, err = io.ReadAll(sent.Body)
		if err = errors.Join(err, sent.Body.Close()); err != nil {
			return nil, err
		}
	}
	if err := sent.Context().Err(); err != nil {
		return nil, err
	}
	// As over a network, the handler shares the client's cancellation and none of its values.
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	r := sent.Clone(ctx) //nolint:contextcheck // see above
	r.Host, r.RequestURI, r.Body = sent.URL.Host, sent.URL.RequestURI(), io.NopCloser(bytes.NewReader(body))
	r.URL.Scheme, r.URL.Host, r.URL.Path = "", "", "/"+strings.TrimPrefix(r.URL.Path, "/")

	h, recorder := m.handler(r), m.Recorder(r.Host)
	if h == nil || sent.URL.Scheme != "https" {
		recorder.Serve(httptest.NewRecorder(), r, "", body, http.NotFoundHandler())
		if trace := httptrace.ContextClientTrace(sent.Context()); trace != nil && trace.GetConn != nil {
			trace.GetConn(r.Host) // and it gets none, which shows that nothing was sent
		}
		return nil, fmt.Errorf("the test marketplace has no host %s://%s", sent.URL.Scheme, r.Host)
	}
	reply, ended := httptest.NewRecorder(), make(chan any, 1)
	go func() {
		defer func() { ended <- recover() }()
		recorder.Serve(reply, r, operation(r.URL.Path, body), body, h)
	}()
	select {
	case <-sent.Context().Done():
		return nil, sent.Context().Err()
	case abort := <-ended:
		return response(sent, reply, abort)
	}
}

// response gives what a client would see of a handler that ended in this way.
func response(sent *http.Request, reply *httptest.ResponseRecorder, abort any) (*http.Response, error) {
	switch {
	case abort != nil && abort != any(http.ErrAbortHandler):
		return nil, fmt.Errorf("the handler of %s panicked: %v", sent.URL.Host, abort)
	case abort != nil && !reply.Flushed:
		return nil, io.EOF
	}
	resp := reply.Result()
	if resp.Request = sent; abort != nil {
		resp.Body = io.NopCloser(io.MultiReader(reply.Body, iotest.ErrReader(io.ErrUnexpectedEOF)))
	}
	return resp, nil
}

// IsLoopback reports whether a host name can only mean this machine.
func IsLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && ip.IsLoopback()
}

// send makes a request of the market's own: in memory, or to loopback if the URL says so.
func (m *Market) send(r *http.Request) (*http.Response, error) {
	if IsLoopback(r.URL.Hostname()) {
		return m.loopback.Do(r) //nolint:gosec // the client dials only loopback
	}
	return m.RoundTrip(r)
}
