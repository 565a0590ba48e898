package ucptest

import (
	"net"
	"net/http"
	"time"

	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/ucp"
)

// An Option adjusts a Business.
type Option func(*options)

type options struct {
	listener net.Listener
	tls      bool
	server   []testserver.Option
}

func set(apply testserver.Option) Option {
	return func(o *options) { o.server = append(o.server, apply) }
}

// WithVersion sets the business's release, and older ones for its supported_versions.
func WithVersion(v ucp.Version, older ...ucp.Version) Option {
	return set(func(s *testserver.Server) {
		s.Releases = []string{string(v)}
		for _, o := range older {
			s.Releases = append(s.Releases, string(o))
		}
	})
}

// WithTransports sets the transports that the business offers.
func WithTransports(transports ...ucp.Transport) Option {
	return set(func(s *testserver.Server) {
		s.Transports = nil
		for _, t := range transports {
			s.Transports = append(s.Transports, string(t))
		}
	})
}

// WithoutCapabilities removes capabilities from the business's profile.
func WithoutCapabilities(names ...string) Option {
	return set(func(s *testserver.Server) { s.Without = append(s.Without, names...) })
}

// WithCurrency sets the currency. The default is USD.
func WithCurrency(code string) Option { return set(func(s *testserver.Server) { s.Currency = code }) }

// A Product is something for the business to sell. A [Listing] adds variants and a picture.
type Product struct {
	ID, Title   string
	Description string
	Price       int64 // for one whole unit, in minor units
	Stock       int64
	// Digital needs no delivery. Bulky ships in a group of its own.
	Digital, Bulky bool
	// Review makes the buyer approve the purchase on the business's page.
	Review bool
	// Disclosure is a warning that must be shown beside the line.
	Disclosure string
	// ByWeight sells it in hundredths of a kilogram, in release 2026-08-25.
	ByWeight bool
}

// WithProducts replaces what the business sells.
func WithProducts(products ...Product) Option {
	return set(func(s *testserver.Server) {
		s.Products = nil
		for _, p := range products {
			s.Products = append(s.Products, p.item())
		}
	})
}

// WithAPIKey makes every operation need this X-API-Key.
func WithAPIKey(key string) Option { return set(func(s *testserver.Server) { s.APIKey = key }) }

// WithoutIdempotency makes a careless business, which ignores idempotency keys
// and charges for every completion that it is sent.
func WithoutIdempotency() Option {
	return set(func(s *testserver.Server) { s.IgnoreIdempotency = true })
}

// WithCompletionDelay sets how long TokenAsync stays in progress. The default is 200 ms.
func WithCompletionDelay(d time.Duration) Option {
	return set(func(s *testserver.Server) { s.CompletionDelay = d })
}

// An MCPStyle makes the MCP side behave as some real servers do.
type MCPStyle struct {
	EventStream bool // replies are server-sent events
	TextOnly    bool // results have no structuredContent
	Handshake   bool // tools need initialize and its session id
}

// WithMCPStyle sets the style.
func WithMCPStyle(style MCPStyle) Option {
	return set(func(s *testserver.Server) { s.MCP = testserver.MCPStyle(style) })
}

// WithListener serves on l, and not on a free loopback port. Close closes it.
func WithListener(l net.Listener) Option { return func(o *options) { o.listener = l } }

// WithTLS serves HTTPS, for clients that refuse plain HTTP. The certificate is
// made anew and signs itself, so a client must trust [Business.Certificate].
func WithTLS() Option { return func(o *options) { o.tls = true } }

// WithHTTPClient replaces the client with which the business fetches profiles
// and delivers events. The default reaches only loopback addresses.
func WithHTTPClient(c *http.Client) Option { return set(func(s *testserver.Server) { s.Client = c }) }
