package peer

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/schema"
	"github.com/ucpkit/ucpkit/ucp"
)

// Schemas composes the schemas of a set of capabilities in one release.
type Schemas struct {
	Library *schema.Library
	Release *release.Release

	agreement *atomic.Pointer[Agreement]
	mcp       bool
}

// Schemas returns the schemas of the negotiated capabilities.
func (b *Business) Schemas() *Schemas {
	kind, _ := b.Shopping()
	return &Schemas{b.Platform.Schemas, b.Release, &b.agreement, kind == ucp.TransportMCP}
}

// SchemasOf returns the schemas of the named capabilities, with no business.
// Naming none means all the release's and the vendors', with AP2 if ap2 is set.
func (p *Platform) SchemasOf(r *release.Release, vendors ucp.Capabilities, capabilities []string, ap2 bool) (*Schemas, error) {
	known := r.Capabilities()
	if r.CommonAP2Name {
		delete(known, release.AP2MandateBeforeAugust)
	}
	maps.Copy(known, vendors)
	a := &Agreement{capabilities: map[string]*ucp.Capability{}}
	add := func(capability string) bool {
		for _, name := range namesOf(capability) {
			if list := known[name]; len(list) > 0 {
				a.capabilities[name] = &list[0]
				return true
			}
		}
		return false
	}
	for _, name := range capabilities {
		if !add(name) {
			return nil, failures.Invalid("release %s has no capability %q, and neither has Config.Capabilities", r.Version, name)
		}
	}
	for name := range known {
		if len(capabilities) == 0 && (ap2 || !slices.Contains(namesOf(ucp.CapabilityAP2Mandate), name)) {
			add(name)
		}
	}
	if a.prune(r); len(capabilities) > 0 && len(a.drops) > 0 {
		return nil, failures.Invalid("%s: %s", a.drops[0].Name, a.drops[0].Detail)
	}
	s := &Schemas{Library: p.Schemas, Release: r, agreement: new(atomic.Pointer[Agreement])}
	s.agreement.Store(a)
	return s, nil
}

// Capabilities returns the names of the capabilities, sorted.
func (s *Schemas) Capabilities() []string { return s.agreement.Load().Names() }

// Has reports whether a capability is among them.
func (s *Schemas) Has(capability string) bool {
	return s.agreement.Load().capabilities[capability] != nil
}

// Parts returns the schema files of the capabilities and of profiles.
func (s *Schemas) Parts() []schema.Part {
	a := s.agreement.Load()
	parts := []schema.Part{schema.Profile(s.Release)}
	for _, name := range a.Names() {
		parts = append(parts, s.part(a, name))
		if name == ucp.CapabilityCheckout && s.Release.PaymentData {
			parts = append(parts, schema.FirstPaymentData(s.part(a, name), s.Release))
		}
	}
	return parts
}

func (s *Schemas) part(a *Agreement, name string) schema.Part {
	c := a.capabilities[name]
	return schema.Part{Name: name, URL: c.Schema, Parents: c.Extends, Unpublished: schema.Unpublished(s.Release, name)}
}

// Compose returns an operation's schema, and waits for its files.
func (s *Schemas) Compose(ctx context.Context, op ucp.Operation, kind schema.Kind, retry bool) *schema.Composition {
	return s.compose(op, kind, func(t schema.Target) *schema.Composition { return s.Library.Compose(ctx, t, retry) })
}

// compose drops any extension whose schema turns out to require other versions.
func (s *Schemas) compose(op ucp.Operation, kind schema.Kind, get func(schema.Target) *schema.Composition) *schema.Composition {
	for {
		a := s.agreement.Load()
		if a.capabilities[op.Capability] == nil {
			return &schema.Composition{}
		}
		extensions := a.family(op.Capability)
		// Carts add cart_id to a checkout without extending it.
		if op.Capability == ucp.CapabilityCheckout && a.capabilities[ucp.CapabilityCart] != nil && !slices.Contains(extensions, ucp.CapabilityCart) {
			extensions = append(extensions, ucp.CapabilityCart)
		}
		t := schema.Target{Release: s.Release, Kind: kind, Operation: op.Name, MCP: s.mcp, Base: s.part(a, op.Capability)}
		for _, name := range extensions {
			t.Extensions = append(t.Extensions, s.part(a, name))
		}
		c := get(t)
		next := a.honoring(c.Requires, s.Release)
		if next == a {
			return c
		}
		s.agreement.CompareAndSwap(a, next)
	}
}
