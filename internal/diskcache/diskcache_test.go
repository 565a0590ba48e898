package diskcache

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
)

const address = "https://shop.example/a.json"

// A host answers in memory, with 304 to any conditional request.
type host struct {
	header http.Header
	body   string
	status int

	mu    sync.Mutex
	asked []string
}

func (h *host) RoundTrip(r *http.Request) (*http.Response, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if condition := r.Header.Get("If-None-Match") + r.Header.Get("If-Modified-Since"); condition != "" {
		h.asked = append(h.asked, "if")
		return &http.Response{StatusCode: http.StatusNotModified, Header: http.Header{}, Body: http.NoBody}, nil
	}
	h.asked = append(h.asked, "get")
	return &http.Response{StatusCode: max(h.status, http.StatusOK), Header: h.header, Body: io.NopCloser(strings.NewReader(h.body)), ContentLength: -1}, nil
}

func (h *host) fetch(t *testing.T, c *Cache, url string, revalidate bool) {
	t.Helper()
	client := httpx.New(httpx.Config{Timeout: time.Minute, Wrap: func(http.RoundTripper) http.RoundTripper { return h }})
	req := &httpx.Request{Method: http.MethodGet, URL: url, Limit: 1 << 20, Header: http.Header{}}
	resp, err := c.Fetch(t.Context(), client, req, Policy{Lifetime: time.Hour, Revalidate: revalidate})
	if err != nil || string(resp.Body) != h.body {
		t.Errorf("got %.80v and error %v, want the body %.80q", resp, err, h.body)
	}
}

func (h *host) wantAsked(t *testing.T, want string) {
	t.Helper()
	if got := strings.Join(h.asked, " "); got != want {
		t.Errorf("got requests %q, want %q", got, want)
	}
}

func TestHeadersAreObeyed(t *testing.T) {
	const control, date = "Cache-Control", "Sat, 01 Jan 2000 00:00:00 GMT" // when a bubble begins
	for name, c := range map[string]struct {
		header http.Header
		after  time.Duration
		asked  string // by a fetch at once, and two after the pause
		stale  bool   // it may stand in after the pause
	}{
		"fresh":           {http.Header{control: {"public, max-age=60"}}, 59 * time.Second, "get", false},
		"expired":         {http.Header{control: {"max-age=60"}}, time.Minute, "get get", true},
		"aged":            {http.Header{control: {"max-age=60"}, "Age": {"50"}}, 10 * time.Second, "get get", true},
		"no header":       {http.Header{}, 59 * time.Minute, "get", false},
		"at most a day":   {http.Header{control: {"max-age=99999999"}}, 24 * time.Hour, "get get", true},
		"long expired":    {http.Header{control: {"max-age=60"}}, 8 * 24 * time.Hour, "get get", false},
		"Expires":         {http.Header{"Expires": {"Sat, 01 Jan 2000 02:00:00 GMT"}, "Date": {date}}, 90 * time.Minute, "get", false},
		"bad Expires":     {http.Header{"Expires": {"0"}}, 0, "get get get", true},
		"ETag":            {http.Header{control: {"max-age=60"}, "Etag": {`"1"`}}, time.Minute, "get if", true},
		"Last-Modified":   {http.Header{control: {"max-age=60"}, "Last-Modified": {date}}, time.Minute, "get if", true},
		"no-cache":        {http.Header{control: {"no-cache, max-age=60"}, "Etag": {`"1"`}}, 0, "get if if", false},
		"must-revalidate": {http.Header{control: {"max-age=60, must-revalidate"}}, time.Minute, "get get", false},
		"no-store":        {http.Header{control: {"max-age=60", "No-Store"}, "Etag": {`"1"`}}, 0, "get get get", false},
		"Vary":            {http.Header{"Vary": {"*"}}, 0, "get get get", false},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				h, cache := &host{header: c.header, body: `{}`}, New(t.TempDir(), "")
				h.fetch(t, cache, address, false)
				time.Sleep(c.after)
				if body, fresh := cache.Peek(address, 100); (body != nil && !fresh) != c.stale {
					t.Errorf("got copy %q and fresh=%v, want a stale one=%v", body, fresh, c.stale)
				}
				h.fetch(t, cache, address, false)
				h.fetch(t, cache, address, false)
				h.wantAsked(t, c.asked)
			})
		})
	}
}

