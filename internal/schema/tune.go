package schema

import (
	"errors"
	"math"
	"net/url"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/santhosh-tekuri/jsonschema/v6"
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
		// It also makes an exact fraction of each number to see if it is whole.
		if s.Types != nil && s.Format == nil && slices.Equal(s.Types.ToStrings(), []string{"integer"}) {
			s.Types, s.Format = nil, integer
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

var errNotInteger = errors.New("not an integer")

// integer stands in for the type, for values that came from parse.
var integer = &jsonschema.Format{Name: "integer", Validate: func(v any) error {
	switch v := v.(type) {
	case int64:
		return nil
	case float64:
		if v == math.Trunc(v) {
			return nil
		}
	}
	return errNotInteger
}}
