package bench

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// compare runs two ways of getting a checkout's lines, and checks that both do.
func compare(b *testing.B, lines int, baseline, ucpkit func() (int, error)) {
	for _, side := range []struct {
		name string
		run  func() (int, error)
	}{{"baseline", baseline}, {"ucpkit", ucpkit}} {
		b.Run(fmt.Sprint(lines, "/", side.name), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if got, err := side.run(); err != nil || got != lines {
					b.Fatal(got, err)
				}
			}
		})
	}
}

func decodePlain(data []byte) (int, error) {
	var co plainCheckout
	err := json.Unmarshal(data, &co)
	return len(co.LineItems), err
}

// A shop answers REST, MCP and discovery with bytes made beforehand, so that
// the server adds little to either side.
type shop struct {
	replies [][]byte // taken in turn
	chunked bool     // they have no Content-Length
}

func (sh shop) serve(tb testing.TB) (s *httptest.Server, requests *atomic.Int64) {
	requests = new(atomic.Int64)
	write := func(w http.ResponseWriter, parts ...[]byte) {
		size := 0
		for _, p := range parts {
			size += len(p)
		}
		w.Header().Set("Content-Type", "application/json")
		if !sh.chunked {
			w.Header().Set("Content-Length", strconv.Itoa(size))
		}
		for _, p := range parts {
			_, _ = w.Write(p)
		}
	}
	s = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		document := sh.replies[int(requests.Add(1))%len(sh.replies)]
		var call struct {
			ID     json.RawMessage
			Method string
		}
		if r.Method == http.MethodPost {
			_ = json.NewDecoder(r.Body).Decode(&call)
		}
		head := func() []byte { return fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%s,`, call.ID) }
		switch {
		case r.URL.Path == "/.well-known/ucp":
			write(w, profile("http://"+r.Host))
		case r.URL.Path != "/mcp":
			write(w, document)
		case call.ID == nil:
			w.WriteHeader(http.StatusAccepted)
		case call.Method == "initialize":
			write(w, head(), []byte(`"result":{"protocolVersion":"2025-06-18","capabilities":{"tools":{}},"serverInfo":{"name":"s","version":"1"}}}`))
		case call.Method == "tools/call":
			write(w, head(), []byte(`"result":{"content":[],"structuredContent":`), document, []byte(`}}`))
		default:
			write(w, head(), []byte(`"error":{"code":-32601,"message":"no"}}`))
		}
	}))
	tb.Cleanup(s.Close)
	return s, requests
}

func (sh shop) connect(tb testing.TB, cfg negotiate.Config, transport ucp.Transport) (*checkout.Client, string) {
	s, _ := sh.serve(tb)
	s.Start()
	platform := testkit.Platform(tb, cfg)
	return checkout.NewClient(testkit.Must(platform.Connect(tb.Context(), s.URL, negotiate.WithTransport(transport)))(tb)), s.URL
}

func linesOf(co *checkout.Checkout, err error) (int, error) {
	if err != nil {
		return 0, err
	}
	return len(co.LineItems), nil
}

func get(url string) ([]byte, error) {
	resp, err := http.Get(url)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	return io.ReadAll(resp.Body)
}

func BenchmarkDecode(b *testing.B) {
	for _, lines := range sizes {
		document := payload(lines)
		client, _ := shop{replies: [][]byte{document}}.connect(b, unvalidated, ucp.TransportREST)
		compare(b, lines, func() (int, error) { return decodePlain(document) },
			func() (int, error) { return linesOf(client.Decode(b.Context(), document)) })
	}
}

// compareGet also fails on a warning, which could mean that a reply went unchecked.
func compareGet(b *testing.B, lines int, cfg negotiate.Config, chunked bool) {
	client, url := shop{payloads(lines), chunked}.connect(b, cfg, ucp.TransportREST)
	ours := func() (int, error) {
		co, err := client.Get(b.Context(), "c")
		if err == nil && co.Response.Warnings != nil {
			err = fmt.Errorf("got warnings %v, want none", co.Response.Warnings)
		}
		return linesOf(co, err)
	}
	testkit.Must(ours())(b) // compiles the schemas
	compare(b, lines, func() (int, error) {
		body, err := get(url + "/checkout-sessions/c")
		if err != nil {
			return 0, err
		}
		return decodePlain(body)
	}, ours)
}

// BenchmarkGetDefault checks each reply against the published schemas.
func BenchmarkGetDefault(b *testing.B) {
	for _, lines := range sizes {
		compareGet(b, lines, negotiate.Config{SchemaMirror: fixtures.Schemas(b)}, false)
	}
}

func BenchmarkGetUnvalidated(b *testing.B) {
	for _, lines := range sizes {
		compareGet(b, lines, unvalidated, false)
	}
}

func BenchmarkGetChunked(b *testing.B) {
	for _, lines := range sizes {
		compareGet(b, lines, unvalidated, true)
	}
}

func BenchmarkGetMCP(b *testing.B) {
	for _, lines := range sizes {
		client, url := shop{replies: payloads(lines)}.connect(b, unvalidated, ucp.TransportMCP)
		transport := &mcp.StreamableClientTransport{Endpoint: url + "/mcp", DisableStandaloneSSE: true}
		session := testkit.Must(mcp.NewClient(&mcp.Implementation{Name: "c", Version: "1"}, nil).Connect(b.Context(), transport, nil))(b)
		compare(b, lines, func() (int, error) {
			result, err := session.CallTool(b.Context(), &mcp.CallToolParams{Name: "get_checkout", Arguments: map[string]any{
				"id": "c", "meta": map[string]any{"ucp-agent": map[string]any{"profile": "https://agent.example/ucp/2026-08-25.json"}},
			}})
			if err != nil {
				return 0, err
			}
			data, err := json.Marshal(result.StructuredContent)
			if err != nil {
				return 0, err
			}
			return decodePlain(data)
		}, func() (int, error) { return linesOf(client.Get(b.Context(), "c")) })
		_ = session.Close()
	}
}

func BenchmarkConnect(b *testing.B) {
	s, requests := shop{replies: [][]byte{[]byte("{}")}}.serve(b)
	s.Start()
	platform := testkit.Platform(b, negotiate.Config{})
	testkit.Must(platform.Connect(b.Context(), s.URL))(b)
	b.Run("baseline", func(b *testing.B) {
		for b.Loop() {
			testkit.Must(get(s.URL))(b)
		}
	})
	b.Run("ucpkit", func(b *testing.B) {
		b.ReportAllocs()
		before := requests.Load()
		for b.Loop() {
			if _, err := platform.Connect(b.Context(), s.URL); err != nil {
				b.Fatal(err)
			}
		}
		if requests.Load() != before {
			b.Fatal("a cached business was fetched")
		}
	})
}
