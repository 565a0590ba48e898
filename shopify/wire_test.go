package shopify_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
)

const scriptedSecret = "the-clients-secret"

// A script answers for every host, where a test needs replies that the
// marketplace would never give.
type script struct {
	profile []byte
	token   http.HandlerFunc
	// tool returns the JSON-RPC reply, whose id is then set.
	tool func(name string, arguments json.RawMessage) (status int, reply string)

	mu       sync.Mutex
	requests []*http.Request
}

func (s *script) RoundTrip(r *http.Request) (*http.Response, error) {
	s.mu.Lock()
	s.requests = append(s.requests, r)
	s.mu.Unlock()
	w := httptest.NewRecorder()
	w.Header().Set("Content-Type", "application/json")
	switch {
	case r.URL.Host == apiHost && r.URL.Path == "/auth/access_token":
		s.token(w, r)
	case r.Method == http.MethodGet && strings.HasSuffix(r.URL.Path, "/.well-known/ucp"):
		_, _ = w.Write(s.profile)
	case r.Method == http.MethodPost:
		s.call(w, r)
	default:
		w.WriteHeader(http.StatusNotFound)
	}
	return w.Result(), r.Context().Err()
}

func (s *script) call(w http.ResponseWriter, r *http.Request) {
	var request struct {
		ID     json.RawMessage
		Params struct {
			Name      string
			Arguments json.RawMessage
		}
	}
	body, _ := io.ReadAll(r.Body)
	_ = json.Unmarshal(body, &request)
	status, text := http.StatusOK, `{"result":{"structuredContent":{"products":[]}}}`
	if s.tool != nil {
		status, text = s.tool(request.Params.Name, request.Params.Arguments)
	}
	var reply map[string]json.RawMessage
	_ = json.NewDecoder(bytes.NewBufferString(text)).Decode(&reply)
	reply["id"] = request.ID
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(reply)
}

func (s *script) to(host string) (list []*http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.requests {
		if r.URL.Host == host && r.Method == http.MethodPost {
			list = append(list, r)
		}
	}
	return list
}

func (s *script) client(t *testing.T) *shopify.Client {
	t.Helper()
	if s.profile == nil {
		s.profile = profileWith("mcp", "https://catalog.shopify.com/api/ucp/mcp")
	}
	if s.token == nil {
		s.token = answering(http.StatusOK, `{"access_token":"the-token","token_type":"bearer"}`)
	}
	platform := must(negotiate.NewPlatform(shopify.Configure(negotiate.Config{
		ProfileURL: "https://platform.example/ucp", Validation: negotiate.ValidateOff,
		Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return s }},
	})))(t)
	cfg := shopify.Config{Platform: platform, ClientID: "client", ClientSecret: ucp.NewSecret(scriptedSecret), OrderDelay: -1, CatalogRate: -1}
	return must(shopify.NewClient(cfg))(t)
}

func answering(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

// profileWith returns a profile whose shopping service is at an endpoint.
// services are further members of ucp.services, each after a comma.
func profileWith(transport, endpoint string, services ...string) []byte {
	const schemas = "https://ucp.dev/2026-08-25/schemas/"
	quoted, _ := json.Marshal(endpoint)
	return fmt.Appendf(nil, `{"ucp":{"version":"2026-08-25",
		"services":{"dev.ucp.shopping":[{"version":"2026-08-25","transport":%q,"endpoint":%s}]%s},
		"capabilities":{
			"dev.ucp.shopping.catalog.search":[{"version":"2026-08-25","schema":"%[4]sshopping/catalog_search.json"}],
			"dev.ucp.shopping.catalog.lookup":[{"version":"2026-08-25","schema":"%[4]sshopping/catalog_lookup.json"}],
			"dev.ucp.common.ask":[{"version":"2026-08-25","schema":"%[4]scommon/ask.json"}]},
		"payment_handlers":{}}}`, transport, quoted, strings.Join(services, ""), schemas)
}
