package schema

import (
	"cmp"
	"math"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/ucpkit/ucpkit/internal/wire"
)

// A step is about what one subschema costs on one value. The published
// schemas take well under one for each byte of a document.
const (
	baseSteps    = 100_000
	stepsPerByte = 2
	// stepsPerElement turns the limit on elements into the most for any document.
	stepsPerElement = 4
	// fractionSteps is what it costs to compare a number exactly.
	fractionSteps = 8
	// caseSteps is what the subschemas cost that a tagCase stands for.
	caseSteps = 4
)

// The validator keeps about a kilobyte for every fault, though few are reported.
const (
	baseFaults    = 1000
	bytesPerFault = 64
	stepsPerFault = 20
)

// A meter holds the steps that are left. The validator cannot be interrupted,
// and a recursive schema can double its work at each level of a document, so
// the worst case is counted first, which is far cheaper than validating.
type meter int

func affordable(s *jsonschema.Schema, v any, size, maxElements int) bool {
	most := min(cmp.Or(maxElements, wire.DefaultElements), math.MaxInt/stepsPerElement) * stepsPerElement
	m := meter(min(baseSteps+stepsPerByte*size, max(most, baseSteps)))
	maxFaults := min(baseFaults+size/bytesPerFault, int(m)/stepsPerFault)
	faults := m.walk(s, v, 0)
	return m >= 0 && faults <= maxFaults
}

func (m *meter) spend(steps int) { *m -= meter(steps) }

// walk also counts the objects that are sure to lack a required member, which
// in a valid document is none.
func (m *meter) walk(s *jsonschema.Schema, v any, depth int) (faults int) {
	if s == nil || *m < 0 {
		return 0
	}
	m.spend(1 + depth/8) // each error copies its path
	if s.Const != nil {
		m.spend(weigh(*s.Const) / 4)
	}
	if s.Enum != nil {
		m.spend(weigh(s.Enum.Values) / 32)
	}
	switch v := v.(type) {
	case string:
		m.match(s.Pattern, v)
		if s.Format != nil || s.MinLength != nil || s.MaxLength != nil {
			m.spend(len(v) / 64)
		}
	case float64:
		m.spend(fractionSteps)
	case object:
		faults = m.members(s, v, depth)
	case []any:
		faults = m.elements(s, v, depth)
	}
	for _, extension := range s.Extensions {
		faults += m.shortcut(extension.(*shortcut), v, depth)
	}
	for _, next := range [...]*jsonschema.Schema{s.Not, s.If, s.Then, s.Else} {
		if next != nil {
			m.walk(next, v, depth)
		}
	}
	for _, next := range s.AllOf {
		faults += m.walk(next, v, depth)
	}
	return faults + m.walk(s.Ref, v, depth) + m.alternatives(s.AnyOf, v, depth) + m.alternatives(s.OneOf, v, depth)
}

func (m *meter) shortcut(sc *shortcut, v any, depth int) (faults int) {
	switch v := v.(type) {
	case object:
		m.spend(len(sc.properties)/8 + caseSteps*len(sc.cases))
		for _, s := range sc.required {
			faults += m.walk(s, v, depth)
		}
		for i := range sc.properties {
			p := &sc.properties[i]
			if member, ok := v[p.name]; ok {
				faults += m.child(&p.child, member, depth+1)
			}
		}
		for i := range sc.cases {
			if c := &sc.cases[i]; c.applies(v) {
				m.walk(c.then, v, depth)
			}
		}
	case []any:
		for i := 0; sc.items != nil && i < len(v) && *m >= 0; i++ {
			faults += m.child(sc.items, v[i], depth+1)
		}
	}
	return faults
}

func (m *meter) child(c *child, v any, depth int) (faults int) {
	if !c.scalar {
		return m.walk(c.schema, v, depth)
	}
	m.spend(1 + depth/8)
	if _, isFloat := v.(float64); isFloat {
		m.spend(fractionSteps)
	} else if c.schema.Format != nil {
		m.spend(len(as[string](v)) / 32) // a format that fails is checked twice
	}
	return 0
}

// alternatives counts faults only if every branch has one.
func (m *meter) alternatives(branches []*jsonschema.Schema, v any, depth int) (faults int) {
	mayPass := false
	for _, branch := range branches {
		n := m.walk(branch, v, depth)
		faults, mayPass = faults+n, mayPass || n == 0
	}
	if mayPass {
		return 0
	}
	return faults
}

func (m *meter) match(re jsonschema.Regexp, text string) {
	if p, ok := re.(*pattern); ok {
		m.spend(1 + p.size*len(text)/256)
	}
}

func (m *meter) members(s *jsonschema.Schema, o object, depth int) (faults int) {
	m.spend((len(o) + len(s.Required)) / 8)
	if lacksAny(o, s.Required) {
		faults++
	}
	if s.DependentRequired != nil || s.DependentSchemas != nil { // even an empty range over a map costs
		for _, names := range s.DependentRequired {
			m.spend(1 + len(names)/8)
		}
		for _, dependent := range s.DependentSchemas {
			m.walk(dependent, o, depth)
		}
	}
	if s.Properties == nil && s.PatternProperties == nil && s.AdditionalProperties == nil && s.UnevaluatedProperties == nil && s.PropertyNames == nil {
		return faults
	}
	for name, v := range o {
		if *m < 0 {
			return faults
		}
		if property := s.Properties[name]; property != nil {
			faults += m.walk(property, v, depth+1)
		} else {
			m.walk(as[*jsonschema.Schema](s.AdditionalProperties), v, depth+1)
		}
		m.walk(s.UnevaluatedProperties, v, depth+1)
		if s.PropertyNames != nil {
			m.walk(s.PropertyNames, name, depth+1)
		}
		if s.PatternProperties == nil {
			continue
		}
		for re, property := range s.PatternProperties {
			m.match(re, name)
			m.walk(property, v, depth+1)
		}
	}
	return faults
}

func (m *meter) elements(s *jsonschema.Schema, list []any, depth int) (faults int) {
	if m.spend(len(list) / 8); s.UniqueItems {
		m.spend(weigh(list))
	}
	if s.Items2020 == nil && s.PrefixItems == nil && s.Contains == nil && s.UnevaluatedItems == nil {
		return 0
	}
	for i := 0; i < len(list) && *m >= 0; i++ {
		item := s.Items2020
		if i < len(s.PrefixItems) {
			item = s.PrefixItems[i]
		}
		faults += m.walk(item, list[i], depth+1)
		m.walk(s.Contains, list[i], depth+1)
		m.walk(s.UnevaluatedItems, list[i], depth+1)
	}
	return faults
}

// weigh returns what it costs to compare or to hold a value.
func weigh(v any) int {
	n := 1
	switch v := v.(type) {
	case string:
		n += len(v) / 32
	case int64, float64:
		n += 15 // compared as exact fractions
	case []any:
		for _, item := range v {
			n += weigh(item)
		}
	case object:
		for name, member := range v {
			n += len(name)/32 + weigh(member)
		}
	}
	return n
}
