package jsonpath

import (
	"errors"
	"fmt"
	"slices"

	"github.com/theory/jsonpath/spec"

	"github.com/ucpkit/ucpkit/ucp"
)

// A filter reads the value that it tests, so many filters over one large value
// would multiply. Together they may read this much, and the document this often.
const (
	baseReading = 1 << 20
	maxReadings = 16
)

// Governing returns, for each type, the policies that govern the node at path:
// the deepest target wins, and then a singular one. A tie returns both.
func Governing(resource any, policies []ucp.Policy, path string) ([]ucp.Policy, error) {
	parsed, err := Parse(path)
	if err != nil {
		return nil, err
	}
	node, ok := Singular(parsed)
	if !ok {
		return nil, errors.New("the path must name one node, such as $.line_items[0]")
	}
	document, err := Document(resource)
	if err != nil {
		return nil, err
	}
	trail := newTrail(document, node)
	scores, best := make([]int, len(policies)), map[string]int{}
	for i, p := range policies {
		if scores[i], err = trail.score(p.AppliesTo); err != nil {
			return nil, fmt.Errorf("policies[%d]: %w", i, err) // skipping it could show the wrong terms
		}
		best[p.Type] = max(best[p.Type], scores[i])
	}
	var governing []ucp.Policy
	for i, p := range policies {
		if scores[i] > 0 && scores[i] == best[p.Type] {
			governing = append(governing, p)
		}
	}
	return governing, nil
}

// A trail is the way from the root to one node. Only what lies on it can cover
// the node, so a target is tested against it and not against the document.
type trail struct {
	node    spec.NormalizedPath
	values  []any // the root first; it ends early if the node is absent
	weights []int // of values
	budget  int   // the weight that filters may yet read
}

func newTrail(document any, node spec.NormalizedPath) *trail {
	t := &trail{node: node, values: []any{document}, weights: []int{weigh(document)}}
	t.budget = baseReading + maxReadings*t.weights[0]
	for i, step := range node {
		found := step.(spec.Selector).Select(t.values[i], document)
		if len(found) == 0 {
			break
		}
		t.values, t.weights = append(t.values, found[0]), append(t.weights, weigh(found[0]))
	}
	return t
}

// score orders (depth, precision) as one number, and is 0 if nothing covers the node.
func (t *trail) score(targets []string) (best int, _ error) {
	if targets == nil {
		targets = []string{"$"}
	}
	for _, target := range targets {
		parsed, err := Parse(target)
		if err != nil {
			return 0, err
		}
		precision := 1
		if parsed.Query().Singular() != nil {
			precision = 2
		}
		if segments := parsed.Query().Segments(); t.covers(segments) {
			best = max(best, 2*len(segments)+precision)
		}
		if t.budget < 0 {
			return 0, errors.New("the policies' filters are too costly to evaluate")
		}
	}
	return best, nil
}

func (t *trail) covers(segments []*spec.Segment) bool {
	if len(segments) >= len(t.values) {
		return false
	}
	for depth, segment := range segments {
		if !slices.ContainsFunc(segment.Selectors(), func(s spec.Selector) bool { return t.follows(s, depth) }) {
			return false
		}
	}
	return true
}

// follows reports whether a selector takes the trail's step at that depth.
func (t *trail) follows(selector spec.Selector, depth int) bool {
	list, inList := t.values[depth].([]any)
	index, _ := t.node[depth].(spec.Index)
	at := int(index)
	switch s := selector.(type) {
	case spec.WildcardSelector:
		return true
	case spec.Name:
		return t.node[depth] == s
	case spec.Index:
		return inList && (int(s) == at || int(s)+len(list) == at)
	case spec.SliceSelector:
		lower, upper := s.Bounds(len(list))
		if s.Step() > 0 {
			return lower <= at && at < upper && (at-lower)%s.Step() == 0
		}
		return s.Step() < 0 && lower < at && at <= upper && (upper-at)%s.Step() == 0
	case *spec.FilterSelector:
		t.budget -= t.weights[depth+1]
		return s.Eval(t.values[depth+1], t.values[0])
	}
	return false
}

// weigh returns about how many values a value holds, a long string counting as several.
func weigh(v any) int {
	n := 1
	switch v := v.(type) {
	case string:
		n += len(v) / 16
	case []any:
		for _, element := range v {
			n += weigh(element)
		}
	case map[string]any:
		for _, member := range v {
			n += weigh(member)
		}
	}
	return n
}
