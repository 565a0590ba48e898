package embedded_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/embedded"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

func (f *fixture) handlerConfig(url string) embedded.HandlerConfig {
	return embedded.HandlerConfig{
		URL: url + "/embedded",
		User: func(r *http.Request) (string, error) {
			if name := r.Header.Get("Test-User"); name != "" {
				return name, nil
			}
			return "buyer", nil
		},
		Connect: func(context.Context, string) (*negotiate.Business, error) { return f.shop, nil },
		Configure: func(context.Context, string, *negotiate.Business) (embedded.PageConfig, error) {
			return embedded.PageConfig{Config: f.config(), Addresses: []ucp.Address{testkit.Address()}}, nil
		},
	}
}

// A script does what the page's script does, with each of two replicas in turn.
type script struct {
	t          *testing.T
	replicas   [2]*embedded.Handler
	turn       int
	url, token string
}

type bridgeReply struct {
	Reply   rpcReply
	Sheet   struct{ ID, Agree string }
	Outcome struct{ Title, Next string }
}

func newScript(t *testing.T, f *fixture) *script {
	cfg := f.handlerConfig("https://agent.example")
	cfg.Store, cfg.Keyring = &store.Memory{}, testkit.Must(store.NewKeyring(make([]byte, 32)))(t)
	a, b := testkit.Must(embedded.NewHandler(cfg))(t), testkit.Must(embedded.NewHandler(cfg))(t)
	s := load(t, testkit.Must(a.OpenCheckout(t.Context(), "buyer", f.shop, f.co))(t), a, b)
	s.send(request("ec.ready", allDelegations))
	return s
}

func load(t *testing.T, url string, a, b *embedded.Handler) *script {
	s := &script{t: t, replicas: [2]*embedded.Handler{a, b}, url: url}
	s.token = regexp.MustCompile(`"token":"(\w+)"`).FindStringSubmatch(s.do(http.MethodGet, nil).Body.String())[1]
	return s
}

func (s *script) do(method string, body any, headers ...string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, s.url, bytes.NewReader(testkit.Must(json.Marshal(body))(s.t))), httptest.NewRecorder()
	r.Header.Set("Page-Token", s.token)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	s.turn++
	s.replicas[s.turn%2].ServeHTTP(w, r)
	return w
}

func (s *script) post(body any) (r bridgeReply) {
	s.t.Helper()
	w := s.do(http.MethodPost, body)
	if err := json.Unmarshal(w.Body.Bytes(), &r); err != nil {
		s.t.Fatalf("HTTP %d: %s", w.Code, w.Body)
	}
	return r
}

func (s *script) send(message []byte) bridgeReply {
	s.t.Helper()
	return s.post(map[string]any{"message": string(message), "activated": true})
}

func agreeTo(r bridgeReply) any {
	return map[string]any{"answer": map[string]any{"sheet": r.Sheet.ID, "agreed": true}}
}

func TestBridgeAcrossReplicas(t *testing.T) {
	f := newFixture(t, order("guide"))
	s := newScript(t, f)
	asked := s.send(request("ec.payment.credential_request", f.params()))
	if asked.Sheet.Agree != "Pay 5.40 USD" || asked.Reply.ID != nil || f.releases() != 0 {
		t.Fatalf("before the buyer agreed: %+v", asked)
	}
	if second := s.send(request("ec.payment.credential_request", f.params())); second.Reply.code() != "not_allowed_error" || second.Sheet.ID != "" {
		t.Errorf("a second question: %+v", second)
	}
	for name, c := range map[string]struct {
		header, value string
		want          int
	}{
		"another buyer":  {"Test-User", "other", http.StatusNotFound},
		"no token":       {"Page-Token", "", http.StatusForbidden},
		"another site":   {"Sec-Fetch-Site", "same-site", http.StatusForbidden},
		"another origin": {"Origin", f.business.URL, http.StatusForbidden},
	} {
		if w := s.do(http.MethodPost, agreeTo(asked), c.header, c.value); w.Code != c.want {
			t.Errorf("%s: HTTP %d, want %d", name, w.Code, c.want)
		}
	}
	if w := s.do(http.MethodGet, nil, "Test-User", "other"); w.Code != http.StatusNotFound {
		t.Errorf("another buyer's GET: HTTP %d", w.Code)
	}
	paid := s.post(agreeTo(asked))
	if w := s.do(http.MethodPost, agreeTo(asked)); w.Code != http.StatusConflict || f.releases() != 1 {
		t.Errorf("a repeated answer: HTTP %d, and %d credentials", w.Code, f.releases())
	}
	f.onPage("pay", paid.Reply)
	if done := s.send(notification("ec.complete", `{}`)); done.Outcome.Title != "Your order is placed" {
		t.Errorf("the outcome is %+v", done.Outcome)
	}
	if page := s.do(http.MethodGet, nil).Body.String(); !strings.Contains(page, "Your order is placed") || strings.Contains(page, "ec_version") {
		t.Error("a reloaded page shows the frame, and not the outcome")
	}
}

