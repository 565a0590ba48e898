package agent_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucptest"
)

// A node is one schema, read without the package's own types.
type node map[string]any

func (n node) members() map[string]node {
	members := map[string]node{}
	properties, _ := n["properties"].(map[string]any)
	for name, member := range properties {
		members[name] = member.(map[string]any)
	}
	return members
}

func (n node) optional() (names []string) {
	required, _ := n["required"].([]any)
	for name := range n.members() {
		if !slices.Contains(required, any(name)) {
			names = append(names, name)
		}
	}
	return names
}

func (n node) walk(depth int, visit func(n node, depth int)) {
	visit(n, depth)
	for _, member := range n.members() {
		member.walk(depth+1, visit)
	}
	if items, ok := n["items"].(map[string]any); ok {
		node(items).walk(depth+1, visit)
	}
	choices, _ := n["anyOf"].([]any)
	for _, choice := range choices {
		node(choice.(map[string]any)).walk(depth, visit)
	}
}

func fullBackend(t *testing.T) *backend {
	return newBackend(t, 100_00, []ucptest.Option{ucptest.WithPaymentTerms()}, nil)
}

// eachNode checks the keywords and the tools' names, and gives the rest to visit.
func eachNode(t *testing.T, d agent.Dialect, keywords []string, visit func(tool string, n node, depth int)) {
	t.Helper()
	tools := fullBackend(t).tools().ToolsFor(d)
	if len(tools) != 16 {
		t.Fatalf("got %d tools, want all 16", len(tools))
	}
	for _, tool := range tools {
		if !regexp.MustCompile(`^[A-Za-z_]\w{0,63}$`).MatchString(tool.Name) || len(tool.Description) > 1024 {
			t.Errorf("%s: the name or the description is not one that all vendors take", tool.Name)
		}
		if tool.InputSchema == nil && d == agent.Gemini {
			continue
		}
		var root node
		testkit.Must(0, json.Unmarshal(tool.InputSchema, &root))(t)
		if root["type"] != "object" && root["type"] != "OBJECT" {
			t.Errorf("%s: the root is %v, want an object", tool.Name, root["type"])
		}
		root.walk(1, func(n node, depth int) {
			for keyword := range maps.Keys(n) {
				if !slices.Contains(keywords, keyword) {
					t.Errorf("%s has the keyword %s", tool.Name, keyword)
				}
			}
			if n["type"] == nil && n["anyOf"] == nil {
				t.Errorf("%s has a schema with no type", tool.Name)
			}
			visit(tool.Name, n, depth)
		})
	}
}

// The rules of "Supported schemas", in OpenAI's guide to structured outputs. Fine-tuned
// models take no bounds, and older ones only five levels.
func TestOpenAIStrictMode(t *testing.T) {
	keywords := []string{"type", "description", "properties", "required", "additionalProperties", "items", "enum", "anyOf"}
	eachNode(t, agent.OpenAI, keywords, func(tool string, n node, depth int) {
		if depth > 5 {
			t.Errorf("%s is %d levels deep", tool, depth)
		}
		if n["type"] != "object" {
			return
		}
		if n["additionalProperties"] != false || n["properties"] == nil || n["required"] == nil || n.optional() != nil {
			t.Errorf("%s: got %v, want a closed object that requires every member", tool, n)
		}
	})
}

// The keywords are those that anthropic-sdk-go keeps in a strict schema. The
// limits are for all strict tools of a request together.
func TestAnthropicStrictMode(t *testing.T) {
	keywords := []string{"type", "description", "title", "properties", "required", "additionalProperties", "items", "enum", "const", "anyOf"}
	optional, unions := 0, 0
	eachNode(t, agent.Anthropic, keywords, func(tool string, n node, _ int) {
		optional += len(n.optional())
		if _, isList := n["type"].([]any); isList || n["anyOf"] != nil {
			unions++
		}
		if n["type"] == "object" && n["additionalProperties"] != false {
			t.Errorf("%s has an object that is not closed", tool)
		}
	})
	if optional > 24 || unions > 16 {
		t.Errorf("got %d optional members and %d unions, want at most 24 and 16", optional, unions)
	}
}

// The keywords and types are among those of genai.Schema, in Google's Go SDK.
func TestGeminiFunctionDeclarations(t *testing.T) {
	keywords := []string{"type", "description", "nullable", "format", "properties", "required", "items", "enum"}
	eachNode(t, agent.Gemini, keywords, func(tool string, n node, _ int) {
		if !slices.Contains([]any{"STRING", "NUMBER", "INTEGER", "BOOLEAN", "ARRAY", "OBJECT"}, n["type"]) {
			t.Errorf("%s has the type %v", tool, n["type"])
		}
		if n["type"] == "OBJECT" && len(n.members()) == 0 || n["type"] == "ARRAY" && n["items"] == nil {
			t.Errorf("%s: got %v, want an object with members or an array with items", tool, n)
		}
	})
}

func TestCallTakesWhatADialectMakesAModelWrite(t *testing.T) {
	type call struct{ tool, arguments string }
	for d, calls := range map[agent.Dialect][]call{
		agent.OpenAI: {
			{"start_checkout", `{"shop":"shop_1","cart":null,"items":[{"id":"mug","quantity":1}]}`},
			{"update_checkout", `{"checkout":"checkout_1","items":null,"buyer":{"email":null,"first_name":"Test","last_name":null,"phone_number":null}}`},
			{"set_delivery", `{"checkout":"checkout_1","pickup":null,"address":{"street_address":"2 Other Road","address_country":"US","extended_address":null,
				"address_locality":null,"address_region":null,"postal_code":null,"first_name":null,"last_name":null,"phone_number":null}}`},
		},
		agent.Anthropic: {
			{"start_checkout", `{"shop":"shop_1","items":[{"id":"mug","quantity":1}]}`},
			{"update_checkout", `{"checkout":"checkout_1","buyer":{"email":"","first_name":"Test","last_name":"","phone_number":""}}`},
			{"set_delivery", `{"checkout":"checkout_1","address":{"street_address":"2 Other Road","address_country":"US","extended_address":"",
				"address_locality":"","address_region":"","postal_code":"","first_name":"","last_name":"","phone_number":""}}`},
		},
	} {
		b := fullBackend(t)
		tools := b.tools().ToolsFor(d)
		var last agent.Result
		for _, c := range calls {
			schema := tools[slices.IndexFunc(tools, func(t agent.Tool) bool { return t.Name == c.tool })].InputSchema
			compiler := jsonschema.NewCompiler()
			testkit.Must(0, compiler.AddResource("urn:tool", testkit.Must(jsonschema.UnmarshalJSON(bytes.NewReader(schema)))(t)))(t)
			testkit.Must(0, compiler.MustCompile("urn:tool").Validate(testkit.Must(jsonschema.UnmarshalJSON(bytes.NewReader([]byte(c.arguments))))(t)))(t)
			last = b.call(c.tool, c.arguments, "call request_purchase")
		}
		co := last.Checkout
		got := []string{co.Buyer.Email, co.Buyer.FirstName, co.Terms().Deliveries[0].Destination.Address.StreetAddress}
		if diff := cmp.Diff([]string{"buyer@example.com", "Test", "2 Other Road"}, got); diff != "" {
			t.Errorf("dialect %d (-want +got):\n%s", d, diff)
		}
	}
}
