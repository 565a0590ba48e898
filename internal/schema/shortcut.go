package schema

import (
	"maps"
	"reflect"
	"slices"
	"strconv"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// maxListed bounds the names that a shortcut looks for, or compares with, one by one.
const maxListed = 32

// A shortcut takes over some keywords of a subschema, to spare the validator
// the applications that cannot fail, each of which costs it three allocations.
// It reports no fault itself: whatever might be one goes to the validator.
type shortcut struct {
	properties []property
	items      *child
	cases      []tagCase // from allOf
	// required has a subschema for the "required" of each branch that was merged.
	required []*jsonschema.Schema
}

type property struct {
	name string
	child
}

// A child is the subschema of a member or an element.
type child struct {
	schema *jsonschema.Schema
	// scalar is set if the schema has no rule but a format and, with text, "type": "string".
	scalar, text bool
}

// A tagCase is {"if": {"required": [tag], "properties": {tag: {"enum": values}}}, "then": …}.
type tagCase struct {
	tag    string
	values []string
	then   *jsonschema.Schema
}

func (c *child) surelyAccepts(v any) bool {
	if _, isText := v.(string); !c.scalar || c.text && !isText {
		return false
	}
	return c.schema.Format == nil || c.schema.Format.Validate(v) == nil
}

func (c *tagCase) applies(o object) bool {
	value, ok := o[c.tag].(string)
	return ok && slices.Contains(c.values, value)
}

func lacksAny(o object, names []string) bool {
	return slices.ContainsFunc(names, func(name string) bool { _, ok := o[name]; return !ok })
}

// Validate implements jsonschema.SchemaExt.
func (sc *shortcut) Validate(ctx *jsonschema.ValidatorContext, v any) {
	switch v := v.(type) {
	case object:
		for _, s := range sc.required {
			if lacksAny(v, s.Required) {
				ctx.AddErr(ctx.Validate(s, v, nil))
			}
		}
		for i := range sc.properties {
			p := &sc.properties[i]
			if member, ok := v[p.name]; ok && !p.surelyAccepts(member) {
				ctx.AddErr(ctx.Validate(p.schema, member, []string{p.name}))
			}
		}
		for i := range sc.cases {
			if c := &sc.cases[i]; c.applies(v) {
				ctx.AddErr(ctx.Validate(c.then, v, nil))
			}
		}
	case []any:
		for i := 0; sc.items != nil && i < len(v); i++ {
			if !sc.items.surelyAccepts(v[i]) {
				ctx.AddErr(ctx.Validate(sc.items.schema, v[i], []string{strconv.Itoa(i)}))
			}
		}
	}
}

// tracksEvaluation reports keywords that depend on what the validator itself
// has visited, and so rule out shortcuts.
func tracksEvaluation(all []*jsonschema.Schema) bool {
	return slices.ContainsFunc(all, func(s *jsonschema.Schema) bool { return s.UnevaluatedProperties != nil || s.UnevaluatedItems != nil })
}

// addShortcuts runs after tune.
func addShortcuts(all []*jsonschema.Schema) {
	// Every subschema is read before any is changed.
	changed := make([]jsonschema.Schema, len(all))
	for i, s := range all {
		changed[i] = withShortcut(*s)
	}
	for i, s := range all {
		*s = changed[i]
	}
}

func withShortcut(s jsonschema.Schema) jsonschema.Schema {
	var sc shortcut
	if s.AdditionalProperties == true {
		s.AdditionalProperties = nil
	}
	if s.AdditionalProperties == nil && len(s.Properties) <= maxListed {
		for _, name := range slices.Sorted(maps.Keys(s.Properties)) {
			sc.properties = append(sc.properties, property{name, childOf(s.Properties[name])})
		}
		s.Properties = nil
	}
	if s.Items2020 != nil && s.PrefixItems == nil {
		sc.items, s.Items2020 = new(childOf(s.Items2020)), nil
	}
	// A tagCase says nothing of other types, whereas its condition would hold for them.
	if hasType(&s, "object") {
		var rest []*jsonschema.Schema
		for _, branch := range s.AllOf {
			if c, ok := tagCaseOf(branch); ok {
				sc.cases = append(sc.cases, c)
			} else {
				rest = append(rest, branch)
			}
		}
		s.AllOf = rest
	}
	if sc.properties != nil || sc.items != nil || sc.cases != nil {
		s.Extensions = []jsonschema.SchemaExt{&sc}
	}
	return s
}

func hasType(s *jsonschema.Schema, name string) bool {
	return s.Types != nil && slices.Equal(s.Types.ToStrings(), []string{name})
}

func childOf(s *jsonschema.Schema) child {
	if hasType(s, "string") {
		return child{s, hasOnly(s, "Types", "Format"), true}
	}
	return child{s, hasOnly(s, "Format"), false}
}

func tagCaseOf(s *jsonschema.Schema) (c tagCase, ok bool) {
	if s.If == nil || s.Then == nil || !hasOnly(s, "If", "Then") {
		return c, false
	}
	if len(s.If.Required) != 1 || len(s.If.Properties) != 1 || !hasOnly(s.If, "Required", "Properties") {
		return c, false
	}
	c = tagCase{tag: s.If.Required[0], then: s.Then}
	var values []any
	switch rule := s.If.Properties[c.tag]; {
	case rule == nil:
	case rule.Enum != nil && hasOnly(rule, "Enum"):
		values = rule.Enum.Values
	case rule.Const != nil && hasOnly(rule, "Const"):
		values = []any{*rule.Const}
	}
	for _, value := range values {
		text, isText := value.(string)
		if !isText {
			return c, false
		}
		c.values = append(c.values, text)
	}
	return c, len(values) > 0 && len(values) <= maxListed
}

// annotations are the fields of a compiled subschema that accept everything.
var annotations = []string{"DraftVersion", "Location", "Title", "Description", "Default", "Deprecated", "ReadOnly", "WriteOnly"}

// hasOnly reports whether s has no rule outside the named fields. A field that
// a later validator adds counts as a rule.
func hasOnly(s *jsonschema.Schema, fields ...string) bool {
	v := reflect.ValueOf(s).Elem()
	for i := range v.NumField() {
		if v.Field(i).IsZero() {
			continue
		}
		if f := v.Type().Field(i); f.IsExported() && !slices.Contains(fields, f.Name) && !slices.Contains(annotations, f.Name) {
			return false
		}
	}
	return true
}
