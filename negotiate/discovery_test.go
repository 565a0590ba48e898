package negotiate_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A fakeWeb answers in place of the network.
type fakeWeb struct {
	mu       sync.Mutex
	requests []*http.Request
	answer   func(*http.Request) (status int, header http.Header, body string)
}

func (w *fakeWeb) RoundTrip(r *http.Request) (*http.Response, error) {
	w.mu.Lock()
	w.requests = append(w.requests, r)
	w.mu.Unlock()
	status, header, body := w.answer(r)
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	return &http.Response{StatusCode: status, Header: header, Body: io.NopCloser(strings.NewReader(body)), ContentLength: -1}, nil
}

func (w *fakeWeb) platform(tb testing.TB, cfg negotiate.Config) *negotiate.Platform {
	tb.Helper()
	cfg.ProfileURL, cfg.Retry.Attempts, cfg.Validation = "https://agent.example/ucp", 1, negotiate.ValidateOff
	cfg.Network.WrapTransport = func(http.RoundTripper) http.RoundTripper { return w }
	return testkit.Must(negotiate.NewPlatform(cfg))(tb)
}

// pages serves bodies by path.
func pages(byPath map[string]string) *fakeWeb {
	return &fakeWeb{answer: func(r *http.Request) (int, http.Header, string) {
		if body, ok := byPath[r.URL.Path]; ok {
			return http.StatusOK, nil, body
		}
		return http.StatusNotFound, nil, ""
	}}
}

// profileOf returns a profile with checkout over REST. more goes into its "ucp".
func profileOf(version, more string) string {
	return fmt.Sprintf(`{"ucp":{"version":%[1]q,%[2]s"capabilities":{"dev.ucp.shopping.checkout":[{"version":%[1]q}]},
		"services":{"dev.ucp.shopping":[{"version":%[1]q,"transport":"rest","endpoint":"https://shop.example/api"}]}}}`, version, more)
}

func TestCacheLifecycle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		status := http.StatusOK
		web := &fakeWeb{answer: func(r *http.Request) (int, http.Header, string) {
			h := http.Header{"Etag": {`"1"`}, "Cache-Control": {"public, max-age=700"}, "Age": {"100"}}
			if status == http.StatusOK && r.Header.Get("If-None-Match") == `"1"` {
				return http.StatusNotModified, h, ""
			}
			return status, h, profileOf("2026-08-25", "")
		}}
		p := web.platform(t, negotiate.Config{})
		for _, step := range []struct {
			after            time.Duration
			status, requests int
			want             string
		}{
			{0, 200, 1, "fresh"},
			{599 * time.Second, 200, 1, "fresh"},
			{2 * time.Second, 200, 2, "fresh"}, // revalidated
			{601 * time.Second, 503, 3, "stale"},
			{time.Second, 503, 3, "stale"}, // the failure is remembered
			{10 * time.Second, 200, 4, "fresh"},
			{25 * time.Hour, 503, 5, "error"}, // too old to use
			{time.Second, 200, 5, "error"},
			{10 * time.Second, 200, 6, "fresh"},
			{601 * time.Second, 404, 7, "error"}, // withdrawn
		} {
			time.Sleep(step.after)
			status = step.status
			shop, err := p.Connect(t.Context(), "Shop.Example/any/page?x=1")
			got := "fresh"
			if err != nil {
				got = "error"
			} else if w := shop.Warnings(); len(w) > 0 && w[0].Code == ucp.WarningStaleProfile {
				got = "stale"
			}
			if got != step.want || len(web.requests) != step.requests {
				t.Fatalf("%+v: %s after %d requests: %v", step, got, len(web.requests), err)
			}
		}
		if got := web.requests[2]; got.URL.String() != "https://shop.example/.well-known/ucp" || got.Header.Get("If-None-Match") == "" {
			t.Errorf("asked for %s with %v", got.URL, got.Header)
		}
	})
}

func TestOneFetchForManyCallers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		web := &fakeWeb{answer: func(*http.Request) (int, http.Header, string) {
			time.Sleep(time.Second)
			return http.StatusOK, http.Header{"Cache-Control": {"no-store"}}, profileOf("2026-08-25", "")
		}}
		p := web.platform(t, negotiate.Config{})
		var wg sync.WaitGroup
		impatient, cancel := context.WithCancel(t.Context())
		wg.Go(func() {
			if _, err := p.Connect(impatient, "shop.example"); !errors.Is(err, context.Canceled) {
				t.Errorf("the caller who gave up: %v", err)
			}
		})
		synctest.Wait()
		for range 50 {
			wg.Go(func() {
				if _, err := p.Connect(t.Context(), "shop.example"); err != nil {
					t.Error(err)
				}
			})
		}
		synctest.Wait()
		cancel()
		if wg.Wait(); len(web.requests) != 2 {
			t.Errorf("%d fetches, want the abandoned one and one more", len(web.requests))
		}
	})
}

func TestCacheIsBounded(t *testing.T) {
	web := pages(map[string]string{"/.well-known/ucp": profileOf("2026-08-25", `"pad":"`+strings.Repeat("x", 10_000)+`",`)})
	p := web.platform(t, negotiate.Config{Limits: negotiate.Limits{ProfileCacheBytes: 30_000}})
	for _, host := range strings.Fields("a b a c a b") { // two fit
		testkit.Must(p.Connect(t.Context(), host+".example"))(t)
	}
	if len(web.requests) != 4 {
		t.Errorf("%d fetches, want 4", len(web.requests))
	}
	_, err := web.platform(t, negotiate.Config{Limits: negotiate.Limits{ProfileBytes: 9999}}).Connect(t.Context(), "a.example")
	if !errors.Is(err, ucp.ErrTooLarge) || !strings.Contains(err.Error(), "9999 bytes") {
		t.Errorf("a large profile: %v", err)
	}
}

