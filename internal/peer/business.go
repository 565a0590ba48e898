package peer

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Business is the inner side of a negotiate.Business. Fill it in, and call Open.
type Business struct {
	Platform    *Platform
	Origin      string
	Release     *release.Release
	Credentials *Credentials
	// OwnProfileURL is the profile that the platform names to this business.
	OwnProfileURL string
	A2A           transport.A2AOptions
	// PublicKey finds one of the business's signing keys, and HasKeys says
	// whether its profile had any.
	PublicKey func(ctx context.Context, id string) (ucp.JWK, error)
	HasKeys   bool
	// RootServices returns the services of the profile at the origin, whichever release is spoken.
	RootServices func() ucp.Services
	// QuietUntil is when a Retry-After ends, if that is why an expired copy of the profile is in use.
	QuietUntil time.Time
	// Intercept, if set before the first call, takes every call that was admitted.
	Intercept Interceptor
	// Unsigned says that OwnProfileURL has none of the platform's keys.
	Unsigned bool
	// signs is set by the first signed reply, which may come long after that profile.
	signs atomic.Bool

	agreement atomic.Pointer[Agreement] // replaced if a schema's "requires" fails
	routes    []route
}

// An Interceptor applies the rules of a company that runs many businesses'
// endpoints. It may change c, and call send any number of times.
type Interceptor func(ctx context.Context, c *transport.Call, to Destination, send Send) (*ucp.Response, error)

// A Destination is where a call is about to go.
type Destination struct {
	Transport ucp.Transport
	URL       string
}

// A Send hands a call to its transport.
type Send func() (*ucp.Response, error)

// HTTP presents the business's client certificate, if there is one.
func (b *Business) HTTP() *httpx.Client { return b.Platform.Client(b.Credentials) }

// Supports reports whether a capability was negotiated.
func (b *Business) Supports(capability string) bool { return b.Capability(capability) != nil }

// Capability returns the shared entry of a negotiated capability, or nil.
func (b *Business) Capability(name string) *ucp.Capability {
	caps := b.agreement.Load().capabilities
	for _, name := range namesOf(name) {
		if c := caps[name]; c != nil {
			return c
		}
	}
	return nil
}

// Agreement returns what is negotiated now.
func (b *Business) Agreement() *Agreement { return b.agreement.Load() }

// WhyNot says why a capability was not negotiated. It returns false if it was.
func (b *Business) WhyNot(capability string) (Drop, bool) {
	if b.Supports(capability) {
		return Drop{}, false
	}
	for _, d := range b.agreement.Load().drops {
		if slices.Contains(namesOf(capability), d.Name) {
			return d, true
		}
	}
	return b.Agreement().unlisted(capability), true
}
