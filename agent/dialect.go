package agent

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/display"
)

// A Dialect is the part of JSON Schema that one model vendor accepts.
// [Toolset.Call] takes the arguments of every dialect.
type Dialect int

// The dialects.
const (
	// OpenAI is for a function's "parameters", with "strict" set. Every member is
	// required, and one that may be left out can be null.
	OpenAI Dialect = iota + 1
	// Anthropic is for a tool's "input_schema", with or without "strict". Bounds
	// are in the descriptions.
	Anthropic
	// Gemini is for a function declaration's "parameters", in its subset of
	// OpenAPI. A tool that takes no arguments has a nil InputSchema.
	Gemini
)

// ToolsFor returns the definitions in a vendor's dialect. For any other value
// they are those of [Toolset.Tools].
func (ts *Toolset) ToolsFor(d Dialect) []Tool {
	tools := make([]Tool, len(ts.tools))
	for i, t := range ts.tools {
		tools[i] = Tool{Name: t.name, Description: t.description, InputSchema: t.input.in(d), ReadOnly: t.readOnly}
	}
	return tools
}

func (s *schema) in(d Dialect) json.RawMessage {
	switch {
	case d == Gemini && len(s.Properties) == 0: // it refuses an object without members
		return nil
	case d == OpenAI, d == Anthropic, d == Gemini:
		return encode(s.translate(d, 0))
	}
	return encode(s)
}

// A vendorSchema has no bounds, which each vendor or model takes differently.
// Call checks them.
type vendorSchema struct {
	Type        any                      `json:"type,omitzero"` // a name, or a list of them
	AnyOf       []*vendorSchema          `json:"anyOf,omitzero"`
	Description string                   `json:"description,omitzero"`
	Properties  map[string]*vendorSchema `json:"properties,omitzero"`
	Required    []string                 `json:"required,omitzero"`
	Closed      *bool                    `json:"additionalProperties,omitzero"`
	Items       *vendorSchema            `json:"items,omitzero"`
}

func (s *schema) translate(d Dialect, depth int) *vendorSchema {
	v := &vendorSchema{Type: s.Type, Description: s.Description, Required: slices.Clone(s.Required), Closed: s.Closed}
	if d == Gemini {
		v.Type, v.Closed = strings.ToUpper(s.Type), nil
	}
	if s.Minimum != nil {
		v.explain(fmt.Sprintf("At least %d.", *s.Minimum))
	}
	if s.Items != nil {
		v.Items = s.Items.translate(d, depth+1)
	}
	if s.Properties == nil {
		return v
	}
	v.Properties = map[string]*vendorSchema{}
	for _, name := range slices.Sorted(maps.Keys(s.Properties)) {
		member := s.Properties[name]
		v.Properties[name] = member.translate(d, depth+1)
		switch {
		case slices.Contains(s.Required, name):
		case d == OpenAI:
			v.Properties[name], v.Required = v.Properties[name].orNull(), append(v.Required, name)
		case d == Anthropic && depth > 0 && member.Type == "string":
			// Strict mode allows a request only 24 optional members, and the application needs some.
			v.Properties[name].explain("Empty if it is not given.")
			v.Required = append(v.Required, name)
		}
	}
	if slices.Sort(v.Required); d == OpenAI && v.Required == nil {
		v.Required = []string{}
	}
	return v
}

func (v *vendorSchema) explain(sentence string) {
	v.Description = display.Join(" ", v.Description, sentence)
}

func (v *vendorSchema) orNull() *vendorSchema {
	if v.Properties == nil && v.Items == nil {
		v.Type = []any{v.Type, "null"}
		return v
	}
	return &vendorSchema{AnyOf: []*vendorSchema{v, {Type: "null"}}}
}
