package schema

import (
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

const maxViolations = 20

// Validate returns a document's first violations, ordered by path. An error
// means that it was not checked.
func (s *Schema) Validate(document []byte) (found []ucp.Violation, err error) {
	unparsed := borrow(document, s.maxDepth, func(v any) { found, err = s.judge(v, len(document)) })
	return found, cmp.Or(unparsed, err)
}

func (s *Schema) judge(v any, size int) ([]ucp.Violation, error) {
	if !affordable(s.root, v, size, s.maxElements) {
		return nil, exceeds("checking it against the schema would take too many steps")
	}
	err := s.root.Validate(v)
	if e, ok := errors.AsType[*jsonschema.ValidationError](err); ok {
		return violations(e), nil
	}
	return nil, err
}

// A fault is a rule that failed, without the errors that only group others.
type fault struct {
	path []string
	kind jsonschema.ErrorKind
}

func violations(e *jsonschema.ValidationError) (list []ucp.Violation) {
	found := faults(nil, e, nil)
	slices.SortStableFunc(found, func(a, b fault) int {
		return slices.CompareFunc(a.path, b.path, func(x, y string) int {
			if x != "" && y != "" && x[0] <= '9' && y[0] <= '9' { // indexes
				return cmp.Or(cmp.Compare(len(x), len(y)), strings.Compare(x, y))
			}
			return strings.Compare(x, y)
		})
	})
	for _, f := range found {
		rule, text, members := describe(f.kind)
		paths := [][]string{f.path}
		if members != nil {
			paths = nil
			for _, name := range slices.Sorted(slices.Values(members))[:min(len(members), maxViolations)] {
				paths = append(paths, append(slices.Clip(f.path), name))
			}
		}
		for _, path := range paths {
			if v := (ucp.Violation{Path: jsonPath(path), Rule: rule, Text: text}); !slices.Contains(list, v) {
				if list = append(list, v); len(list) == maxViolations {
					return list
				}
			}
		}
	}
	return list
}

func jsonPath(path []string) string {
	var p jsontext.Pointer
	for _, step := range path {
		p = p.AppendToken(clip(step, 64))
	}
	return wire.Path(p)
}

// faults appends the failures under e, which was found at the path parent.
func faults(list []fault, e *jsonschema.ValidationError, parent []string) []fault {
	switch k := e.ErrorKind.(type) {
	case *kind.Schema, *kind.Group, *kind.Reference, *kind.AllOf:
		for _, cause := range e.Causes {
			list = faults(list, cause, e.InstanceLocation)
		}
		return list
	case *kind.PropertyNames:
		return append(list, fault{parent, k})
	case *kind.Format:
		if broken, ok := errors.AsType[brokenRule](k.Err); ok {
			return append(list, fault{e.InstanceLocation, broken.kind})
		}
	case *kind.AnyOf, *kind.OneOf:
		if meant := likeliest(e); meant != nil {
			return append(list, meant...)
		}
	}
	return append(list, fault{e.InstanceLocation, e.ErrorKind})
}

// likeliest returns the faults of the branch that the value was meant to
// match: one whose type and tag fit, that lacks the fewest members, and then
// that has the fewest faults.
func likeliest(e *jsonschema.ValidationError) (best []fault) {
	depth := len(e.InstanceLocation)
	lacking := func(found []fault) (n int) {
		for _, f := range found {
			if k, ok := f.kind.(*kind.Required); ok && len(f.path) == depth {
				n += len(k.Missing)
			}
		}
		return n
	}
	for _, branch := range e.Causes {
		found := faults(nil, branch, e.InstanceLocation)
		other := slices.ContainsFunc(found, func(f fault) bool {
			_, tag := f.kind.(*kind.Const)
			_, wrongType := f.kind.(*kind.Type)
			return tag && len(f.path) <= depth+1 || wrongType && len(f.path) == depth
		})
		if !other && (best == nil || cmp.Or(lacking(found)-lacking(best), len(found)-len(best)) < 0) {
			best = found
		}
	}
	return best
}

// describe words a failure from the schema's side alone: the library's own
// messages quote the value. members are those at fault below the path.
func describe(k jsonschema.ErrorKind) (rule, text string, members []string) {
	bound := func(n *big.Rat) string {
		f, _ := n.Float64()
		return fmt.Sprintf("%.16g", f)
	}
	if path := k.KeywordPath(); len(path) > 0 {
		rule = path[0]
	}
	switch k := k.(type) {
	case *kind.Required:
		return rule, "is missing", k.Missing
	case *kind.DependentRequired:
		return rule, "must be present when " + clip(k.Prop, 64) + " is", k.Missing
	case *kind.AdditionalProperties:
		return rule, "is not allowed", k.Properties
	case *kind.PropertyNames:
		text = "has a member whose name is not allowed"
	case *kind.Type:
		text = "is " + k.Got + ", want " + strings.Join(k.Want, " or ")
	case *kind.Enum, *kind.Const:
		text = "is not an allowed value"
	case *kind.Format:
		text = "is not a valid " + clip(k.Want, 64)
	case *kind.Pattern:
		text = "does not match " + clip(k.Want, 120)
	case *kind.Minimum:
		text = "must be at least " + bound(k.Want)
	case *kind.Maximum:
		text = "must be at most " + bound(k.Want)
	case *kind.ExclusiveMinimum:
		text = "must be more than " + bound(k.Want)
	case *kind.ExclusiveMaximum:
		text = "must be less than " + bound(k.Want)
	case *kind.MultipleOf:
		text = "must be a multiple of " + bound(k.Want)
	case *kind.MinLength:
		text = fmt.Sprintf("must have at least %d characters", k.Want)
	case *kind.MaxLength:
		text = fmt.Sprintf("must have at most %d characters", k.Want)
	case *kind.MinItems:
		text = fmt.Sprintf("must have at least %d elements", k.Want)
	case *kind.MaxItems:
		text = fmt.Sprintf("must have at most %d elements", k.Want)
	case *kind.MinProperties:
		text = fmt.Sprintf("must have at least %d members", k.Want)
	case *kind.MaxProperties:
		text = fmt.Sprintf("must have at most %d members", k.Want)
	case *kind.UniqueItems:
		text = "repeats an element"
	case *kind.Contains, *kind.MinContains:
		text = "lacks an element that it must have"
	case *kind.MaxContains:
		text = "has too many elements of one kind"
	case *kind.AnyOf:
		text = "matches none of the alternatives"
	case *kind.OneOf:
		text = "must match exactly one alternative"
	case *kind.Not:
		rule, text = "not", "has a form that is forbidden"
	default:
		rule, text = cmp.Or(rule, "false"), "is not allowed"
	}
	return rule, text, nil
}
