// Package testserver is a stateful UCP business for tests.
//
// It uses none of the SDK's wire types, encoders or signers, because two halves
// that share a mistake would pass every test. It reaches only this machine.
package testserver

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"sync"
	"time"
)

// The releases. Their names sort by age.
const (
	jan11    = "2026-01-11"
	jan23    = "2026-01-23"
	february = "2026-02-draft"
	april    = "2026-04-08"
	august   = "2026-08-25"
)

// date returns what a release calls itself on the wire.
func date(release string) string {
	if release == february {
		return jan11
	}
	return release
}

// Settings are a server's basic choices. An extension keeps its own in stateOf.
type Settings struct {
	Releases   []string // the first is served at /.well-known/ucp
	Transports []string
	Without    []string // capabilities
	Currency   string
	Products   []Product
	Pictures   bool // for the products that have none
	APIKey     string
	// IgnoreIdempotency makes a careless business: it keeps no keys, and charges
	// for every completion that it is sent.
	IgnoreIdempotency bool
	// GuardsPageOrders has even such a business refuse a checkout that was paid on its page.
	GuardsPageOrders bool
	CompletionDelay  time.Duration
	CheckoutLifetime time.Duration
	// EarlyWebhooks delivers an order's first event before the completion is answered.
	EarlyWebhooks bool
	MCP           MCPStyle
	// Client fetches platforms' profiles and delivers events.
	Client *http.Client
}

// A Server is an http.Handler.
type Server struct {
	Settings
	Recorder
	url string
	mux *http.ServeMux

	// mu guards all that follows. Operations and hooks run with it held.
	mu        sync.Mutex
	serial    int
	sessions  map[string]*session
	ledger    []Charge
	replays   map[string]replay
	platforms map[string]obj
	states    map[reflect.Type]any
	timers    []*time.Timer
	closed    bool
}

// An Option is applied before the server serves.
type Option func(*Server)

// New returns a business that will be reached at url.
func New(url string, opts ...Option) (*Server, error) {
	s := &Server{
		Settings: Settings{
			Releases: []string{august}, Transports: []string{"rest", "mcp"}, Currency: "USD", Products: defaultProducts(),
			CompletionDelay: 200 * time.Millisecond, CheckoutLifetime: 6 * time.Hour, Client: LoopbackClient(),
		},
		url: url, mux: http.NewServeMux(), sessions: map[string]*session{}, replays: map[string]replay{},
		platforms: map[string]obj{}, states: map[reflect.Type]any{},
	}
	for _, apply := range opts {
		apply(s)
	}
	for i, release := range s.Releases {
		if !slices.Contains([]string{jan11, jan23, february, april, august}, release) || slices.Contains(s.Releases[:i], release) {
			return nil, fmt.Errorf("release %q is unknown or listed twice", release)
		}
		s.mountProfile(release, i == 0)
		for _, name := range s.Transports {
			mount := transports[name]
			if mount == nil {
				return nil, fmt.Errorf("transport %q is unknown", name)
			}
			mount(s, release)
		}
	}
	for _, e := range extensions {
		if e.start != nil {
			e.start(s)
		}
	}
	for _, release := range s.Releases {
		s.mountGuestProfile(release)
	}
	return s, nil
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.mux.ServeHTTP(w, r) }

// Close stops the work that the server has put off.
func (s *Server) Close() {
	s.mu.Lock()
	s.closed = true
	for _, t := range s.timers {
		t.Stop()
	}
	s.mu.Unlock()
	for _, e := range extensions {
		if e.stop != nil {
			e.stop(s)
		}
	}
	s.Client.CloseIdleConnections()
}

// later runs f with the lock held, unless the server closes first.
func (s *Server) later(d time.Duration, f func()) {
	s.timers = append(s.timers, time.AfterFunc(d, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if !s.closed {
			f()
		}
	}))
}

func (s *Server) newID(prefix string) string {
	s.serial++
	return fmt.Sprintf("%s_%d", prefix, s.serial)
}

// secretID has Shopify's form: slashes, a query, and a secret in it.
func (s *Server) secretID(kind string) string {
	return fmt.Sprintf("gid://ucptest/%s/%s?key=%s", kind, s.newID("n"), rand.Text())
}

// stateOf returns the server's one value of an extension's type. The caller
// holds the lock, or is an Option.
func stateOf[T any](s *Server) *T {
	key := reflect.TypeFor[T]()
	if s.states[key] == nil {
		s.states[key] = new(T)
	}
	return s.states[key].(*T)
}
