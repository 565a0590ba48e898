package schema

import (
	"cmp"
	"math"
	"math/big"
	"net/url"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"
)

// tune rewrites compiled subschemas to forms that accept the same documents.
// None of them may be part of an endless chain.
func tune(all []*jsonschema.Schema, document object) {
	forwards := map[*jsonschema.Schema]bool{}
	for _, s := range all {
		// The validator reports a bad name at a path that it later overwrites.
		// An allOf around the rule keeps the true one.
		if s.PropertyNames != nil {
			s.AllOf = append(s.AllOf, &jsonschema.Schema{DraftVersion: s.DraftVersion, PropertyNames: s.PropertyNames})
			s.PropertyNames = nil
		}
		if s.Format == nil {
			tuneNumbers(s)
		}
		if s.Ref != nil {
			_, fragment, _ := strings.Cut(s.Location, "#")
			fragment, _ = url.PathUnescape(fragment) // the compiler escaped it
			source := at(document, slices.Collect(jsontext.Pointer(fragment).Tokens())...)
			forwards[s] = fragment != "" && s.AllOf == nil && onlyCombines(source)
		}
	}
	// A bare reference costs as much to apply as any other subschema.
	for _, s := range all {
		target := s
		for forwards[target] {
			target = target.Ref
		}
		*s, forwards[s] = *target, false
	}
}

// A brokenRule carries a keyword's failure through the hook for formats.
type brokenRule struct{ kind jsonschema.ErrorKind }

func (brokenRule) Error() string { return "a rule is broken" }

// tuneNumbers moves the commonest rules for numbers into a format. The
// validator would print each number and parse it as an exact fraction.
func tuneNumbers(s *jsonschema.Schema) {
	whole := s.Types != nil && slices.Equal(s.Types.ToStrings(), []string{"integer"})
	if whole {
		s.Types = nil
	}
	take := func(bound **big.Rat) (taken *big.Rat) {
		if *bound != nil && (*bound).IsInt() && (*bound).Num().IsInt64() {
			taken, *bound = *bound, nil
		}
		return taken
	}
	least, most := take(&s.Minimum), take(&s.Maximum)
	if !whole && least == nil && most == nil {
		return
	}
	s.Format = &jsonschema.Format{Validate: func(v any) error {
		f, isFloat := v.(float64)
		_, isInt := v.(int64)
		switch {
		case whole && !isInt && (!isFloat || f != math.Trunc(f)):
			return brokenRule{&kind.Type{Got: typeName(v), Want: []string{"integer"}}}
		case compareTo(v, least) < 0:
			return brokenRule{&kind.Minimum{Want: least}}
		case compareTo(v, most) > 0:
			return brokenRule{&kind.Maximum{Want: most}}
		}
		return nil
	}}
}

// compareTo returns 0 if there is no bound, or v is no number.
func compareTo(v any, bound *big.Rat) int {
	if bound == nil {
		return 0
	}
	switch v := v.(type) {
	case int64:
		return cmp.Compare(v, bound.Num().Int64())
	case float64:
		return new(big.Rat).SetFloat64(v).Cmp(bound)
	}
	return 0
}

func typeName(v any) string {
	switch v.(type) {
	case nil:
		return "null"
	case bool:
		return "boolean"
	case string:
		return "string"
	case []any:
		return "array"
	case object:
		return "object"
	}
	return "number"
}
