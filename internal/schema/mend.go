package schema

import (
	"path"
	"strings"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/ucp"
)

// mend corrects a schema in one of ucp.dev's files where it rejects what the
// specification's text allows. It replaces members of node, and changes
// nothing below them.
func mend(r *release.Release, address string, node object) {
	_, name, ok := official(address)
	if !ok {
		return
	}
	switch name = path.Base(name); {
	case name == "payment_credential.json" && node["oneOf"] != nil:
		// In the first release a card matches twice, and a handler's own type never.
		other := object{"properties": object{"type": object{"type": "string"}}}
		node["if"] = object{"properties": object{"type": object{"enum": []any{"card", "token"}}}}
		node["then"], node["else"] = object{"anyOf": node["oneOf"]}, other
		delete(node, "oneOf")
	case name == "fulfillment_destination.json", name == "profile.json":
		// Valid data matches two branches.
		if node["oneOf"] != nil && node["anyOf"] == nil {
			node["anyOf"] = node["oneOf"]
			delete(node, "oneOf")
		}
	case name == "payment_instrument.json" && len(as[[]any](node["oneOf"])) == 1:
		// The first release knows only cards, though handlers may define others.
		node["if"] = object{"properties": object{"type": object{"const": "card"}}}
		node["then"], node["else"] = at(node, "oneOf", "0"), object{"$ref": "payment_instrument_base.json"}
		delete(node, "oneOf")
	case name == "error_response.json":
		delete(node, "additionalProperties")
	case name == "total.json" && node["exclusiveMaximum"] == int64(0): // a discount of nothing
		node["maximum"] = int64(0)
		delete(node, "exclusiveMaximum")
	case strings.HasSuffix(name, "ap2_mandate.json") && strings.Contains(as[string](node["pattern"]), "~"):
		// An SD-JWT ends in "~" or in a key-binding JWT, and may be a chain.
		node["pattern"] = `^[\w-]+\.[\w-]*\.[\w-]+(~[\w.-]*)*$`
	case name == "capability.json" && r.Version == ucp.VersionFebruaryDraft && at(node, "properties", "extends") != nil:
		// The draft allows several parents, and borrows a schema that does not.
		properties := object{}
		for member, property := range as[object](node["properties"]) {
			if properties[member] = property; member == "extends" {
				properties[member] = object{"anyOf": []any{property, object{"type": "array", "items": property}}}
			}
		}
		node["properties"] = properties
	}
}
