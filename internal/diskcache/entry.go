package diskcache

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
)

const (
	maxLifetime = 24 * time.Hour // releases get amended in place
	maxHeader   = 256
)

// An entry is a document, and what its headers said about keeping it.
type entry struct {
	Expires        time.Time `json:"expires"`
	MustRevalidate bool      `json:"must_revalidate,omitzero"`
	ETag           string    `json:"etag,omitzero"`
	LastModified   string    `json:"last_modified,omitzero"`
	// CacheControl stays in force if a 304 does not repeat it.
	CacheControl string `json:"cache_control,omitzero"`

	body    []byte
	noStore bool
}

// newEntry reads the headers as a private cache does (RFC 9111).
func newEntry(body []byte, h http.Header, lifetime time.Duration) *entry {
	e := &entry{
		body: body, ETag: h.Get("Etag"), LastModified: h.Get("Last-Modified"),
		CacheControl: strings.ToLower(strings.Join(h.Values("Cache-Control"), ",")),
	}
	now := time.Now()
	if text := h.Get("Expires"); text != "" {
		sent, err := http.ParseTime(h.Get("Date"))
		if err != nil {
			sent = now
		}
		expires, _ := http.ParseTime(text) // one that is malformed has passed
		lifetime = max(expires.Sub(sent), 0)
	}
	noCache := false
	for directive := range strings.SplitSeq(e.CacheControl, ",") {
		switch name, value, _ := strings.Cut(strings.TrimSpace(directive), "="); name {
		case "no-store":
			e.noStore = true
		case "no-cache":
			noCache, e.MustRevalidate = true, true
		case "must-revalidate":
			e.MustRevalidate = true
		case "max-age":
			lifetime = seconds(value)
		}
	}
	if noCache {
		lifetime = 0
	}
	e.Expires = now.Add(min(lifetime-seconds(h.Get("Age")), maxLifetime)).UTC()
	variesFreely := strings.Contains(strings.Join(h.Values("Vary"), ","), "*")
	if variesFreely || max(len(e.ETag), len(e.LastModified), len(e.CacheControl)) > maxHeader {
		e.noStore = true
	}
	return e
}

func seconds(text string) time.Duration {
	n, _ := strconv.ParseFloat(strings.Trim(text, `"`), 64) // a malformed one is zero
	return httpx.Seconds(n)
}

// fresh distrusts an expiry that is too far off: the clock was wrong.
func (e *entry) fresh() bool {
	left := time.Until(e.Expires)
	return left > 0 && left <= maxLifetime
}

// conditional returns a request that the server can answer with 304.
func (e *entry) conditional(req *httpx.Request) *httpx.Request {
	out := *req
	out.Header = req.Header.Clone()
	out.Header.Del("If-None-Match") // a 304 must be about this copy
	if e.ETag != "" {
		out.Header.Set("If-None-Match", e.ETag)
	} else if e.LastModified != "" {
		out.Header.Set("If-Modified-Since", e.LastModified)
	}
	return &out
}

// renewed returns the entry as a 304 with these headers leaves it.
func (e *entry) renewed(h http.Header, lifetime time.Duration) *entry {
	merged := http.Header{"Etag": {e.ETag}, "Last-Modified": {e.LastModified}, "Cache-Control": {e.CacheControl}}
	for name, values := range h {
		merged[name] = values
	}
	return newEntry(e.body, merged, lifetime)
}

func (e *entry) response(attempts int) *httpx.Response {
	left := max(time.Until(e.Expires), 0) / time.Second
	return &httpx.Response{
		Status: http.StatusOK, Body: e.body, Attempts: attempts,
		Header: http.Header{"Content-Type": {"application/json"}, "Etag": {e.ETag}, "Cache-Control": {fmt.Sprintf("max-age=%d", left)}},
	}
}
