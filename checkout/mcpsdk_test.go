package checkout_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// pinned connects to an endpoint that has no profile of its own.
func pinned(tb testing.TB, transport ucp.Transport, url string) *negotiate.Business {
	tb.Helper()
	return pinnedWith(tb, negotiate.Config{}, transport, url)
}

func pinnedWith(tb testing.TB, cfg negotiate.Config, transport ucp.Transport, url string) *negotiate.Business {
	tb.Helper()
	cfg.Validation = negotiate.ValidateOff
	profile := fmt.Appendf(nil, `{"ucp":{"version":"2026-08-25",
		"capabilities":{"dev.ucp.shopping.checkout":[{"version":"2026-08-25"}],"dev.ucp.shopping.affiliate_attribution":[{"version":"2026-08-25"}]},
		"services":{"dev.ucp.shopping":[{"version":"2026-08-25","transport":%q,"endpoint":%q}]}}}`, transport, url)
	platform := testkit.Platform(tb, cfg)
	return testkit.Must(platform.Connect(tb.Context(), url, negotiate.WithProfile(profile)))(tb)
}

func TestOfficialMCPServer(t *testing.T) {
	for _, opts := range []mcp.StreamableHTTPOptions{{}, {JSONResponse: true}, {Stateless: true}, {Stateless: true, JSONResponse: true}} {
		t.Run(fmt.Sprintf("stateless=%t,json=%t", opts.Stateless, opts.JSONResponse), func(t *testing.T) {
			type arguments struct {
				ID       string         `json:"id,omitempty"`
				Meta     map[string]any `json:"meta"`
				Checkout map[string]any `json:"checkout,omitempty"`
			}
			var orders atomic.Int32
			server := mcp.NewServer(&mcp.Implementation{Name: "shop", Version: "1"}, nil)
			for _, name := range []string{"create_checkout", "get_checkout", "complete_checkout"} {
				mcp.AddTool(server, &mcp.Tool{Name: name}, func(_ context.Context, _ *mcp.CallToolRequest, in arguments) (*mcp.CallToolResult, any, error) {
					if in.Meta["ucp-agent"] == nil {
						return nil, nil, fmt.Errorf("no profile in %v", in.Meta)
					}
					if name == "complete_checkout" {
						orders.Add(1)
						return nil, json.RawMessage(`{"id":"c","status":"completed","order":{"id":"o"}}`), nil
					}
					return nil, json.RawMessage("{" + minimal + "}"), nil
				})
			}
			peer := httptest.NewServer(mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, &opts))
			defer peer.Close()
			closeSessions := func() {
				for s := range server.Sessions() {
					_ = s.Close()
				}
			}
			defer closeSessions()

			client := checkout.NewClient(pinned(t, ucp.TransportMCP, peer.URL))
			co := create(t, client, "mug")
			closeSessions() // the server forgets us before the completion
			co = testkit.Must(client.Complete(t.Context(), co, pay("t"), checkout.WithoutRecheck()))(t)
			if co.Order.ID != "o" || orders.Load() != 1 {
				t.Errorf("order %v, placed %d times", co.Order, orders.Load())
			}
			if _, err := client.Cancel(t.Context(), "c"); err == nil {
				t.Error("a tool that does not exist succeeded")
			}
		})
	}
}
