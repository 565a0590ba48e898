package jsonpath

import (
	"errors"
	"fmt"
	"slices"

	"github.com/theory/jsonpath/spec"

	"github.com/ucpkit/ucpkit/ucp"
)

// maxTargets bounds the paths that one call evaluates.
const maxTargets = 2000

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
	scores, best, targets := make([]int, len(policies)), map[string]int{}, 0
	for i, p := range policies {
		if targets += len(p.AppliesTo); targets > maxTargets {
			return nil, fmt.Errorf("the policies have more than %d targets", maxTargets)
		}
		if scores[i], err = score(document, p.AppliesTo, node); err != nil {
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

// score orders (depth, precision) as one number, and is 0 if nothing covers the node.
func score(document any, targets []string, node spec.NormalizedPath) (best int, _ error) {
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
		for _, match := range parsed.SelectLocated(document) {
			if depth := len(match.Path); depth <= len(node) && slices.Equal(match.Path, node[:depth]) {
				best = max(best, 2*depth+precision)
			}
		}
	}
	return best, nil
}
