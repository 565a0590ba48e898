// Package diskcache keeps public JSON documents on disk, for as long as their
// headers allow, so that a short-lived process need not fetch them again.
//
// A cache only saves time. A file that is damaged or cannot be written counts
// as absent, and any number of processes may share a folder.
package diskcache

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
)

// maxStaleness is how long after its expiry a copy may stand in while it is fetched again.
const maxStaleness = 7 * 24 * time.Hour

// A Cache is safe for concurrent use. A nil one keeps nothing.
type Cache struct {
	dir, scope string
	// WriteOnly makes every document come from the network. Set it before the first use.
	WriteOnly bool

	mu        sync.Mutex
	untrimmed int // bytes written since the folder was last trimmed
	written   bool
}

// New returns the cache in dir, which is made when there is something to keep.
// scope names all else that decides what a URL gives or whom to believe, such as
// the trusted certificates. A copy serves only the scope that fetched it.
func New(dir, scope string) *Cache { return &Cache{dir: dir, scope: scope} }

// name returns the file of a URL's copy, which does not give the URL away.
func (c *Cache) name(url string) string {
	return fmt.Sprintf("%x%s", sha256.Sum256(fmt.Appendf(nil, "%q %q", c.scope, url)), suffix)
}

func (c *Cache) lookup(url string, limit int64) *entry {
	if c == nil || c.WriteOnly {
		return nil
	}
	return c.read(c.name(url), limit)
}

// Peek returns a copy of at most limit bytes without using the network, or nil.
// A copy that is not fresh may serve only until Fetch has replaced it.
func (c *Cache) Peek(url string, limit int64) (body []byte, fresh bool) {
	switch e := c.lookup(url, limit); {
	case e == nil:
		return nil, false
	case e.fresh():
		return e.body, true
	case e.MustRevalidate || time.Since(e.Expires) > maxStaleness:
		return nil, false
	default:
		return e.body, false
	}
}

// A Policy says how Fetch treats one document.
type Policy struct {
	// Lifetime applies if the headers give none.
	Lifetime time.Duration
	// Revalidate asks the server even if the copy is fresh.
	Revalidate bool
}

// Fetch is client.Do for a GET that carries no credentials. A fresh copy comes
// as a reply with no attempts, whose max-age is the time that it has left.
func (c *Cache) Fetch(ctx context.Context, client *httpx.Client, req *httpx.Request, p Policy) (*httpx.Response, error) {
	_, refusal := client.CheckURL(req.URL)
	if c == nil || refusal != nil || strings.Contains(req.URL, "?") { // a query may be a credential
		return client.Do(ctx, req)
	}
	old := c.lookup(req.URL, req.Limit)
	if old != nil && old.fresh() && !p.Revalidate {
		return old.response(0), nil
	}
	if old != nil {
		req = old.conditional(req)
	}
	resp, err := client.Do(ctx, req)
	switch {
	case err != nil:
	case resp.Status == http.StatusNotModified && old != nil:
		renewed := old.renewed(resp.Header, p.Lifetime)
		c.keep(req.URL, renewed)
		return renewed.response(resp.Attempts), nil
	case resp.Status == http.StatusOK && json.Valid(resp.Body):
		c.keep(req.URL, newEntry(resp.Body, resp.Header, p.Lifetime))
	case resp.Status == http.StatusOK, resp.Status == http.StatusNotFound, resp.Status == http.StatusGone:
		c.Forget(req.URL)
	}
	return resp, err
}

func (c *Cache) keep(url string, e *entry) {
	if e.noStore {
		c.Forget(url)
	} else {
		c.write(c.name(url), e)
	}
}

// Forget removes a URL's copy.
func (c *Cache) Forget(url string) {
	if c != nil {
		c.remove(c.name(url))
	}
}