func TestProfileBeyondALimitIsTooLarge(t *testing.T) {
	web := pages(map[string]string{"/.well-known/ucp": profileOf("2026-08-25", "")})
	for name, limits := range map[string]negotiate.Limits{"depth": {Depth: 2}, "elements": {Elements: 1}} {
		_, err := web.platform(t, negotiate.Config{Limits: limits}).Connect(t.Context(), "shop.example")
		if !errors.Is(err, ucp.ErrTooLarge) || !errors.Is(err, ucp.ErrInvalidProfile) {
			t.Errorf("%s: got %v, want ErrTooLarge and ErrInvalidProfile", name, err)
		}
	}
}

func TestReleaseChoice(t *testing.T) {
	const links = `"supported_versions":{"2026-08-25":"https://shop.example/aug","2026-04-08":"https://shop.example/apr"},`
	const first = `{"ucp":{"version":"2026-01-11","capabilities":[{"name":"dev.ucp.shopping.checkout"}],
		"services":{"dev.ucp.shopping":{"version":"2026-01-11","mcp":{"endpoint":"https://shop.example/mcp"}}}}}`
	future := `{"ucp":{"version":"2027-03-01",` + links + `"services":7,"capabilities":"unlike anything"}}`
	for name, c := range map[string]struct {
		root, august string
		pin          ucp.Version
		want         string
	}{
		"own":                {root: profileOf("2026-04-08", links), pin: "2026-04-08", want: "2026-04-08"},
		"unseen release":     {root: future, august: profileOf("2026-08-25", ""), want: "2026-08-25"},
		"pinned to an older": {root: profileOf("2026-08-25", links), pin: "2026-04-08", want: "2026-04-08"},
		"leaf lies":          {root: future, august: profileOf("2026-01-23", links), want: "2026-04-08"},
		"pinned leaf lies":   {root: future, august: profileOf("2026-01-23", ""), pin: "2026-08-25", want: "leads to a profile of version 2026-01-23"},
		"nothing in common":  {root: profileOf("2027-03-01", ""), want: "speaks [2027-03-01]"},
		"pin not offered":    {root: profileOf("2026-08-25", ""), pin: "2026-01-23", want: "version_unsupported"},
		"first shape":        {root: first, want: "2026-01-11 mcp"},
		"February by shape":  {root: profileOf("2026-01-11", ""), want: "2026-02-draft"},
		"between releases":   {root: profileOf("2026-02-14", ""), want: "2026-01-23"},
		"January downwards":  {root: profileOf("2026-01-23", ""), pin: "2026-01-11", want: "2026-01-11 rest"},
		"January upwards":    {root: first, pin: "2026-01-23", want: "version_unsupported"},
		"not a date":         {root: profileOf("1.0", ""), want: `"1.0", want a date`},
		"a web page":         {root: "<html>", want: "not a JSON object"},
	} {
		web := pages(map[string]string{"/.well-known/ucp": c.root, "/aug": c.august, "/apr": profileOf("2026-04-08", "")})
		shop, err := web.platform(t, negotiate.Config{}).Connect(t.Context(), "shop.example", negotiate.WithVersion(c.pin))
		got := fmt.Sprint(err)
		if err == nil {
			got = shop.String()
			if !strings.Contains(shop.PlatformProfileURL(), "https://agent.example/ucp/"+string(shop.Version())+".json") {
				t.Errorf("%s: our profile is %s", name, shop.PlatformProfileURL())
			}
		}
		if !strings.Contains(got, c.want) || (err == nil) != strings.HasPrefix(c.want, "2026") {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestPins(t *testing.T) {
	web := pages(map[string]string{"/elsewhere.json": profileOf("2026-04-08", "")})
	p := web.platform(t, negotiate.Config{})
	testkit.Must(p.Connect(t.Context(), "shop.example", negotiate.WithProfile([]byte("\ufeff"+profileOf("2026-08-25", "")))))(t)
	if len(web.requests) != 0 {
		t.Error("a pinned profile was fetched")
	}
	elsewhere := negotiate.WithProfileURL("https://cdn.example/elsewhere.json")
	shop := testkit.Must(p.Connect(t.Context(), "shop.example", elsewhere, negotiate.WithPlatformProfileURL("https://agent.example/x")))(t)
	if shop.Version() != ucp.Version20260408 || shop.Origin() != "https://shop.example" || shop.PlatformProfileURL() != "https://agent.example/x" {
		t.Errorf("%v as %s", shop, shop.PlatformProfileURL())
	}
	if _, err := p.Connect(t.Context(), "shop.example", elsewhere, negotiate.WithTransport(ucp.TransportMCP)); !errors.Is(err, ucp.ErrUnsupported) {
		t.Errorf("a transport that is not offered: %v", err)
	}
	for _, bad := range []string{"", "http://shop.example", "ftp://shop.example", "https://u:p@shop.example", "shop example"} {
		if _, err := p.Connect(t.Context(), bad); !errors.Is(err, ucp.ErrInvalidRequest) {
			t.Errorf("%q: %v", bad, err)
		}
	}
}
