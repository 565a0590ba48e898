package schema

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/ucpkit/ucpkit/ucp"
)

// A generator writes schemas and documents from so few words that they often meet.
type generator struct{ *rand.Rand }

func (g generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g generator) schema(depth int) string {
	if depth == 0 {
		return g.pick(`true`, `false`, `{}`, `{"type": "string"}`, `{"type": "string", "format": "uri"}`, `{"format": "uri"}`,
			`{"type": "string", "maxLength": 1}`, `{"type": ["string", "null"]}`, `{"type": "integer", "minimum": 1}`, `{"maximum": 1}`,
			`{"const": "x"}`, `{"enum": ["x", "y"]}`, `{"required": ["b"]}`)
	}
	members := func() string {
		return fmt.Sprintf(`{%s"required": [%s], "properties": {"%s": %s}}`,
			g.pick(``, `"type": "object", `), g.pick(``, `"a"`, `"b"`), g.pick("a", "b"), g.schema(depth-1))
	}
	if g.IntN(4) == 0 {
		return fmt.Sprintf(`{%s"allOf": [%s, %s]}`, g.pick(``, ``, `"type": "object", `, `"type": "array", `), members(), g.pick(members(), g.schema(depth-1)))
	}
	sub := func() string { return g.schema(g.IntN(depth)) }
	tagCase := func() string {
		return fmt.Sprintf(`{"if": {%s"properties": {"a": %s}}, "then": %s%s}`,
			g.pick(`"required": ["a"], `, `"required": ["a"], `, `"required": ["b"], `, `"required": ["a"], "maxProperties": 1, `, ``),
			g.pick(`{"const": "x"}`, `{"enum": ["x", "y"]}`, `{"enum": ["x", 1]}`, `{"enum": ["x", "y"], "pattern": "y"}`),
			sub(), g.pick(``, ``, `, "else": false`))
	}
	var keywords []string
	for _, k := range []struct {
		percent int
		text    string
	}{
		{50, `"type": "object"`},
		{60, `"properties": {"a": ` + sub() + `, "b": ` + sub() + `}`},
		{40, `"allOf": [` + tagCase() + `, ` + g.pick(tagCase(), sub()) + `]`},
		{30, `"items": ` + sub()},
		{20, `"additionalProperties": ` + g.pick(`true`, sub())},
		{10, `"patternProperties": {"^[ac]": ` + sub() + `}`},
		{10, `"prefixItems": [` + sub() + `]`},
		{10, `"` + g.pick("not", "contains") + `": ` + sub()},
		{10, `"` + g.pick("oneOf", "anyOf") + `": [` + sub() + `, ` + sub() + `]`},
		{3, `"` + g.pick("unevaluatedProperties", "unevaluatedItems") + `": false`},
	} {
		if g.IntN(100) < k.percent {
			keywords = append(keywords, k.text)
		}
	}
	return "{" + strings.Join(keywords, ", ") + "}"
}

func (g generator) document(depth int) string {
	switch kind := g.IntN(6); {
	case depth == 0 || kind == 0:
		return g.pick(`"x"`, `"\u0078"`, `"y"`, `"https://shop.example/é"`, `""`, `0`, `1`, `2.0`, `1.5`, `null`, `true`)
	case kind == 1:
		return "[" + repeat(g.IntN(3), func(int) string { return g.document(depth - 1) }) + "]"
	}
	names := []string{`"a"`, `"\u0062"`, `"c"`}[g.IntN(2):]
	return "{" + repeat(g.IntN(len(names)+1), func(i int) string { return names[i] + ": " + g.document(g.IntN(depth)) }) + "}"
}

// The judge is jsonschema, with its own parser and on the schema as it was written.
func TestShortcutsChangeNoVerdict(t *testing.T) {
	g := generator{rand.New(rand.NewPCG(1, 2))}
	paths := func(violations []ucp.Violation) (list []string) {
		for _, v := range violations {
			list = append(list, v.Path)
		}
		slices.Sort(list)
		return slices.Compact(list)
	}
	var valid, all int
	for range 600 {
		text := g.schema(3)
		c := jsonschema.NewCompiler()
		c.AssertFormat()
		plain, _ := jsonschema.UnmarshalJSON(strings.NewReader(text))
		if err := c.AddResource("urn:plain", plain); err != nil {
			t.Fatal(err)
		}
		judge := c.MustCompile("urn:plain")
		parsed, _ := parse([]byte(text), 128)
		ours, err := compile(parsed.(object), []byte(text), 128)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		for range 60 {
			document := g.document(3)
			v, _ := jsonschema.UnmarshalJSON(strings.NewReader(document))
			var want []ucp.Violation
			if e, ok := errors.AsType[*jsonschema.ValidationError](judge.Validate(v)); ok {
				want = violations(e)
			} else {
				valid++
			}
			all++
			if got, err := ours.Validate([]byte(document)); err != nil || !slices.Equal(paths(got), paths(want)) {
				t.Fatalf("%s against %s: got %v and error %v, want %v", document, text, got, err, want)
			}
		}
	}
	if valid < all/5 || valid > all*4/5 {
		t.Errorf("got %d valid documents of %d, want a fair share of both kinds", valid, all)
	}
}
