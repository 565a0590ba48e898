package negotiate_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"golang.org/x/oauth2"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

var wrapGift = ucp.Operation{Capability: ucp.CapabilityCheckout, Name: "wrap", Argument: "gift", Method: "POST", Path: "/gifts/{id}/wrap", Writes: true}

func TestVendorCall(t *testing.T) {
	web := pages(map[string]string{"/.well-known/ucp": profileOf("2026-08-25", ""), "/api/gifts/a/b?c/wrap": `{"ok":true}`})
	var events []negotiate.OperationEvent
	p := web.platform(t, negotiate.Config{OnOperation: func(_ context.Context, e negotiate.OperationEvent) { events = append(events, e) }})
	tokens := negotiate.WithTokenSource(oauth2.StaticTokenSource(&oauth2.Token{AccessToken: "platform"}))
	shop := testkit.Must(p.Connect(t.Context(), "shop.example", negotiate.WithAPIKey("key"), tokens))(t)

	resp := testkit.Must(shop.Call(t.Context(), wrapGift, "a/b?c", []byte(`{"paper":"red"}`),
		ucp.WithHeader("X-Trace", "1"), ucp.WithHeader("UCP-Agent", "forged"), ucp.WithBuyerIP(netip.MustParseAddr("192.0.2.1"))))(t)
	sent := web.requests[1]
	body, _ := io.ReadAll(sent.Body)
	if string(resp.Body) != `{"ok":true}` || sent.URL.String() != "https://shop.example/api/gifts/a%2Fb%3Fc/wrap" || string(body) != `{"paper":"red"}` {
		t.Errorf("sent %s to %s, got %s", body, sent.URL, resp.Body)
	}
	for name, want := range map[string]string{
		"UCP-Agent": `profile="https://agent.example/ucp/2026-08-25.json"`, "X-API-Key": "key", "Authorization": "Bearer platform",
		"X-Trace": "1", "Shopify-Buyer-IP": "192.0.2.1", "Idempotency-Key": resp.IdempotencyKey, "Request-Id": resp.RequestID,
	} {
		if got := sent.Header.Get(name); got != want || got == "" {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
	if web.requests[0].Header.Get("X-API-Key") != "" {
		t.Error("a public profile was fetched with credentials")
	}

	_, err := shop.Call(t.Context(), wrapGift, "..", nil, ucp.WithBearerToken("buyer"))
	if sent = web.requests[2]; sent.Header.Get("Authorization") != "Bearer buyer" || sent.Header.Get("Content-Type") != "" || strings.Contains(sent.URL.String(), "..") {
		t.Errorf("sent %v to %s", sent.Header, sent.URL)
	}
	if len(events) != 3 || events[0].Operation != "discovery" {
		t.Fatalf("events %+v", events)
	}
	if e := events[2]; e.Business != "https://shop.example" || e.Transport != ucp.TransportREST || e.Attempts != 1 || e.Status != 404 || !errors.Is(e.Err, err) {
		t.Errorf("event %+v", e)
	}
	if _, err := shop.Call(t.Context(), wrapGift, "a", nil, ucp.WithHeader("X", "a\r\nb")); !errors.Is(err, ucp.ErrInvalidRequest) {
		t.Errorf("a line break in a header: %v", err)
	}
}

func TestCredentialsStayWhereTheyBelong(t *testing.T) {
	web := pages(map[string]string{"/.well-known/ucp": profileOf("2026-08-25", "")})
	p, key := web.platform(t, negotiate.Config{}), negotiate.WithAPIKey("key")
	if _, err := p.Connect(t.Context(), "brand.example", key); err == nil || !strings.Contains(err.Error(), `WithCredentialOrigins("https://shop.example")`) {
		t.Fatalf("an endpoint on another origin: %v", err)
	}
	shop := testkit.Must(p.Connect(t.Context(), "brand.example", key, negotiate.WithCredentialOrigins("shop.example")))(t)
	if _, _ = shop.Call(t.Context(), wrapGift, "a", nil); web.requests[1].Header.Get("X-API-Key") != "key" {
		t.Error("the key did not go to the allowed origin")
	}
}

func TestProfileBehindCredentials(t *testing.T) {
	web := &fakeWeb{answer: func(r *http.Request) (int, http.Header, string) {
		if r.Header.Get("X-API-Key") != "right" {
			return http.StatusUnauthorized, nil, ""
		}
		return http.StatusOK, nil, profileOf("2026-08-25", "")
	}}
	p := web.platform(t, negotiate.Config{})
	for _, key := range []string{"right", "wrong", "right"} {
		if _, err := p.Connect(t.Context(), "shop.example", negotiate.WithAPIKey(key)); errors.Is(err, ucp.ErrUnauthorized) != (key == "wrong") {
			t.Errorf("the %s key: %v", key, err)
		}
	}
	if _, err := p.Connect(t.Context(), "shop.example"); err == nil || len(web.requests) != 3 {
		t.Errorf("no key: %v, after %d requests", err, len(web.requests))
	}
}

func TestDefaultResponseLimit(t *testing.T) {
	web := pages(map[string]string{"/.well-known/ucp": profileOf("2026-08-25", ""), "/api/gifts/a/wrap": strings.Repeat(" ", 16<<20+1)})
	shop := testkit.Must(web.platform(t, negotiate.Config{}).Connect(t.Context(), "shop.example"))(t)
	if _, err := shop.Call(t.Context(), wrapGift, "a", nil); !errors.Is(err, ucp.ErrTooLarge) || !strings.Contains(err.Error(), "16777216 bytes") {
		t.Error(err)
	}
}
