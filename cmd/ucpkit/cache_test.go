package main

import (
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
)

// A cachedShop is a business that can be searched, serves one schema, and notes every request.
type cachedShop struct {
	URL string

	mu           sync.Mutex
	requests     []string
	cacheControl string
	apiKey       string // if set, the profile needs it
	endpoint     string
	throttled    bool
	silent       bool // its schemas never come
}

func startCachedShop(t *testing.T) (*shell, *cachedShop) {
	b := &cachedShop{cacheControl: "max-age=600", endpoint: "/v1"}
	server := httptest.NewServer(b)
	t.Cleanup(server.Close)
	b.URL = server.URL
	s := newShell(t)
	s.env["UCPKIT_CACHE_DIR"] = filepath.Join(s.dir, "cache")
	return s, b
}

func (b *cachedShop) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	b.mu.Lock()
	b.requests = append(b.requests, r.URL.Path)
	silent, throttled, endpoint, apiKey := b.silent, b.throttled, b.endpoint, b.apiKey
	w.Header().Set("Cache-Control", b.cacheControl)
	b.mu.Unlock()
	w.Header().Set("Content-Type", "application/json")
	switch r.URL.Path {
	case "/.well-known/ucp":
		if apiKey != "" && r.Header.Get("X-Api-Key") != apiKey {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		fmt.Fprintf(w, `{"ucp":{"version":"2026-08-25","services":{"dev.ucp.shopping":[{"version":"2026-08-25","transport":"rest","endpoint":%q}]},
			"capabilities":{"dev.ucp.shopping.catalog.search":[{"version":"2026-08-25"}]}}}`, b.URL+endpoint)
	case "/schema.json":
		if silent {
			<-r.Context().Done()
		}
		fmt.Fprint(w, `{"required": ["shelf"]}`)
	case endpoint + "/catalog/search":
		if throttled {
			w.Header().Set("Retry-After", "60")
			w.WriteHeader(http.StatusTooManyRequests)
			return
		}
		fmt.Fprint(w, `{"ucp":{"version":"2026-08-25"},"products":[]}`)
	default:
		http.NotFound(w, r)
	}
}

func (b *cachedShop) change(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f()
}

// wantRequests compares the paths asked for since the last time.
func (b *cachedShop) wantRequests(t *testing.T, want ...string) {
	t.Helper()
	b.mu.Lock()
	defer b.mu.Unlock()
	if slices.Sort(b.requests); !slices.Equal(b.requests, want) {
		t.Errorf("got requests %q, want %q", b.requests, want)
	}
	b.requests = nil
}

// referToShop makes the search's schema refer to one that the shop serves.
func (s *shell) referToShop(b *cachedShop) {
	dir := filepath.Join("mirror", "ucp.dev", "2026-08-25", "schemas", "shopping")
	if err := os.MkdirAll(filepath.Join(s.dir, dir), 0o700); err != nil {
		s.t.Fatal(err)
	}
	s.write(filepath.Join(dir, "catalog_search.json"), fmt.Sprintf(`{"$defs": {"search_response": {"$ref": "%s/schema.json"}}}`, b.URL))
	s.env["UCPKIT_SCHEMAS"] = filepath.Join(s.dir, "mirror")
}

func (s *shell) cachedFiles() (paths []string) {
	_ = filepath.WalkDir(s.env["UCPKIT_CACHE_DIR"], func(path string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() {
			paths = append(paths, path)
		}
		return nil
	})
	return paths
}

const (
	profilePath = "/.well-known/ucp"
	searchPath  = "/v1/catalog/search"
)

func TestSecondCommandMakesOneRequest(t *testing.T) {
	s, b := startCachedShop(t)
	s.referToShop(b)
	for range 20 { // a busy machine may need more than one command to fill the cache
		if s.exits(0, "search", b.URL, "mug"); len(s.cachedFiles()) == 2 {
			break
		}
	}
	b.change(func() { b.requests = nil })
	s.exits(0, "search", b.URL, "mug").says("$.shelf")
	b.wantRequests(t, searchPath)

	for _, path := range s.cachedFiles() {
		if err := os.Truncate(path, 100); err != nil {
			t.Fatal(err)
		}
	}
	if o := s.try("search", b.URL, "mug", "--strict"); o.code == 0 {
		t.Errorf("got exit code 0, want the violation to fail the command")
	}
	b.wantRequests(t, profilePath, "/schema.json", searchPath)
}

func TestCommandEndsThoughSchemasNeverCome(t *testing.T) {
	s, b := startCachedShop(t)
	s.referToShop(b)
	b.change(func() { b.silent = true })
	s.exits(0, "search", b.URL, "mug").omits("schema")
}

func TestProfileIsFetchedAgain(t *testing.T) {
	for name, setUp := range map[string]func(*shell, *cachedShop){
		"no-store":     func(_ *shell, b *cachedShop) { b.cacheControl = "no-store" },
		"expired":      func(_ *shell, b *cachedShop) { b.cacheControl = "max-age=0" },
		"turned off":   func(s *shell, _ *cachedShop) { s.env["UCPKIT_CACHE_DIR"] = "off" },
		"not a folder": func(s *shell, _ *cachedShop) { s.env["UCPKIT_CACHE_DIR"] = s.write("file", "") },
	} {
		t.Run(name, func(t *testing.T) {
			s, b := startCachedShop(t)
			b.change(func() { setUp(s, b) })
			for range 2 {
				s.exits(0, "search", b.URL, "mug")
				b.wantRequests(t, profilePath, searchPath)
			}
		})
	}
}

func TestInspectReadsTheLiveProfile(t *testing.T) {
	s, b := startCachedShop(t)
	s.exits(0, "inspect", b.URL).says("/v1")
	b.change(func() { b.endpoint = "/v2" })
	s.exits(0, "inspect", b.URL).says("/v2")
	s.exits(0, "search", b.URL, "mug")
	b.wantRequests(t, profilePath, profilePath, "/v2/catalog/search")
}

func TestFailureForgetsTheProfile(t *testing.T) {
	s, b := startCachedShop(t)
	s.exits(0, "search", b.URL, "mug")
	b.change(func() { b.endpoint = "/v2" })
	s.exits(exit.Failed, "search", b.URL, "mug")
	s.exits(0, "search", b.URL, "mug")
}

func TestThrottlingKeepsTheProfile(t *testing.T) {
	s, b := startCachedShop(t)
	b.change(func() { b.throttled = true })
	s.exits(exit.Failed, "search", b.URL, "mug")
	b.change(func() { b.throttled = false })
	s.exits(0, "search", b.URL, "mug")
	b.wantRequests(t, profilePath, searchPath, searchPath)
}

func TestCacheHoldsNothingFetchedWithCredentials(t *testing.T) {
	s, b := startCachedShop(t)
	b.change(func() { b.apiKey = "key-1" })
	s.env["UCPKIT_API_KEY"] = "key-1"
	s.exits(0, "search", b.URL, "mug")
	for _, path := range s.cachedFiles() {
		t.Errorf("got a cached file, want none:\n%s", testkit.Must(os.ReadFile(path))(t))
	}
}

func TestCacheIsNotSharedAmongAuthorities(t *testing.T) {
	s, b := startCachedShop(t)
	s.exits(0, "search", b.URL, "mug")
	b.wantRequests(t, profilePath, searchPath)
	s.env["UCPKIT_ALLOW_NETWORKS"] = "10.0.0.0/8"
	s.exits(0, "search", b.URL, "mug")
	b.wantRequests(t, profilePath, searchPath)
}
