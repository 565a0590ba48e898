package negotiate

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/schema"
	"github.com/ucpkit/ucpkit/ucp"
)

// standardOperations gives the capability of each operation in the specification.
var standardOperations = map[string]string{
	"create_checkout": ucp.CapabilityCheckout, "get_checkout": ucp.CapabilityCheckout, "update_checkout": ucp.CapabilityCheckout,
	"complete_checkout": ucp.CapabilityCheckout, "cancel_checkout": ucp.CapabilityCheckout,
	"create_cart": ucp.CapabilityCart, "get_cart": ucp.CapabilityCart, "update_cart": ucp.CapabilityCart, "cancel_cart": ucp.CapabilityCart,
	"search_catalog": ucp.CapabilityCatalogSearch, "lookup_catalog": ucp.CapabilityCatalogLookup, "get_product": ucp.CapabilityCatalogLookup,
	"search_locations": ucp.CapabilityLocationSearch, "lookup_locations": ucp.CapabilityLocationLookup,
	"get_order": ucp.CapabilityOrder, "ask_business": ucp.CapabilityAsk,
}

// Schemas are the JSON Schemas of a set of capabilities in one release. They
// are fetched when first needed, whatever Config.Validation says, and cached
// by the Platform. The methods are safe for concurrent use, and their errors
// are *ucp.Error.
type Schemas struct {
	platform  *Platform
	release   *release.Release
	agreement *atomic.Pointer[agreement]
	business  string
	mcp       bool
}

// Schemas returns the schemas of the negotiated capabilities.
func (b *Business) Schemas() *Schemas {
	return &Schemas{b.platform, b.release, &b.agreement, b.origin, b.Transport() == ucp.TransportMCP}
}

// Schemas returns the schemas of a release, with no business. The capabilities
// are standard ones or those in Config.Capabilities. Naming none means all,
// but for AP2 unless Config.AP2 is set. Requests have their REST form.
func (p *Platform) Schemas(v ucp.Version, capabilities ...string) (*Schemas, error) {
	r := release.For(v)
	if r == nil {
		return nil, invalid("release %q is unknown, want one of %v", v, ucp.Versions())
	}
	known := r.Capabilities()
	if r.CommonAP2Name {
		delete(known, release.AP2MandateBeforeAugust)
	}
	maps.Copy(known, p.cfg.Capabilities)
	a := &agreement{capabilities: map[string]*ucp.Capability{}}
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
			return nil, invalid("release %s has no capability %q, and neither has Config.Capabilities", v, name)
		}
	}
	for name := range known {
		if len(capabilities) == 0 && (p.cfg.AP2 || !slices.Contains(namesOf(ucp.CapabilityAP2Mandate), name)) {
			add(name)
		}
	}
	if a.prune(r); len(capabilities) > 0 && len(a.drops) > 0 {
		return nil, invalid("%s", a.drops[0])
	}
	s := &Schemas{platform: p, release: r, agreement: new(atomic.Pointer[agreement])}
	s.agreement.Store(a)
	return s, nil
}

func (s *Schemas) part(a *agreement, name string) schema.Part {
	c := a.capabilities[name]
	return schema.Part{Name: name, URL: c.Schema, Parents: c.Extends, Unpublished: schema.Unpublished(s.release, name)}
}

// compose returns an operation's schema, and drops any extension whose schema
// turns out to require other versions.
func (s *Schemas) compose(ctx context.Context, op ucp.Operation, kind schema.Kind, retry bool) *schema.Composition {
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
		t := schema.Target{Release: s.release, Kind: kind, Operation: op.Name, MCP: s.mcp, Base: s.part(a, op.Capability)}
		for _, name := range extensions {
			t.Extensions = append(t.Extensions, s.part(a, name))
		}
		c := s.platform.schemas.Compose(ctx, t, retry)
		next := a.honoring(c.Requires, s.release)
		if next == a {
			return c
		}
		s.agreement.CompareAndSwap(a, next)
	}
}