func TestWhatIsNotKept(t *testing.T) {
	for name, c := range map[string]struct {
		url, body string
		status    int
	}{
		"an error":     {address, `{}`, http.StatusForbidden},
		"a web page":   {address, `<html>`, http.StatusOK},
		"with a query": {address + "?token=1", `{}`, http.StatusOK},
	} {
		dir := t.TempDir()
		(&host{body: c.body, status: c.status}).fetch(t, New(dir, ""), c.url, false)
		if files, _ := os.ReadDir(dir); len(files) != 0 {
			t.Errorf("%s: got files %v, want none", name, files)
		}
	}
}

func TestRevalidatingFindsThatADocumentIsGone(t *testing.T) {
	h, cache := &host{body: `{}`}, New(t.TempDir(), "")
	h.fetch(t, cache, address, false)
	h.status = http.StatusNotFound
	h.fetch(t, cache, address, true)
	if body, _ := cache.Peek(address, 100); body != nil {
		t.Errorf("got copy %q, want none", body)
	}
}

func TestDamagedFileIsFetchedAgain(t *testing.T) {
	replace := func(old, text string) func([]byte) []byte {
		return func(data []byte) []byte { return bytes.Replace(data, []byte(old), []byte(text), 1) }
	}
	for name, damage := range map[string]func([]byte) []byte{
		"empty":        func([]byte) []byte { return nil },
		"cut short":    func(data []byte) []byte { return data[:len(data)-1] },
		"other body":   replace("east", "west"),
		"other format": replace("cache 1", "cache 2"),
	} {
		t.Run(name, func(t *testing.T) {
			h, cache := &host{body: `{"a":"east"}`}, New(t.TempDir(), "")
			h.fetch(t, cache, address, false)
			path := filepath.Join(cache.dir, cache.name(address))
			data, err := os.ReadFile(path)
			if err != nil || os.WriteFile(path, damage(data), 0o600) != nil {
				t.Fatalf("cannot damage %s: %v", path, err)
			}
			h.fetch(t, cache, address, false)
			h.fetch(t, cache, address, false)
			h.wantAsked(t, "get get")
		})
	}
}

func TestManyWritersShareAFolder(t *testing.T) {
	dir := t.TempDir()
	h := &host{body: `"` + strings.Repeat("a", 100<<10) + `"`}
	h.fetch(t, New(dir, ""), address, false)
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			cache := New(dir, "")
			for range 10 {
				h.fetch(t, cache, address, true)
				if body, _ := cache.Peek(address, 1<<20); string(body) != h.body {
					t.Errorf("got a copy of %d bytes, want %d", len(body), len(h.body))
				}
			}
		})
	}
	wg.Wait()
	if files, _ := os.ReadDir(dir); len(files) != 1 {
		t.Errorf("got files %v, want one", files)
	}
}

func TestFolderIsBoundedAndOtherFilesStay(t *testing.T) {
	cache, h := New(t.TempDir(), ""), &host{body: `"` + strings.Repeat("a", 1<<20-2) + `"`}
	if err := os.WriteFile(filepath.Join(cache.dir, "notes.txt"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for i := range 40 {
		h.fetch(t, cache, fmt.Sprintf("https://shop.example/%d.json", i), false)
	}
	if files, _ := os.ReadDir(cache.dir); len(files) < 30 || len(files) > (maxFolder+trimEvery)>>20 {
		t.Errorf("got %d files of 1 MiB, want about %d", len(files), maxFolder>>20)
	}
	cache.Clear()
	if files, _ := os.ReadDir(cache.dir); len(files) != 1 || files[0].Name() != "notes.txt" {
		t.Errorf("got files %v after Clear, want notes.txt alone", files)
	}
}

func TestStoredFormats(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // the sample was written as a bubble began
		cache := New(t.TempDir(), "sample")
		if err := os.CopyFS(cache.dir, os.DirFS("testdata/stored")); err != nil {
			t.Fatal(err)
		}
		h := &host{body: "{\n  \"type\": \"object\"\n}\n"}
		h.fetch(t, cache, address, false)
		h.wantAsked(t, "")
		time.Sleep(10 * time.Minute)
		if body, _ := cache.Peek(address, 100); body != nil {
			t.Errorf("got copy %q, want none: it must be revalidated", body)
		}
		h.fetch(t, cache, address, false)
		h.wantAsked(t, "if")
	})
}
