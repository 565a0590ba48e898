package ucptest_test

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func start(t *testing.T, opts ...ucptest.Option) *ucptest.Business {
	b := ucptest.NewBusiness(opts...)
	t.Cleanup(b.Close)
	return b
}

func post(t *testing.T, b *ucptest.Business, v ucp.Version, method, params string) []byte {
	t.Helper()
	body := `{"jsonrpc":"2.0","id":1,"method":"` + method + `","params":` + params + `}`
	request := testkit.Must(http.NewRequestWithContext(t.Context(), http.MethodPost, b.URL+"/"+string(v)+"/mcp", strings.NewReader(body)))(t)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	return testkit.Must(io.ReadAll(response.Body))(t)
}

// inputSchemas lists the tools with no handshake, as Shopify's client does.
func inputSchemas(t *testing.T, b *ucptest.Business, v ucp.Version) map[string]*jsonschema.Schema {
	t.Helper()
	var reply struct {
		Result struct {
			Tools []struct {
				Name, Description string
				InputSchema       any
			}
		}
	}
	if err := json.Unmarshal(post(t, b, v, "tools/list", `{"arguments":{"meta":{}}}`), &reply); err != nil {
		t.Fatal(err)
	}
	schemas, compiler := map[string]*jsonschema.Schema{}, jsonschema.NewCompiler()
	for _, tool := range reply.Result.Tools {
		if tool.Description == "" {
			t.Errorf("%s has no description", tool.Name)
		}
		if err := compiler.AddResource("urn:"+tool.Name, tool.InputSchema); err != nil {
			t.Fatal(err)
		}
		schemas[tool.Name] = testkit.Must(compiler.Compile("urn:" + tool.Name))(t)
	}
	return schemas
}

func TestOfficialMCPClientBuysOverTLS(t *testing.T) {
	for name, style := range map[string]ucptest.MCPStyle{"plain": {}, "session and stream": {Handshake: true, EventStream: true}} {
		t.Run(name, func(t *testing.T) {
			b := start(t, ucptest.WithTLS(), ucptest.WithMCPStyle(style))
			roots := x509.NewCertPool()
			roots.AddCert(b.Certificate())
			client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS13}}}
			defer client.CloseIdleConnections()
			transport := &mcp.StreamableClientTransport{Endpoint: b.URL + "/2026-08-25/mcp", HTTPClient: client}
			session := testkit.Must(mcp.NewClient(&mcp.Implementation{Name: "test", Version: "1"}, nil).Connect(t.Context(), transport, nil))(t)
			defer session.Close()

			if err := session.Ping(t.Context(), nil); err != nil {
				t.Errorf("ping: %v", err)
			}
			tools := testkit.Must(session.ListTools(t.Context(), nil))(t).Tools
			if !slices.ContainsFunc(tools, func(tool *mcp.Tool) bool { return tool.Name == "complete_checkout" }) {
				t.Errorf("got %d tools, want complete_checkout among them", len(tools))
			}
			call := func(tool, arguments string) string {
				meta := `{"meta":{"ucp-agent":{"profile":"` + b.GuestProfileURL(ucp.Version20260825) + `"},"idempotency-key":"` + tool + `"},`
				result := testkit.Must(session.CallTool(t.Context(), &mcp.CallToolParams{Name: tool, Arguments: json.RawMessage(meta + arguments + "}")}))(t)
				id, _ := result.StructuredContent.(map[string]any)["id"].(string)
				return id
			}
			id := call("create_checkout", `"checkout":{"line_items":[{"item":{"id":"guide"},"quantity":1}],"buyer":{"email":"buyer@example.com"}}`)
			call("complete_checkout", `"id":"`+id+`","checkout":{"payment":{"instruments":[
				{"id":"1","handler_id":"ucptest_pay","type":"card","selected":true,"credential":{"type":"token","token":"success_token"}}]}}`)
			if got := len(b.Charges()); got != 1 {
				t.Errorf("got %d charges, want 1", got)
			}
		})
	}
}

func TestMCPAnswers(t *testing.T) {
	b := start(t)
	for _, c := range []struct{ method, params, want string }{
		{"initialize", `{"protocolVersion":"2025-06-18"}`, `"protocolVersion":"2025-06-18"`},
		{"initialize", `{"protocolVersion":"1999-01-01"}`, `"protocolVersion":"2025-11-25"`},
		{"tools/list", `{"cursor":"x"}`, `"code":-32602`},
		{"tools/call", `{"name":"nap"}`, `"code":-32602,"message":"Unknown tool: nap"`},
		{"prompts/list", `{}`, `"code":-32601`},
	} {
		if got := string(post(t, b, ucp.Version20260825, c.method, c.params)); !strings.Contains(got, c.want) {
			t.Errorf("%s %s: got %s, want %s", c.method, c.params, got, c.want)
		}
	}
}

