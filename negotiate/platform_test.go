package negotiate_test

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestProfileHosting(t *testing.T) {
	p, dir := pages(nil).platform(t, negotiate.Config{Disable: []string{ucp.CapabilityCheckout}}), filepath.Join(t.TempDir(), "ucp")
	if err := p.WriteProfiles(dir); err != nil {
		t.Fatal(err)
	}
	serve := func(method, url, etag string) *httptest.ResponseRecorder {
		w, r := httptest.NewRecorder(), httptest.NewRequest(method, url, nil)
		r.Header.Set("If-None-Match", etag)
		p.ProfileHandler().ServeHTTP(w, r)
		return w
	}
	for _, v := range ucp.Versions() {
		w := serve("GET", p.ProfileURL(v), "")
		file := testkit.Must(os.ReadFile(filepath.Join(dir, string(v)+".json")))(t)
		if h := w.Header(); !bytes.Equal(w.Body.Bytes(), file) || h.Get("Content-Type") != "application/json" || h.Get("Cache-Control") != "public, max-age=300" {
			t.Errorf("%s: %v", v, h)
		}
		if code := serve("GET", p.ProfileURL(v), w.Header().Get("Etag")).Code; code != http.StatusNotModified {
			t.Errorf("%s: revalidation gave %d", v, code)
		}
		for _, absent := range []string{"ap2_mandate", "identity_linking", "payment.authentication", "affiliate_attribution"} {
			if bytes.Contains(file, []byte(absent)) {
				t.Errorf("%s lists %s", v, absent)
			}
		}
	}
	if serve("GET", "/ucp/2030-01-01.json", "").Code != http.StatusNotFound || serve("POST", "/ucp/2026-08-25.json", "").Code != http.StatusMethodNotAllowed {
		t.Error("a request that is not for a profile was served")
	}
}

func TestBadConfig(t *testing.T) {
	const ok = "https://agent.example/ucp"
	for want, cfg := range map[string]negotiate.Config{
		"ProfileURL is empty":     {},
		"needs LoopbackOnly":      {ProfileURL: "http://127.0.0.1/ucp"},
		"must name a folder":      {ProfileURL: ok + "/profile.json"},
		"not ASCII":               {ProfileURL: "https://bücher.example/ucp"},
		"WebhookURL":              {ProfileURL: ok, WebhookURL: "/events"},
		`Versions has "2026"`:     {ProfileURL: ok, Versions: []ucp.Version{"2026"}},
		`Disable has "cart"`:      {ProfileURL: ok, Disable: []string{"cart"}},
		"Limits has a negative":   {ProfileURL: ok, Limits: negotiate.Limits{Depth: -1}},
		"does not own the name":   {ProfileURL: ok, Capabilities: ucp.Capabilities{"org.other.x": {vendorEntry("2026-01-01")}}},
		`PaymentHandlers["a.b"] `: {ProfileURL: ok, PaymentHandlers: ucp.PaymentHandlers{"a.b": {{ID: "x"}}}},
	} {
		if _, err := negotiate.NewPlatform(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
