package market

import (
	"encoding/json"
	"maps"
	"path/filepath"
	"slices"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
)

// fullest returns a value that has every member of a schema.
func fullest(schema obj) any {
	switch schema["type"] {
	case "object":
		value := obj{}
		properties, _ := schema["properties"].(obj)
		for name, member := range properties {
			value[name] = fullest(member.(obj))
		}
		return value
	case "array":
		return []any{fullest(schema["items"].(obj))}
	case "integer":
		return 1
	case "boolean":
		return true
	}
	if example, special := map[any]string{"uri": "https://agent.example/p.json", "email": "a@example.com"}[schema["format"]]; special {
		return example
	}
	return "com.example"
}

// mutants returns each value that differs from this one in one place.
func mutants(value any) []any {
	all := []any{nil, "no Thing", 0, -1, 1.5, 1000, false, []any{}, obj{}}
	switch value := value.(type) {
	case []any:
		all = append(all, slices.Repeat(value, 10), slices.Repeat(value, 11))
		for _, element := range mutants(value[0]) {
			all = append(all, []any{element})
		}
	case obj:
		all = append(all, with(value, obj{"unknown": 1}))
		for name, member := range value {
			without := maps.Clone(value)
			delete(without, name)
			all = append(all, without)
			for _, changed := range mutants(member) {
				all = append(all, with(value, obj{name: changed}))
			}
		}
	}
	return all
}

// Arguments must pass our check exactly if they fit that tool's schema in every capture.
func TestConformanceArguments(t *testing.T) {
	captured, examples := map[string][]*jsonschema.Schema{}, map[string]map[string]any{}
	for _, file := range fixtures.Glob(t, "data/captures/shopify-mcp-tools-list*.json") {
		type tools []struct {
			Name        string
			InputSchema obj
		}
		var list struct {
			Tools  tools
			Result struct{ Tools tools }
		}
		if err := json.Unmarshal(fixtures.Read(t, file), &list); err != nil {
			t.Fatal(err)
		}
		for _, theirs := range append(list.Tools, list.Result.Tools...) {
			compiler, url := jsonschema.NewCompiler(), "urn:"+filepath.Base(file)
			compiler.AssertFormat()
			if err := compiler.AddResource(url, theirs.InputSchema); err != nil {
				t.Fatal(err)
			}
			captured[theirs.Name] = append(captured[theirs.Name], compiler.MustCompile(url))
			example := fullest(theirs.InputSchema)
			examples[theirs.Name] = with(obj{string(encode(example)): example}, examples[theirs.Name])
		}
	}
	if got, want := len(toolsOfShops), len(captured); got != want {
		t.Fatalf("got %d tools, want %d", got, want)
	}
	verdicts := map[bool]int{}
	for _, ours := range toolsOfShops {
		for _, example := range examples[ours.Name] {
			for _, arguments := range append(mutants(example), example) {
				want := !slices.ContainsFunc(captured[ours.Name], func(s *jsonschema.Schema) bool { return s.Validate(arguments) != nil })
				if why := ours.check(encode(arguments)); (why == "") != want {
					t.Fatalf("%s %s: got complaint %q, want valid = %t", ours.Name, encode(arguments), why, want)
				}
				verdicts[want]++
			}
		}
	}
	t.Logf("agreed on %d valid and %d invalid arguments", verdicts[true], verdicts[false])
	if verdicts[true] == 0 || verdicts[false] == 0 {
		t.Errorf("got verdicts %v, want some of each", verdicts)
	}
}
