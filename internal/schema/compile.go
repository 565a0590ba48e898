package schema

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// Limits on the subschemas that apply to one value.
const (
	maxFanOut = 2000
	maxChain  = 64
)

// A Schema is compiled, and safe for concurrent use.
type Schema struct {
	root        *jsonschema.Schema
	text        []byte
	maxDepth    int
	maxElements int
	memory      int // an estimate, in bytes
}

// JSON returns the schema as one self-contained document.
func (s *Schema) JSON() []byte {
	var out bytes.Buffer
	_ = json.Indent(&out, s.text, "", "  ") // we wrote it
	return append(out.Bytes(), '\n')
}

func compile(document object, text []byte, maxDepth int) (*Schema, error) {
	if countSubschemas(document) > maxSubschemas {
		return nil, tooManySubschemas()
	}
	const address = "urn:ucpkit:composed"
	var patterns patternSet
	c := jsonschema.NewCompiler()
	c.UseLoader(jsonschema.SchemeURLLoader{}) // the default one reads files
	c.UseRegexpEngine(patterns.compile)
	c.AssertFormat()
	if err := c.AddResource(address, document); err != nil {
		return nil, err
	}
	root, err := c.Compile(address)
	if patterns.refusal != nil {
		return nil, patterns.refusal
	}
	if invalid, ok := errors.AsType[*jsonschema.SchemaValidationError](err); ok {
		if e, ok := errors.AsType[*jsonschema.ValidationError](invalid.Err); ok {
			return nil, fmt.Errorf("it is not a valid JSON Schema: %s", violations(e)[0])
		}
	}
	if err != nil {
		return nil, fmt.Errorf("it is not a valid JSON Schema: %s", clip(err.Error(), 200))
	}

	all := reachable(root)
	fanOut := map[*jsonschema.Schema]extent{}
	for _, s := range all {
		if _, err := measure(s, fanOut); err != nil {
			return nil, err
		}
	}
	tune(all, document)
	if !tracksEvaluation(all) {
		addShortcuts(all)
		mergeBranches(all)
	}
	memory := 2*len(text) + 768*len(all) + 64*patterns.size + 16*weigh(document)
	return &Schema{root: root, text: text, maxDepth: maxDepth, memory: memory}, nil
}

func countSubschemas(v any) int {
	n := 1
	for keyword, value := range as[object](v) {
		children := as[[]any](value)
		switch r := keywords[keyword]; {
		case r == holdsSchema:
			children = []any{value}
		case r == holdsMap || keyword == "$defs":
			children = slices.Collect(maps.Values(as[object](value)))
		case r != holdsList:
			continue
		}
		for _, child := range children {
			n += countSubschemas(child)
		}
	}
	return n
}

func present(list []*jsonschema.Schema) []*jsonschema.Schema {
	return slices.DeleteFunc(list, func(s *jsonschema.Schema) bool { return s == nil })
}

// inPlace returns the subschemas that apply to the same value as s.
func inPlace(s *jsonschema.Schema) []*jsonschema.Schema {
	return present(slices.Concat(
		[]*jsonschema.Schema{s.Ref, s.Not, s.If, s.Then, s.Else}, s.AllOf, s.AnyOf, s.OneOf, slices.Collect(maps.Values(s.DependentSchemas)),
	))
}

// below returns the subschemas that apply to members and elements.
func below(s *jsonschema.Schema) []*jsonschema.Schema {
	return present(slices.Concat(
		[]*jsonschema.Schema{
			s.PropertyNames, as[*jsonschema.Schema](s.AdditionalProperties), s.UnevaluatedProperties, s.Items2020, s.Contains, s.UnevaluatedItems,
		},
		s.PrefixItems, slices.Collect(maps.Values(s.Properties)), slices.Collect(maps.Values(s.PatternProperties)),
	))
}

func reachable(root *jsonschema.Schema) []*jsonschema.Schema {
	all, seen := []*jsonschema.Schema{root}, map[*jsonschema.Schema]bool{root: true}
	for i := 0; i < len(all); i++ {
		for _, next := range append(inPlace(all[i]), below(all[i])...) {
			if !seen[next] {
				all, seen[next] = append(all, next), true
			}
		}
	}
	return all
}

// An extent is how many subschemas apply to one value, and their longest chain.
type extent struct{ count, chain int }

// measure refuses a schema that could never be checked quickly, whatever the document.
func measure(s *jsonschema.Schema, known map[*jsonschema.Schema]extent) (extent, error) {
	if e, ok := known[s]; ok && e.count == 0 {
		return e, exceeds("its references form an endless chain")
	} else if ok {
		return e, nil
	}
	known[s] = extent{}
	e := extent{1, 1}
	for _, next := range inPlace(s) {
		sub, err := measure(next, known)
		if err != nil {
			return e, err
		}
		e = extent{e.count + sub.count, max(e.chain, sub.chain+1)}
	}
	if e.count > maxFanOut || e.chain > maxChain {
		return e, exceeds("it applies more than %d subschemas, or a chain of more than %d, to one value", maxFanOut, maxChain)
	}
	known[s] = e
	return e, nil
}
