package negotiate

import (
	"context"
	"crypto/x509"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// Config describes a platform. Only ProfileURL is required.
type Config struct {
	// ProfileURL is the public folder of the platform's profiles. Each
	// release's is below it, as ProfileURL + "/2026-08-25.json".
	ProfileURL string
	// Versions limits the releases to speak. Nil means all.
	Versions []ucp.Version

	// Capabilities adds a vendor's capabilities to the profile. An entry with
	// Requires.Protocol is listed only for the releases in that range.
	Capabilities ucp.Capabilities
	// Disable removes capabilities from the profile, by name.
	Disable []string
	// PaymentHandlers are the handlers that the platform can pay with.
	PaymentHandlers ucp.PaymentHandlers
	// PaymentAuthentication advertises that the platform can show 3-D Secure
	// frames; see payment.Config.Present. Without it a challenge is a hand-off.
	PaymentAuthentication bool
	// WebhookURL is where businesses send order events: the public URL of an order.Webhook.
	WebhookURL string
	// IdentityLinking advertises that buyers can link their accounts.
	IdentityLinking bool
	// AP2 advertises mandates. A business that has them too then signs every
	// checkout, and completes none without a mandate.
	AP2 bool
	// Signing holds the platform's keys.
	Signing Signing

	// Context fills in what a request's own context leaves out. Without a
	// country, many shops price by the platform's IP address.
	Context *ucp.Context

	// Validation says what a schema violation does.
	Validation Validation
	// SchemaMirror is consulted before the network. The schema at
	// https://host/path is its file host/path.
	SchemaMirror fs.FS

	// LoopbackOnly allows plain HTTP to this machine and refuses every other
	// address. It is for tests and development.
	LoopbackOnly bool
	Network      Network
	Retry        Retry
	Limits       Limits

	// Store, if set, shares fetched profiles among replicas. Discovery goes on
	// without it when it is down. An order.Webhook deduplicates in it too.
	Store store.Store

	// Logger gets each operation at debug level, and warnings. Nil logs nothing.
	Logger *slog.Logger
	// OnOperation is called after each operation and each fetch of a profile.
	OnOperation func(context.Context, OperationEvent)

	configHandle //nolint:unused // ucpotel.Configure sets it through its methods
}

// A Validation is what to do when a request or a response breaks its schema.
type Validation int

// The modes of validation.
const (
	// ValidateWarn makes a violation, or a schema that cannot be had, a warning.
	// A call never waits for the network's schemas: they are fetched in the
	// background, and calls are checked once they have arrived.
	ValidateWarn Validation = iota
	// ValidateStrict makes either an error, and waits for the schemas.
	ValidateStrict
	// ValidateOff fetches no schema.
	ValidateOff
)

// Network widens what the platform may reach. The zero value allows HTTPS with
// TLS 1.3 to public addresses, follows no redirect, and uses no proxy.
type Network struct {
	// AllowedNetworks are private ranges that businesses may be on.
	AllowedNetworks []netip.Prefix
	// Proxy carries every request. A target's address is checked beforehand,
	// but the proxy resolves it again, so it should filter too.
	Proxy *url.URL
	// RootCAs replaces the system's roots.
	RootCAs    *x509.CertPool
	AllowTLS12 bool
	// Timeout bounds each attempt, body included. Zero means 30 seconds. An
	// HTTP/2 connection that is silent for half of it, at most 15 seconds, is
	// pinged, and replaced if it does not answer in as long again.
	Timeout time.Duration

	// WrapTransport goes around the guarded transport. It sees whole requests,
	// secrets included, and must not retry. For tracing, use package ucpotel.
	WrapTransport func(http.RoundTripper) http.RoundTripper
	// Resolver and DialContext replace the system's. DialContext is given only
	// addresses that passed the guard.
	Resolver    Resolver
	DialContext func(ctx context.Context, network, address string) (net.Conn, error)
}

// A Resolver looks up host names. *net.Resolver is one.
type Resolver interface {
	LookupNetIP(ctx context.Context, network, host string) ([]netip.Addr, error)
}

// Retry governs calls that are safe to repeat. A retry has the same bytes and
// the same idempotency key, except that in an MCP session its JSON-RPC id is new.
type Retry struct {
	// Attempts includes the first. Zero means 3, and 1 turns retries off.
	Attempts int
	// Wait precedes the first retry, with jitter, and doubles. Zero means 250 ms.
	Wait time.Duration
	// MaxRetryAfter is the longest Retry-After to wait for. A longer one ends
	// the call, and the error carries it. Zero means 10 seconds.
	MaxRetryAfter time.Duration
}

// Limits bound what a business can make the platform hold. Sizes are counted
// after decompression, and zero means the default.
type Limits struct {
	ProfileBytes  int64 // 1 MiB
	SchemaBytes   int64 // 1 MiB for each file
	SchemaFiles   int   // 500 for each operation
	ResponseBytes int64 // 16 MiB
	WebhookBytes  int64 // 4 MiB
	Depth         int   // 128 levels of JSON
	// Elements bounds the objects, lists and list entries of one reply, profile,
	// webhook or embedded message. A checkout has about nine for each line. Above
	// a fifth of it, objects and lists must also average 20 bytes. 250,000.
	Elements int
	// ProfileCacheBytes bounds the cached profiles by their size. 32 MiB.
	ProfileCacheBytes int64
}
