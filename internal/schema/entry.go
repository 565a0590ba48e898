package schema

import (
	"errors"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Kind is a kind of document.
type Kind string

// The documents that have schemas.
const (
	Request         Kind = "request"
	Response        Kind = "response"
	BusinessProfile Kind = "business"
	PlatformProfile Kind = "platform"
	Handler         Kind = "handler" // a payment handler's declaration
)

// A Part is a capability, or a payment handler, and its schema.
type Part struct {
	Name, URL string
	Parents   []string
	// Unpublished parts are used if the mirror has them, and never fetched.
	Unpublished bool
}

// A Target says what to compose.
type Target struct {
	Release    *release.Release
	Kind       Kind
	Operation  string // such as "create_checkout"
	MCP        bool   // the first release completes a checkout differently there
	Base       Part
	Extensions []Part
}

func (t *Target) verb() string {
	verb, _, _ := strings.Cut(t.Operation, "_")
	if verb == "get" {
		return "read"
	}
	return verb
}

func (t *Target) view() view {
	if t.Kind == Request {
		return view{"ucp_request", t.verb()}
	}
	return view{"ucp_response", t.verb()}
}

// firstComplete reports the one request that is no form of its resource.
func (t *Target) firstComplete() bool {
	return t.Release.PaymentData && t.Kind == Request && t.Base.Name == ucp.CapabilityCheckout && t.verb() == "complete"
}

func lastLabel(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

func refTo(path ...string) object {
	return object{"$ref": "#" + (&url.URL{Fragment: pointer(path...)}).EscapedFragment()}
}

// checksFields tells a schema from a root that only holds definitions, and so
// would accept anything.
func checksFields(node any) bool {
	return slices.ContainsFunc([]string{"properties", "required", "allOf", "anyOf", "oneOf", "$ref"}, func(k string) bool { return at(node, k) != nil })
}

// shape returns the name of the base's definition for the operation, such as
// "search_request", or "" if it has none.
func (t *Target) shape(root any) string {
	verb, _, _ := strings.Cut(t.Operation, "_")
	for _, name := range []string{t.Operation, verb} {
		if name += "_" + string(t.Kind); at(root, "$defs", name) != nil {
			return name
		}
	}
	return ""
}

// baseEntry returns where to enter the base's file, or nil if it does not
// describe the document.
func (t *Target) baseEntry(root any) any {
	switch {
	case t.Kind == Handler:
		return t.handlerEntry(root)
	case t.Kind == BusinessProfile, t.Kind == PlatformProfile:
		for _, name := range []string{string(t.Kind) + "_schema", string(t.Kind) + "_profile"} {
			if at(root, "$defs", name) != nil {
				return refTo("$defs", name)
			}
		}
		return refTo()
	case t.firstComplete() && t.MCP:
		return object{"type": "object", "properties": object{"payment": object{"$ref": "payment.json"}}}
	case t.firstComplete():
		return object{"$ref": "payment_data.json"}
	case t.shape(root) != "":
		return refTo("$defs", t.shape(root))
	}
	verbs := []string{"create", "update", "complete"}
	if t.Kind == Response {
		verbs = append(verbs, "read", "cancel")
	}
	_, noun, _ := strings.Cut(t.Operation, "_")
	if !checksFields(root) || !slices.Contains(verbs, t.verb()) || standard(t.Base.Name) && noun != lastLabel(t.Base.Name) {
		return nil
	}
	return refTo()
}

func standard(name string) bool { return strings.HasPrefix(name, "dev.ucp.") }

// handlerEntry accepts a declaration as a profile has it or as a checkout has it.
func (t *Target) handlerEntry(root any) any {
	for _, path := range [][]string{{"$defs", t.Base.Name}, {"$defs", t.Base.Name, "$defs"}, {"$defs"}} {
		var variants []any
		for _, name := range []string{"response_schema", "business_schema"} {
			if path := slices.Concat(path, []string{name}); at(root, path...) != nil {
				variants = append(variants, refTo(path...))
			}
		}
		if variants != nil {
			return object{"anyOf": variants}
		}
	}
	switch {
	case !checksFields(root):
		return nil
	case at(root, "properties", "config") != nil || at(root, "properties", "id") != nil && !t.Release.ListedProfile:
		return refTo()
	}
	return object{"properties": object{"config": refTo()}}
}

var errNoEntry = errors.New("its $defs has no entry for the capability that it extends")

// extensionEntry returns where to enter an extension's file, or nil if it adds
// nothing to the document. shape is the base's.
func (t *Target) extensionEntry(p Part, root any, shape string) (any, error) {
	if t.firstComplete() {
		return prefixed(root, "complete_request"), nil
	}
	keys := []string{t.Base.Name, lastLabel(t.Base.Name)}
	for _, parent := range p.Parents {
		if slices.ContainsFunc(t.Extensions, func(e Part) bool { return e.Name == parent }) {
			keys = append(keys, parent)
		}
	}
	for _, key := range keys {
		if def := at(root, "$defs", key); def != nil && shape != "" {
			return t.shapedEntry(def, shape, "$defs", key), nil
		} else if def != nil {
			return refTo("$defs", key), nil
		}
	}
	switch {
	case standard(p.Name) && t.Kind == Response: // the first release's mandates
		return prefixed(root, lastLabel(t.Base.Name)+"_response"), nil
	case standard(p.Name):
		return nil, nil
	case checksFields(root):
		return refTo(), nil
	}
	return nil, errNoEntry
}

func prefixed(root any, prefix string) any {
	for _, name := range slices.Sorted(maps.Keys(as[object](at(root, "$defs")))) {
		if strings.HasPrefix(name, prefix) {
			return refTo("$defs", name)
		}
	}
	return nil
}

// shapedEntry finds a shape in an extension's definition at path. It has one
// for each shape in a further $defs, or a choice of shapes, or is one itself.
func (t *Target) shapedEntry(def any, shape string, path ...string) any {
	if at(def, "$defs", shape) != nil {
		return refTo(append(path, "$defs", shape)...)
	}
	offered := false
	for _, choice := range []string{"oneOf", "anyOf"} {
		for i, branch := range as[[]any](at(def, choice)) {
			if shapeOf(branch) == shape {
				return refTo(append(path, choice, strconv.Itoa(i))...)
			}
			offered = offered || shapeOf(branch) != ""
		}
	}
	if own := shapeOf(def); own == shape || own == "" && !offered && t.Kind == Response && checksFields(def) {
		return refTo(path...)
	}
	return nil
}

// shapeOf returns the request or response that a schema builds on, or "".
func shapeOf(node any) string {
	for _, branch := range append([]any{node}, as[[]any](at(node, "allOf"))...) {
		file, name, _ := strings.Cut(as[string](at(branch, "$ref")), defsPrefix)
		if file != "" && (strings.HasSuffix(name, "_request") || strings.HasSuffix(name, "_response")) {
			return name
		}
	}
	return ""
}