func TestToolsFollowTheProfile(t *testing.T) {
	b := start(t, ucptest.WithVersion(ucp.Version20260825, ucp.Version20260123), ucptest.WithoutCapabilities(ucp.CapabilityOrder, ucp.CapabilityDiscount))
	august, january := inputSchemas(t, b, ucp.Version20260825), inputSchemas(t, b, ucp.Version20260123)
	if august["get_order"] != nil {
		t.Error("get_order is listed, without its capability")
	}
	if january["search_catalog"] != nil {
		t.Error("search_catalog is listed in January, which has no catalog")
	}
	if august["create_checkout"].Properties["checkout"].Properties["discounts"] != nil {
		t.Error("create_checkout takes discounts, without their capability")
	}
}

func TestInputSchemasRefuseWhatTheBusinessDoes(t *testing.T) {
	b := start(t)
	schemas := inputSchemas(t, b, ucp.Version20260825)
	meta := `{"meta":{"ucp-agent":{"profile":"` + b.GuestProfileURL(ucp.Version20260825) + `"}},`
	for tool, arguments := range map[string]string{
		"create_cart":      `"cart":{"line_items":[{"item":{"id":"mug"},"quantity":0}]}}`,
		"create_checkout":  `"checkout":{}}`,
		"cancel_checkout":  `"id":"x"}`,
		"lookup_catalog":   `"catalog":{"ids":[]}}`,
		"search_locations": `"location":{"serves":{}}}`,
		"ask_business":     `"ask":{}}`,
	} {
		if schemas[tool].Validate(testkit.Must(jsonschema.UnmarshalJSON(strings.NewReader(meta+arguments)))(t)) == nil {
			t.Errorf("the schema of %s allows %s", tool, arguments)
		}
		if got := post(t, b, ucp.Version20260825, "tools/call", `{"name":"`+tool+`","arguments":`+meta+arguments+`}`); !bytes.Contains(got, []byte("invalid_request")) {
			t.Errorf("%s: got %s, want invalid_request", tool, got)
		}
	}
}

func TestInputSchemasAllowAPurchase(t *testing.T) {
	for _, v := range ucp.Versions() {
		if v == ucp.Version20260111 {
			continue // it has methods, not tools
		}
		t.Run(string(v), func(t *testing.T) {
			shop, b := testkit.Shop(t, negotiate.Config{}, ucptest.WithVersion(v), ucptest.WithTransports(ucp.TransportMCP))
			client, address := checkout.NewClient(shop), testkit.Address()
			co := testkit.Must(client.Create(t.Context(), checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 2)}}))(t)
			plan := checkout.Plan{Buyer: &ucp.Buyer{Email: "buyer@example.com"}, Address: &address, DiscountCodes: []string{"10OFF"}}
			co = testkit.Must(client.Prepare(t.Context(), co, plan))(t).Checkout
			testkit.Must(client.Complete(t.Context(), co, checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess))}))(t)

			schemas := inputSchemas(t, b, v)
			for _, e := range b.Exchanges() {
				if !strings.HasSuffix(e.Operation, "_checkout") {
					continue
				}
				var call struct{ Params struct{ Arguments any } }
				if err := json.Unmarshal(e.Body, &call); err != nil {
					t.Fatal(err)
				}
				if err := schemas[e.Operation].Validate(call.Params.Arguments); err != nil {
					t.Errorf("%s: %v", e.Operation, err)
				}
			}
		})
	}
}

func TestConformanceToolsHaveThePublishedArguments(t *testing.T) {
	for _, file := range fixtures.Glob(t, "data/ucp.dev/2*/services/*/mcp.openrpc.json") {
		v := ucp.Version(filepath.Base(filepath.Join(file, "../../..")))
		schemas := inputSchemas(t, start(t, ucptest.WithVersion(v)), v)
		var published struct {
			Methods []struct {
				Name   string
				Params []struct {
					Name     string
					Required bool
				}
			}
		}
		if err := json.Unmarshal(fixtures.Read(t, file), &published); err != nil {
			t.Fatal(err)
		}
		for _, m := range published.Methods {
			var want []string
			for _, p := range m.Params {
				if p.Required {
					want = append(want, p.Name)
				}
			}
			if schemas[m.Name] == nil {
				t.Errorf("%s: %s is not listed", v, m.Name)
			} else if diff := cmp.Diff(want, schemas[m.Name].Required); diff != "" {
				t.Errorf("%s: the arguments of %s (-want +got):\n%s", v, m.Name, diff)
			}
		}
	}
}
