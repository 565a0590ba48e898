package negotiate

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Business is the outcome of negotiating with one business. Keep it and
// share it among buyers. Its release and endpoint never change, so that a
// checkout ends as it began; Connect again to pick up a new profile.
type Business struct {
	platform *Platform
	origin   string
	choice
	ownURL      string
	credentials *credentials
	agreement   atomic.Pointer[agreement] // replaced if a schema's "requires" fails
	routes      []route
	a2a         A2A
	warnings    []ucp.Warning
}

// Origin returns the origin that was given to Connect, such as
// "https://shop.example". It identifies the business.
func (b *Business) Origin() string { return b.origin }

// Version returns the release that is spoken.
func (b *Business) Version() ucp.Version { return b.release.Version }

// Transport returns the transport of the shopping service, or "" if it has none.
func (b *Business) Transport() ucp.Transport {
	if r := b.routeOf(ucp.ServiceShopping); r != nil {
		return r.transport
	}
	return ""
}

// Endpoint returns the URL of the shopping service, or "" if it has none.
func (b *Business) Endpoint() string {
	if r := b.routeOf(ucp.ServiceShopping); r != nil {
		return r.url
	}
	return ""
}

// PlatformProfileURL returns the profile that the platform names to this business.
func (b *Business) PlatformProfileURL() string { return b.ownURL }

// Supports reports whether a capability was negotiated.
func (b *Business) Supports(capability string) bool { return b.active(capability) != nil }

func (b *Business) active(name string) *ucp.Capability {
	caps := b.agreement.Load().capabilities
	for _, name := range namesOf(name) {
		if c := caps[name]; c != nil {
			return c
		}
	}
	return nil
}

func namesOf(capability string) []string {
	if capability == ucp.CapabilityAP2Mandate || capability == release.AP2MandateBeforeAugust {
		return []string{ucp.CapabilityAP2Mandate, release.AP2MandateBeforeAugust}
	}
	return []string{capability}
}

// Capability returns the business's entry for a negotiated capability.
func (b *Business) Capability(name string) (ucp.Capability, bool) {
	c := b.active(name)
	if c == nil {
		return ucp.Capability{}, false
	}
	copied, err := wire.CloneRequest(*c) // the entry is shared
	return copied, err == nil
}

// Capabilities returns the names of the negotiated capabilities, sorted.
func (b *Business) Capabilities() []string {
	return slices.Sorted(maps.Keys(b.agreement.Load().capabilities))
}

// Drops lists what the business offers that is not in use, and why.
func (b *Business) Drops() []Drop { return slices.Clone(b.agreement.Load().drops) }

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
	return Drop{capability, DropNotOffered, "the business's profile does not list it"}, true
}

// Warnings lists what was amiss in discovery.
func (b *Business) Warnings() []ucp.Warning {
	return slices.Concat(b.agreement.Load().warnings, b.warnings)
}

// Profile returns a copy of the business's profile for the release that is
// spoken, in the newest shape. It includes what Drops lists.
func (b *Business) Profile() *ucp.Profile { return &b.readProfile().Profile }

// PaymentHandlers returns the profile's handlers that passed authority binding.
// A checkout's own list, if it has one, overrides them.
func (b *Business) PaymentHandlers() ucp.PaymentHandlers {
	handlers := b.Profile().UCP.PaymentHandlers
	b.release.DropUnboundHandlers(handlers)
	return handlers
}

// String names the business, the release and the transport.
func (b *Business) String() string {
	return fmt.Sprintf("%s (%s)", b.origin, strings.TrimSpace(string(b.Version())+" "+string(b.Transport())))
}

// Format prints String under every verb, so that no credential is shown.
func (b *Business) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, b.String()) }

func (b *Business) routeOf(service string) *route {
	for i := range b.routes {
		if b.routes[i].service == service {
			return &b.routes[i]
		}
	}
	return nil
}

// routeFor returns the route of the most specific service that fits, or nil.
func (b *Business) routeFor(op ucp.Operation) *route {
	if op.Service != "" {
		return b.routeOf(op.Service)
	}
	for name := op.Capability; ; {
		if r := b.routeOf(name); r != nil {
			return r
		}
		dot := strings.LastIndexByte(name, '.')
		if dot < 0 {
			return b.routeOf(ucp.ServiceShopping)
		}
		name = name[:dot]
	}
}
