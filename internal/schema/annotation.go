package schema

import (
	"maps"
	"slices"
)

// A view is the side of an operation that annotations are resolved for.
type view struct {
	keyword string // ucp_request or ucp_response
	verb    string // such as "create"
}

// presence returns "omit", "optional", "required", or "" to change nothing.
func (v view) presence(annotation any) string {
	if o, ok := annotation.(object); ok && o["transition"] == nil {
		annotation = o[v.verb]
	}
	if o, ok := annotation.(object); ok { // a change that is announced, and not yet in force
		annotation = at(o, "transition", "from")
	}
	return as[string](annotation)
}

// shared returns the annotations that the inline branches of an allOf give
// their properties. The last one fills in for a branch that has none.
func (v view) shared(branches []any) object {
	annotations := object{}
	for _, branch := range branches {
		for name, property := range as[object](at(branch, "properties")) {
			if annotation := at(property, v.keyword); annotation != nil {
				annotations[name] = annotation
			}
		}
	}
	return annotations
}

// resolve applies the annotations of a schema's properties to it. It replaces
// members of node, and changes nothing below them.
func (v view) resolve(node, inherited object) {
	properties := maps.Clone(as[object](node["properties"]))
	if properties == nil {
		return
	}
	changed := map[string]bool{}
	var added []any
	for _, name := range slices.Sorted(maps.Keys(properties)) {
		annotation := at(properties[name], v.keyword)
		if annotation == nil {
			annotation = inherited[name]
		}
		switch v.presence(annotation) {
		case "omit":
			delete(properties, name)
		case "required":
			added = append(added, name)
		case "optional":
		default:
			continue
		}
		changed[name] = true
	}
	if node["properties"] = properties; len(changed) == 0 {
		return
	}
	required := slices.DeleteFunc(slices.Clone(as[[]any](node["required"])), func(name any) bool { return changed[as[string](name)] })
	if node["required"] = append(required, added...); len(required)+len(added) == 0 {
		delete(node, "required")
	}
}