// An answer is to the terms on the sheet, even if the total stays the same.
func TestBridgeAnswerIsBoundToItsSheet(t *testing.T) {
	req := order("mug")
	req.Fulfillment = ucp.ShipTo(testkit.Address())
	f := newFixture(t, req)
	s := newScript(t, f)
	asked := s.send(request("ec.payment.credential_request", f.params()))
	var moved rpcReply
	moved.Result.Checkout = []byte(`{"fulfillment":{"methods":[{"id":"m","type":"shipping","selected_destination_id":"d",
		"destinations":[{"id":"d","street_address":"2 Other Street","address_country":"US"}]}]}}`)
	f.onPage("address", moved)
	if r := s.post(agreeTo(asked)); r.Reply.code() != "not_allowed_error" || f.releases() != 0 {
		t.Errorf("after the address changed: %+v", r)
	}

	asked = s.send(request("ec.payment.credential_request", f.params()))
	s.send(request("ec.ready", allDelegations))
	if w := s.do(http.MethodPost, agreeTo(asked)); asked.Sheet.ID == "" || w.Code != http.StatusConflict {
		t.Errorf("after the frame reloaded: HTTP %d", w.Code)
	}
}

// A measuredStore notes the largest change to a page.
type measuredStore struct {
	store.Memory
	largest int
}

func (s *measuredStore) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	s.largest = max(s.largest, len(value))
	return s.Memory.CompareAndSwap(ctx, key, old, value, ttl)
}

func TestFrameCannotFillTheStore(t *testing.T) {
	f, measured := newFixture(t, order("guide")), &measuredStore{}
	cfg := f.handlerConfig("https://agent.example")
	cfg.Store, cfg.Keyring = measured, testkit.Must(store.NewKeyring(make([]byte, 32)))(t)
	h := testkit.Must(embedded.NewHandler(cfg))(t)
	s := load(t, testkit.Must(h.OpenCheckout(t.Context(), "buyer", f.shop, f.co))(t), h, h)
	s.send(request("ec.ready", allDelegations))
	padding := strings.Repeat("<", 30_000) // six times that once escaped

	asked := s.send(request("ec.window.open_request", `{"url":"https://a.example/","x":"`+padding+`"}`))
	if r := s.post(agreeTo(asked)).Reply; r.code() != "" || string(r.ID) != `"r1"` {
		t.Errorf("a link with a needless parameter: %+v", r)
	}
	padded := strings.Replace(f.params(), `{"checkout":{`, `{"checkout":{"x":"`+padding+`",`, 1)
	if r := s.send(request("ec.fulfillment.address_change_request", padded)); r.Reply.code() != "not_supported_error" || r.Sheet.ID != "" {
		t.Errorf("a large checkout: %+v", r)
	}
	s.send(notification("ec.error", `{"continue_url":"https://a.example/`+strings.Repeat("a", 30_000)+`","messages":[{"type":"error","content":"`+padding+`"}]}`))
	if page := s.do(http.MethodGet, nil).Body.String(); measured.largest > 16<<10 || strings.Contains(page, "ec_version") {
		t.Errorf("%d bytes were stored, or the outcome was not", measured.largest)
	}
}

func TestNextURL(t *testing.T) {
	f := newFixture(t, order("mug"))
	cfg := f.handlerConfig("https://agent.example")
	cfg.Configure = func(context.Context, string, *negotiate.Business) (page embedded.PageConfig, _ error) {
		page.NextURL = func(_ context.Context, e embedded.Event) (string, error) {
			return "/buy/" + e.Cart.LineItems[0].Item.ID, nil
		}
		return page, nil
	}
	h := testkit.Must(embedded.NewHandler(cfg))(t)
	s := load(t, testkit.Must(h.OpenCart(t.Context(), "buyer", f.shop, f.cart()))(t), h, h)
	s.send(request("ep.cart.ready", `{"delegate":[]}`))
	if done := s.send(notification("ep.cart.complete", `{}`)); done.Outcome.Next != "/buy/mug" {
		t.Errorf("the outcome is %+v", done.Outcome)
	}
}

func TestPagePolicy(t *testing.T) {
	f := newFixture(t, order("guide"))
	s := newScript(t, f)
	policy := s.do(http.MethodGet, nil).Header().Get("Content-Security-Policy")
	if !strings.Contains(policy, "frame-src "+f.business.URL+";") || !strings.HasSuffix(policy, "frame-ancestors 'self'") {
		t.Errorf("the policy is %s", policy)
	}
	f.co.ContinueURL = "https://AGENT.example:0443/checkout"
	if _, err := s.replicas[0].OpenCheckout(t.Context(), "buyer", f.shop, f.co); !errors.Is(err, embedded.ErrNotOffered) {
		t.Errorf("a frame of the host's own origin: %v", err)
	}
	for want, spoil := range map[string]func(*embedded.HandlerConfig){
		"URL":            func(c *embedded.HandlerConfig) { c.URL = "http://agent.example/" },
		"User":           func(c *embedded.HandlerConfig) { c.User = nil },
		"Keyring":        func(c *embedded.HandlerConfig) { c.Store = &store.Memory{} },
		"FrameAncestors": func(c *embedded.HandlerConfig) { c.FrameAncestors = []string{"*"} },
	} {
		cfg := f.handlerConfig("https://agent.example")
		spoil(&cfg)
		if _, err := embedded.NewHandler(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("a bad %s: %v", want, err)
		}
	}
}

// serve starts a host on an origin of its own.
func (f *fixture) serve() *embedded.Handler {
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	f.tb.Cleanup(server.Close)
	h := testkit.Must(embedded.NewHandler(f.handlerConfig(server.URL)))(f.tb)
	mux.Handle("/embedded/", h)
	return h
}

// servePages starts an origin that serves HTML by path.
func servePages(t *testing.T, pages map[string]string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, "<!doctype html>"+pages[r.URL.Path])
	}))
	t.Cleanup(server.Close)
	return server.URL
}
