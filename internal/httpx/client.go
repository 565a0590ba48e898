// Package httpx is the HTTP client for talking to strangers: guarded
// addresses, no redirects, bounded bodies, a timeout on every attempt, and
// retries that never repeat what must be sent once.
package httpx

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"net/url"
	"time"

	"github.com/ucpkit/ucpkit/internal/observe"
)

// Config holds a Client's settings. It has no defaults.
type Config struct {
	Guard       Guard
	Proxy       *url.URL
	RootCAs     *x509.CertPool
	Certificate *tls.Certificate
	AllowTLS12  bool
	Wrap        func(http.RoundTripper) http.RoundTripper
	Observer    observe.Observer // may be nil

	Timeout       time.Duration // of one attempt, body included
	Retries       int
	RetryWait     time.Duration // before the first retry; it doubles
	MaxRetryAfter time.Duration
}

// A Client is safe for concurrent use.
type Client struct {
	cfg  Config
	pool *http.Transport
	next http.RoundTripper
}

// New returns a client with a connection pool of its own.
func New(cfg Config) *Client {
	c := &Client{cfg: cfg}
	tlsConfig := &tls.Config{MinVersion: tls.VersionTLS13, RootCAs: cfg.RootCAs}
	if cfg.AllowTLS12 {
		tlsConfig.MinVersion = tls.VersionTLS12
	}
	if cfg.Certificate != nil {
		tlsConfig.Certificates = []tls.Certificate{*cfg.Certificate}
	}
	// HTTP/2 keeps a connection whose request timed out, so only a ping finds
	// one that is dead. Both waits together fit within one attempt.
	pingWait := min(cfg.Timeout/2, 15*time.Second)
	c.pool = &http.Transport{
		HTTP2:                  &http.HTTP2Config{SendPingTimeout: pingWait, PingTimeout: pingWait},
		DialContext:            c.cfg.Guard.dial,
		TLSClientConfig:        tlsConfig,
		TLSHandshakeTimeout:    10 * time.Second,
		ForceAttemptHTTP2:      true,
		MaxIdleConns:           1024,
		MaxIdleConnsPerHost:    512,
		IdleConnTimeout:        60 * time.Second,
		MaxResponseHeaderBytes: 256 << 10,
	}
	if cfg.Proxy != nil {
		// The proxy does the dialling, so the target is checked beforehand.
		c.pool.DialContext = c.cfg.Guard.dialUnchecked
		c.pool.Proxy = func(r *http.Request) (*url.URL, error) {
			_, err := c.cfg.Guard.resolve(r.Context(), r.URL.Hostname())
			return cfg.Proxy, err
		}
	}
	c.next = c.pool
	if cfg.Wrap != nil {
		c.next = cfg.Wrap(c.pool)
	}
	return c
}

// WithCertificate returns a client that presents a certificate.
func (c *Client) WithCertificate(cert *tls.Certificate) *Client {
	cfg := c.cfg
	cfg.Certificate = cert
	return New(cfg)
}

// CheckURL applies the guard's rules that need no lookup.
func (c *Client) CheckURL(raw string) (*url.URL, error) { return c.cfg.Guard.CheckURL(raw) }

// LoopbackOnly reports whether the client reaches only this machine.
func (c *Client) LoopbackOnly() bool { return c.cfg.Guard.LoopbackOnly }

// CloseIdleConnections closes the pool's idle connections.
func (c *Client) CloseIdleConnections() { c.pool.CloseIdleConnections() }

// A Request is what to send, and how often.
type Request struct {
	Method, URL string
	Header      http.Header
	Body        []byte
	Limit       int64 // on the reply's body, after decompression

	// Once allows another attempt only if the last one never left or got a 429.
	Once bool
	// Returns429 leaves a 429 to the caller, who looks before sending again.
	Returns429 bool
	// NextBody, if not nil, replaces Body after an attempt that may have arrived.
	NextBody func() []byte
	// Pace, if not nil, waits for each attempt's turn. Its error is final.
	Pace func(ctx context.Context) error
	// Prepare runs before each attempt, to authenticate and sign it.
	Prepare func(r *http.Request, body []byte) error
	// Throttled finds a request to wait in a reply whose status has none.
	Throttled func(*Response) (time.Duration, bool)
	// Stream is called when a reply is an event stream. The function that it
	// returns is shown all that has arrived so far, and ends the reading.
	Stream func() (enough func(body []byte) bool)
}

// A Response is a reply of any status but a redirect, read whole.
type Response struct {
	Status     int
	Header     http.Header
	Body       []byte
	RetryAfter time.Duration
	// Attempts counts the requests that may have reached the peer.
	Attempts int
}

// An Error is a request that got no usable reply. Its text holds no path or
// query, since those may hold secrets.
type Error struct {
	Err      error
	Attempts int // as in Response
	// Last is the newest reply, if there was one: cut short, a redirect, or one
	// whose retry was canceled.
	Last *Response
}

func (e *Error) Error() string { return e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// Get fetches a JSON document.
func (c *Client) Get(ctx context.Context, url string, limit int64) (*Response, error) {
	return c.Do(ctx, &Request{Method: http.MethodGet, URL: url, Limit: limit, Header: http.Header{"Accept": {"application/json"}}})
}
