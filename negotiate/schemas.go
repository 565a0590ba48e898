package negotiate

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/peer"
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
	inner    *peer.Schemas
	business string
}

// Schemas returns the schemas of the negotiated capabilities.
func (b *Business) Schemas() *Schemas {
	return &Schemas{b.inner.Schemas(), b.inner.Origin}
}

// Schemas returns the schemas of a release, with no business. The capabilities
// are standard ones or those in Config.Capabilities. Naming none means all,
// but for AP2 unless Config.AP2 is set. Requests have their REST form.
func (p *Platform) Schemas(v ucp.Version, capabilities ...string) (*Schemas, error) {
	r := release.For(v)
	if r == nil {
		return nil, failures.Invalid("release %q is unknown, want one of %v", v, ucp.Versions())
	}
	inner, err := p.inner.SchemasOf(r, p.cfg.Capabilities, capabilities, p.cfg.AP2)
	if err != nil {
		return nil, err
	}
	return &Schemas{inner: inner}, nil
}

// Operations returns the names of the standard operations that have a schema
// here, sorted. Those that only read or cancel have none for a request.
func (s *Schemas) Operations() (names []string) {
	for name, capability := range standardOperations {
		if s.inner.Has(capability) && !schema.Unpublished(s.inner.Release, capability) {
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
	for _, name := range s.inner.Capabilities() {
		if !release.IsStandard(name) { // its operations are unknown, but its file can be had
			ops = append(ops, ucp.Operation{Capability: name})
		}
	}
	var first error
	for _, op := range ops {
		for _, kind := range []schema.Kind{schema.Response, schema.Request} {
			// The rest is still loaded, but one failure is not waited for twice.
			if c := s.inner.Compose(ctx, op, kind, first == nil); first == nil && len(c.Missing) > 0 {
				first = s.name(peer.SchemaUnavailable(c.Missing[0]))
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
		return nil, s.name(failures.Invalid("operation %q is unknown, want capability/name or one of %v", name, s.Operations()))
	}
	c := s.inner.Compose(ctx, op, kind, true)
	if !s.inner.Has(op.Capability) {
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
	return s.whole(s.inner.Library.Compose(ctx, schema.Target{Release: s.inner.Release, Kind: kind, Base: schema.Profile(s.inner.Release)}, true), "a profile")
}

// whole refuses a composition that lacks a part.
func (s *Schemas) whole(c *schema.Composition, what string) (*Schema, error) {
	switch {
	case len(c.Missing) > 0:
		return nil, s.name(peer.SchemaUnavailable(c.Missing[0]))
	case c.Schema == nil:
		return nil, s.name(&ucp.Error{
			Party: ucp.PartyCaller, Kinds: []error{ucp.ErrUnsupported},
			Detail: fmt.Sprintf("no schema of release %s describes %s", s.inner.Release.Version, what),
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
	files, err := s.inner.Library.Files(ctx, s.inner.Release, s.inner.Parts())
	if err != nil {
		return s.name(peer.SchemaUnavailable(err))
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
