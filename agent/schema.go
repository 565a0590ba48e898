package agent

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// A schema is the little of JSON Schema that the tools need.
type schema struct {
	Type        string             `json:"type"`
	Description string             `json:"description,omitempty"`
	Properties  map[string]*schema `json:"properties,omitzero"`
	Required    []string           `json:"required,omitempty"`
	Closed      *bool              `json:"additionalProperties,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	MaxItems    int                `json:"maxItems,omitempty"`
	Minimum     *int               `json:"minimum,omitempty"`
}

func text(description string) *schema { return &schema{Type: "string", Description: description} }

func integer(description string, minimum int) *schema {
	return &schema{Type: "integer", Description: description, Minimum: &minimum}
}

func list(description string, of *schema) *schema {
	return &schema{Type: "array", Description: description, Items: of, MaxItems: 100}
}

// fields are an object's members. A name that ends in "!" is required, and a
// nil schema leaves the member out.
type fields map[string]*schema

func object(members fields) *schema {
	s := &schema{Type: "object", Properties: map[string]*schema{}, Closed: new(false)}
	for name, member := range members {
		if member == nil {
			continue
		}
		name, required := strings.CutSuffix(name, "!")
		if s.Properties[name] = member; required {
			s.Required = append(s.Required, name)
		}
	}
	slices.Sort(s.Required)
	return s
}

func encode(schema any) json.RawMessage {
	data, _ := json.Marshal(schema) // strings, numbers and maps cannot fail
	return data
}

// compiled holds each distinct schema, of which there are a few dozen at most.
var compiled sync.Map

func (s *schema) compile() (*jsonschema.Schema, error) {
	source := encode(s)
	if c, ok := compiled.Load(string(source)); ok {
		return c.(*jsonschema.Schema), nil
	}
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(source))
	if err != nil {
		return nil, err
	}
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("urn:tool", document); err != nil {
		return nil, err
	}
	c, err := compiler.Compile("urn:tool")
	if err == nil {
		compiled.Store(string(source), c)
	}
	return c, err
}

// check returns a toolError that names each wrong argument.
func (s *schema) check(arguments []byte) error {
	c, err := s.compile()
	if err != nil {
		return err
	}
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(arguments))
	if err != nil {
		return toolErrorf("the arguments are not JSON: %v", err)
	}
	dropNulls(value)
	invalid, ok := errors.AsType[*jsonschema.ValidationError](c.Validate(value))
	if !ok {
		return nil
	}
	var problems []string
	var collect func(*jsonschema.ValidationError)
	collect = func(e *jsonschema.ValidationError) {
		if e.Causes == nil {
			problems = append(problems, strings.TrimPrefix(e.Error(), "at '': "))
		}
		for _, cause := range e.Causes {
			collect(cause)
		}
	}
	collect(invalid)
	slices.Sort(problems)
	return toolErrorf("wrong arguments: %.600s. Nothing was done; call again", strings.Join(problems, "; "))
}

// dropNulls removes the nulls that some models write for what they leave out.
func dropNulls(v any) {
	switch v := v.(type) {
	case []any:
		for _, element := range v {
			dropNulls(element)
		}
	case map[string]any:
		for name, member := range v {
			if dropNulls(member); member == nil {
				delete(v, name)
			}
		}
	}
}