// Operations returns the names of the standard operations that have a schema
// here, sorted. Those that only read or cancel have none for a request.
func (s *Schemas) Operations() (names []string) {
	a := s.agreement.Load()
	for name, capability := range standardOperations {
		if a.capabilities[capability] != nil && !schema.Unpublished(s.release, capability) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// Load fetches and compiles the schemas ahead of their use, for as long as ctx
// allows. Afterwards a Business has dropped every extension whose schema
// requires other versions.
func (s *Schemas) Load(ctx context.Context) error {
	var ops []ucp.Operation
	for _, name := range s.Operations() {
		ops = append(ops, ucp.Operation{Capability: standardOperations[name], Name: name})
	}
	for _, name := range slices.Sorted(maps.Keys(s.agreement.Load().capabilities)) {
		if !isStandard(name) { // its operations are unknown, but its file can be had
			ops = append(ops, ucp.Operation{Capability: name})
		}
	}
	var first error
	for _, op := range ops {
		for _, kind := range []schema.Kind{schema.Response, schema.Request} {
			// The rest is still loaded, but one failure is not waited for twice.
			if c := s.compose(ctx, op, kind, first == nil); first == nil && len(c.Missing) > 0 {
				first = s.name(schemaUnavailable(c.Missing[0]))
			}
		}
	}
	return first
}

// Request returns the schema of an operation's request body. A standard
// operation is named as its MCP tool, such as "create_checkout", and a
// vendor's after its capability: "com.example.wishlist/create_wishlist".
func (s *Schemas) Request(ctx context.Context, operation string) (*Schema, error) {
	return s.operation(ctx, operation, schema.Request)
}

// Response returns the schema of an operation's successful response. That of
// "get_order" also describes the order in a webhook.
func (s *Schemas) Response(ctx context.Context, operation string) (*Schema, error) {
	return s.operation(ctx, operation, schema.Response)
}

func (s *Schemas) operation(ctx context.Context, name string, kind schema.Kind) (*Schema, error) {
	op := ucp.Operation{Capability: standardOperations[name], Name: name}
	if capability, rest, ok := strings.Cut(name, "/"); ok {
		op.Capability, op.Name = capability, rest
	}
	if op.Capability == "" {
		return nil, s.name(invalid("operation %q is unknown, want capability/name or one of %v", name, s.Operations()))
	}
	c := s.compose(ctx, op, kind, true)
	if s.agreement.Load().capabilities[op.Capability] == nil {
		return nil, s.name(&ucp.Error{
			Party: ucp.PartyCaller, Kinds: []error{ucp.ErrNotNegotiated},
			Detail: fmt.Sprintf("%s needs %s, which is not among the capabilities", op.Name, op.Capability),
		})
	}
	return s.whole(c, fmt.Sprintf("the %s of %s", kind, op.Name))
}

// BusinessProfile returns the schema of a business's profile.
func (s *Schemas) BusinessProfile(ctx context.Context) (*Schema, error) {
	return s.profile(ctx, schema.BusinessProfile)
}

// PlatformProfile returns the schema of a platform's profile.
func (s *Schemas) PlatformProfile(ctx context.Context) (*Schema, error) {
	return s.profile(ctx, schema.PlatformProfile)
}

func (s *Schemas) profile(ctx context.Context, kind schema.Kind) (*Schema, error) {
	return s.whole(s.platform.schemas.Compose(ctx, schema.Target{Release: s.release, Kind: kind, Base: schema.Profile(s.release)}, true), "a profile")
}

// whole refuses a composition that lacks a part.
func (s *Schemas) whole(c *schema.Composition, what string) (*Schema, error) {
	switch {
	case len(c.Missing) > 0:
		return nil, s.name(schemaUnavailable(c.Missing[0]))
	case c.Schema == nil:
		return nil, s.name(&ucp.Error{
			Party: ucp.PartyCaller, Kinds: []error{ucp.ErrUnsupported},
			Detail: fmt.Sprintf("no schema of release %s describes %s", s.release.Version, what),
		})
	}
	return &Schema{c.Schema}, nil
}

func (s *Schemas) name(e *ucp.Error) *ucp.Error {
	e.Business, e.Operation = s.business, "schemas"
	return e
}

// WriteMirror writes the schemas of the capabilities and of profiles, with all
// that they refer to, into dir. os.DirFS(dir) is then a Config.SchemaMirror.
// One folder can hold several releases.
func (s *Schemas) WriteMirror(ctx context.Context, dir string) error {
	a := s.agreement.Load()
	parts := []schema.Part{schema.Profile(s.release)}
	for _, name := range slices.Sorted(maps.Keys(a.capabilities)) {
		if parts = append(parts, s.part(a, name)); name == ucp.CapabilityCheckout && s.release.PaymentData {
			parts = append(parts, schema.FirstPaymentData(s.part(a, name), s.release))
		}
	}
	files, err := s.platform.schemas.Files(ctx, s.release, parts)
	if err != nil {
		return s.name(schemaUnavailable(err))
	}
	if err := writeFiles(dir, files); err != nil {
		return s.name(&ucp.Error{Party: ucp.PartyCaller, Detail: "the mirror cannot be written", Err: err})
	}
	return nil
}

// writeFiles stays inside dir whatever the names, which strangers chose.
func writeFiles(dir string, files map[string][]byte) error {
	if err := os.MkdirAll(dir, 0o755); err != nil { //nolint:gosec // schemas are public
		return err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	for name, data := range files {
		if err := root.MkdirAll(filepath.Dir(name), 0o755); err != nil {
			return err
		}
		if err := root.WriteFile(name, data, 0o644); err != nil {
			return err
		}
	}
	return nil
}

// A Schema describes one kind of document, in its release's wire form. It is
// safe for concurrent use.
type Schema struct{ compiled *schema.Schema }

// JSON returns the schema as one self-contained document in JSON Schema
// 2020-12, with no UCP annotation and no reference that leaves it.
func (s *Schema) JSON() []byte { return s.compiled.JSON() }

// Validate returns a document's violations, 20 at most, or none if it is valid.
// An error means that it was not checked: it is not JSON, or would cost too much.
func (s *Schema) Validate(document []byte) ([]ucp.Violation, error) {
	violations, err := s.compiled.Validate(document)
	if err == nil {
		return violations, nil
	}
	kind := ucp.ErrTooLarge
	if errors.Is(err, schema.ErrNotJSON) {
		kind = ucp.ErrInvalidRequest
	}
	return nil, &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{kind}, Detail: "the document was not checked", Err: err}
}
