// Package peer makes the calls to a business. A negotiate.Business and a
// negotiate.Platform wrap the types here, which the capability packages get
// with Of and PlatformOf.
package peer

import (
	"context"
	"crypto/sha256"
	"log/slog"
	"slices"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/net/idna"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/diskcache"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/schema"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// Settings are what all of a platform's calls share.
type Settings struct {
	HTTP   *httpx.Client
	Logger *slog.Logger
	// Store is negotiate.Config.Store, which may be nil.
	Store   store.Store
	Context *ucp.Context
	OnEvent func(context.Context, Event)
	// Observer may be nil.
	Observer observe.Observer

	MaxDepth, MaxElements             int
	MaxResponseBytes, MaxWebhookBytes int64

	Schemas *schema.Library
	// Validate checks calls against their schemas, and Strict makes a fault an error.
	Validate, Strict bool
	Signing          Signing
}

// A Platform is the inner side of a negotiate.Platform.
type Platform struct {
	Settings
	Completions *completion.Guard
	// Disk is nil until UseDisk.
	Disk *diskcache.Cache

	withCert *lru.Cache[[sha256.Size]byte, *httpx.Client]
	entries  *lru.Cache[string, sharedEntry] // by their JSON
}

// NewPlatform returns a platform with empty caches.
func NewPlatform(s Settings) *Platform {
	p := &Platform{Settings: s, Completions: completion.NewGuard()}
	// These fail only for a size below 1.
	p.withCert, _ = lru.NewWithEvict(256, func(_ [sha256.Size]byte, c *httpx.Client) { c.CloseIdleConnections() })
	p.entries, _ = lru.New[string, sharedEntry](512)
	return p
}

// Origin returns the origin of a host or URL as a person would type it.
func (p *Platform) Origin(business string) (string, error) {
	business = strings.TrimSpace(business)
	if !strings.Contains(business, "://") {
		if p.HTTP.LoopbackOnly() {
			business = "http://" + business
		} else {
			business = "https://" + business
		}
	}
	u, err := p.HTTP.CheckURL(business)
	if err != nil {
		return "", &ucp.Error{
			Party: ucp.PartyCaller, Kinds: []error{ucp.ErrInvalidRequest, ucp.ErrBlocked},
			Detail: "want a host such as shop.example, or its URL", Err: err,
		}
	}
	if strings.ContainsFunc(u.Host, func(r rune) bool { return r > 0x7f }) {
		host, err := idna.Lookup.ToASCII(u.Hostname())
		if err != nil {
			return "", failures.Invalid("%q is not a valid host name", u.Hostname())
		}
		u.Host = strings.TrimSuffix(host+":"+u.Port(), ":")
	}
	return httpx.Origin(u), nil
}

// Client returns the HTTP client that presents auth's certificate, if it has one.
func (p *Platform) Client(auth *Credentials) *httpx.Client {
	if auth == nil || auth.Certificate == nil {
		return p.HTTP
	}
	cert := auth.Certificate
	key := sha256.Sum256(slices.Concat(cert.Certificate...))
	c, ok := p.withCert.Get(key)
	if !ok {
		c = p.HTTP.WithCertificate(cert)
		p.withCert.Add(key, c)
	}
	return c
}

// UseDisk keeps public profiles and schemas in a cache that outlasts the
// process. It must precede the first Connect.
func (p *Platform) UseDisk(c *diskcache.Cache) { p.Disk, p.Schemas.Disk = c, c }

// CloseIdleConnections is negotiate.Platform.CloseIdleConnections.
func (p *Platform) CloseIdleConnections() {
	p.Schemas.Stop()
	p.HTTP.CloseIdleConnections()
	for _, c := range p.withCert.Values() {
		c.CloseIdleConnections()
	}
}

// Decode reads a reply's resource into v and adds warnings to resp. Its error
// is a *ucp.Error.
func (p *Platform) Decode(resp *ucp.Response, v any) error {
	if err := wire.CheckElements(resp.Body, p.MaxElements); err != nil {
		return failures.Unreadable(resp, err)
	}
	notes, err := wire.Decode(resp.Body, v, p.MaxDepth)
	if err != nil {
		return failures.Unreadable(resp, err)
	}
	for _, n := range notes {
		resp.Warnings = append(resp.Warnings, release.Irregular(n.Path, n.Text))
	}
	return nil
}
