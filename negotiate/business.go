package negotiate

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Business is the outcome of negotiating with one business. Keep it and
// share it among buyers. Its release and endpoint never change, so that a
// checkout ends as it began; Connect again to pick up a new profile.
type Business struct {
	businessHandle
	inner    *peer.Business
	platform *Platform
	choice
	warnings []ucp.Warning
}

// These aliases keep the embedded fields unexported.
type (
	businessHandle = peer.BusinessHandle
	platformHandle = peer.PlatformHandle
)

// Origin returns the origin that was given to Connect, such as
// "https://shop.example". It identifies the business.
func (b *Business) Origin() string { return b.inner.Origin }

// Version returns the release that is spoken.
func (b *Business) Version() ucp.Version { return b.release.Version }

// Transport returns the transport of the shopping service, or "" if it has none.
func (b *Business) Transport() ucp.Transport {
	transport, _ := b.inner.Shopping()
	return transport
}

// Endpoint returns the URL of the shopping service, or "" if it has none.
func (b *Business) Endpoint() string {
	_, url := b.inner.Shopping()
	return url
}

// PlatformProfileURL returns the profile that the platform names to this business.
func (b *Business) PlatformProfileURL() string { return b.inner.OwnProfileURL }

// Supports reports whether a capability was negotiated.
func (b *Business) Supports(capability string) bool { return b.inner.Supports(capability) }

// Capability returns the business's entry for a negotiated capability.
func (b *Business) Capability(name string) (ucp.Capability, bool) {
	c := b.inner.Capability(name)
	if c == nil {
		return ucp.Capability{}, false
	}
	copied, err := wire.CloneRequest(*c) // the entry is shared
	return copied, err == nil
}

// Capabilities returns the names of the negotiated capabilities, sorted.
func (b *Business) Capabilities() []string {
	return b.inner.Agreement().Names()
}

// Drops lists what the business offers that is not in use, and why.
func (b *Business) Drops() []Drop {
	var drops []Drop
	for _, d := range b.inner.Agreement().Drops() {
		drops = append(drops, dropOf(d))
	}
	return drops
}

// WhyNot says why a capability was not negotiated. It returns false if it was.
func (b *Business) WhyNot(capability string) (Drop, bool) {
	d, dropped := b.inner.WhyNot(capability)
	return dropOf(d), dropped
}

// Warnings lists what was amiss in discovery.
func (b *Business) Warnings() []ucp.Warning {
	return slices.Concat(b.inner.Agreement().Warnings(), b.warnings)
}

// Profile returns a copy of the business's profile for the release that is
// spoken, in the newest shape. It includes what Drops lists.
func (b *Business) Profile() *ucp.Profile { return &b.platform.readProfile(b.doc).Profile }

// PaymentHandlers returns the profile's handlers that passed authority binding.
// A checkout's own list, if it has one, overrides them.
func (b *Business) PaymentHandlers() ucp.PaymentHandlers {
	handlers := b.Profile().UCP.PaymentHandlers
	b.release.DropUnboundHandlers(handlers)
	return handlers
}

// String names the business, the release and the transport.
func (b *Business) String() string {
	return fmt.Sprintf("%s (%s)", b.inner.Origin, strings.TrimSpace(string(b.Version())+" "+string(b.Transport())))
}

// Format prints String under every verb, so that no credential is shown.
func (b *Business) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, b.String()) }
