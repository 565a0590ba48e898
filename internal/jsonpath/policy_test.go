package jsonpath

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/theory/jsonpath/spec"

	"github.com/ucpkit/ucpkit/ucp"
)

func TestTrailAgreesWithSelecting(t *testing.T) {
	document, err := Document(json.RawMessage(`{"l":[{"n":0},{"n":1,"s":"ab"},{"n":2},{"n":3},{"n":4}],"o":{"k":{"n":1}}}`))
	if err != nil {
		t.Fatal(err)
	}
	for _, target := range []string{
		`$`, `$.l`, `$.*`, `$.l[1]`, `$.l[-1]`, `$.l[9]`, `$.l[0,3]`, `$.l[1:4:2]`, `$.l[::-2]`, `$.l[3:0:-1]`, `$.l[::0]`, `$.l[-2:]`,
		`$.l[*].n`, `$.l[?@.n>1]`, `$.l[?match(@.s,'a.')]`, `$.o[?@.n==1]`, `$.o[0]`, `$.o[:]`, `$.l.n`,
	} {
		parsed, err := Parse(target)
		if err != nil {
			t.Fatalf("%s: %v", target, err)
		}
		for _, path := range []string{`$`, `$.l`, `$.l[0]`, `$.l[1]`, `$.l[1].n`, `$.l[2].x`, `$.l[3]`, `$.l[4]`, `$.l[9]`, `$.o.k`} {
			at, _ := Parse(path)
			node, _ := Singular(at)
			want := slices.ContainsFunc(parsed.SelectLocated(document), func(m *spec.LocatedNode) bool {
				return len(m.Path) <= len(node) && slices.Equal(m.Path, node[:len(m.Path)])
			})
			if got := newTrail(document, node).covers(parsed.Query().Segments()); got != want {
				t.Errorf("%s covers %s: got %v, want %v", target, path, got, want)
			}
		}
	}
}

func TestManyFiltersOverALargeValueAreRefused(t *testing.T) {
	document := json.RawMessage(`{"l":[` + strings.Repeat("0,", 10_000) + `0]}`)
	policies := []ucp.Policy{{AppliesTo: slices.Repeat([]string{`$[?@.x]`}, 1000)}}
	if _, err := Governing(document, policies, "$.l[0]"); err == nil {
		t.Error("got no error, want one about the cost")
	}
}

func TestCostlyPatternsAreRefused(t *testing.T) {
	for _, path := range []string{`$.l[?match(@.a,@.b)]`, `$.l[?search(@.a,'a{999}')]`, `$.l[?search(@.a,'a\u007b999}')]`} {
		if _, err := Parse(path); err == nil {
			t.Errorf("%s: got no error, want one", path)
		}
	}
}
