package schema

import (
	"cmp"
	"slices"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// maxMerged bounds the rules that one subschema takes over from its branches.
const maxMerged = 64

// mergeBranches moves into each subschema the branches of its allOf that only
// describe an object's members, which is how UCP's schemas inherit. The
// validator then visits the object once. It runs after addShortcuts.
func mergeBranches(all []*jsonschema.Schema) {
	done := map[*jsonschema.Schema]bool{}
	var visit func(s *jsonschema.Schema)
	visit = func(s *jsonschema.Schema) {
		if done[s] || s.AllOf == nil {
			return
		}
		done[s] = true
		for _, branch := range s.AllOf {
			visit(branch)
		}
		merge(s)
	}
	for _, s := range all {
		visit(s)
	}
}

func shortcutOf(s *jsonschema.Schema) shortcut {
	if s.Extensions == nil {
		return shortcut{}
	}
	return *s.Extensions[0].(*shortcut)
}

func (sc *shortcut) size() int { return len(sc.properties) + len(sc.cases) + len(sc.required) }

// onlyMembers reports whether s has no rules but for an object and its members.
func onlyMembers(s *jsonschema.Schema) bool {
	return hasOnly(s, "Types", "Required", "Extensions") && (s.Types == nil || hasType(s, "object")) && shortcutOf(s).items == nil
}

func merge(s *jsonschema.Schema) {
	merged, sc := *s, shortcutOf(s)
	merged.AllOf = nil
	for _, branch := range s.AllOf {
		more := shortcutOf(branch)
		if sc.size()+more.size() > maxMerged || !onlyMembers(branch) {
			merged.AllOf = append(merged.AllOf, branch)
			continue
		}
		if len(branch.Required) > 0 {
			sc.required = append(slices.Clip(sc.required), &jsonschema.Schema{DraftVersion: branch.DraftVersion, Required: branch.Required})
		}
		merged.Types, sc.required = cmp.Or(merged.Types, branch.Types), slices.Concat(sc.required, more.required)
		sc.properties, sc.cases = slices.Concat(sc.properties, more.properties), slices.Concat(sc.cases, more.cases)
	}
	merged.Extensions = []jsonschema.SchemaExt{&sc}
	// A wrong type ends a subschema, so a branch's type must not come to hide other faults.
	if hasType(s, "object") || onlyMembers(&merged) {
		*s = merged
	}
}
