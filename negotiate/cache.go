package negotiate

import (
	"context"
	"errors"
	"math"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	minFreshness     = time.Minute // the specification's floor, and the cooldown of forced fetches
	defaultFreshness = 5 * time.Minute
	maxFreshness     = 24 * time.Hour
	maxStaleness     = 24 * time.Hour
	failureMemory    = 10 * time.Second
)

// A cached is what is known of one profile URL. It is replaced, never changed.
type cached struct {
	doc     *document // nil if there is only a failure
	etag    string
	expires time.Time // when doc went, or goes, stale
	next    time.Time // no fetch before this
	forced  time.Time // the last fetch for an unknown key
	failure *ucp.Error
	// quietUntil is when that failure's Retry-After ends.
	quietUntil time.Time
	// abandoned is set if the caller of that fetch gave up, so that doc may lack a new key.
	abandoned *ucp.Error
}

func (c *cached) weight() int64 {
	if c.doc == nil {
		return 2 << 10
	}
	return int64(c.doc.raw.size) + 2<<10
}

type profileCache struct {
	platform *Platform

	mu       sync.Mutex
	entries  *simplelru.LRU[string, *cached]
	size     int64
	fetching map[string]chan struct{}

	shared sharedBudget
}

func newProfileCache(p *Platform) *profileCache {
	c := &profileCache{platform: p, fetching: map[string]chan struct{}{}}
	// Bounded by size in put, not by count. This fails only for a count below 1.
	c.entries, _ = simplelru.NewLRU(math.MaxInt, func(_ string, e *cached) { c.size -= e.weight() })
	return c
}

// get returns what is known of a URL, after a fetch if that is due. force
// makes one due, at most once a minute.
//
// One caller fetches, on its own goroutine, while the others wait. If it gives
// up, one of them takes over.
func (c *profileCache) get(ctx context.Context, url string, auth *peer.Credentials, force bool) (*cached, error) {
	key := url + auth.Fingerprint()
	for {
		c.mu.Lock()
		now := time.Now()
		old, _ := c.entries.Get(key)
		if old != nil && now.Before(old.next) && (!force || old.failure != nil || now.Sub(old.forced) < minFreshness) {
			c.mu.Unlock()
			return old.result()
		}
		done, busy := c.fetching[key]
		if !busy {
			done = make(chan struct{})
			c.fetching[key] = done
		}
		c.mu.Unlock()
		if !busy {
			return c.lead(ctx, key, url, auth, old, force)
		}
		if old != nil && old.doc != nil && old.failure != nil && !force {
			return old, nil // a business known to be failing keeps only one caller waiting
		}
		select {
		case <-done:
		case <-ctx.Done():
			return nil, &ucp.Error{Party: ucp.PartyNetwork, Err: ctx.Err()}
		}
	}
}

func (c *cached) result() (*cached, error) {
	if c.doc == nil {
		failure := *c.failure // callers fill in their own names
		return nil, &failure
	}
	return c, nil
}

func (c *profileCache) lead(ctx context.Context, key, url string, auth *peer.Credentials, old *cached, force bool) (*cached, error) {
	var fresh *cached
	defer func() { // deferred, since a user's hook may panic
		c.mu.Lock()
		defer c.mu.Unlock()
		if fresh != nil {
			c.put(key, fresh)
		}
		close(c.fetching[key])
		delete(c.fetching, key)
	}()
	if !force && auth == nil {
		if shared := c.loadShared(ctx, url); shared != nil && time.Now().Before(shared.next) {
			fresh = shared
			return fresh, nil
		} else if shared != nil && (old == nil || old.doc == nil) {
			old = shared
		}
	}

	e, err := c.platform.fetchProfile(ctx, url, auth, old, force)
	now := time.Now()
	switch failure, _ := errors.AsType[*ucp.Error](err); {
	case err == nil:
		if auth == nil {
			c.saveShared(ctx, url, e)
		}
	case ctx.Err() != nil && force && old != nil:
		// It counts, or whoever hangs up could cause any number of fetches.
		kept := *old
		kept.forced, kept.abandoned = now, &ucp.Error{
			Party: ucp.PartyNetwork, Kinds: []error{ucp.ErrUnavailable}, RetryAfter: minFreshness,
			Detail: "the last fetch of the profile was abandoned, and the next is due within a minute",
		}
		fresh = &kept
		return (&cached{failure: failure}).result()
	case ctx.Err() != nil: // remembered only if a stale copy can spare others the wait
		if old != nil && old.doc != nil && now.Sub(old.expires) < maxStaleness && errors.Is(ctx.Err(), context.DeadlineExceeded) {
			fresh = &cached{doc: old.doc, etag: old.etag, expires: old.expires, forced: old.forced, next: now.Add(failureMemory), failure: failure}
		}
		return (&cached{failure: failure}).result()
	default:
		e = &cached{failure: failure, next: now.Add(min(max(failureMemory, failure.RetryAfter), defaultFreshness)), quietUntil: now.Add(failure.RetryAfter)}
		withdrawn := failure.Status == http.StatusNotFound || failure.Status == http.StatusGone
		failure.Body, failure.Header = nil, nil // too large to remember
		if old != nil && old.doc != nil && !withdrawn && now.Sub(old.expires) < maxStaleness {
			e.doc, e.etag, e.expires = old.doc, old.etag, old.expires
		}
	}
	if force {
		e.forced = now
	} else if old != nil {
		e.forced = old.forced
	}
	fresh = e
	return fresh.result()
}

func (c *profileCache) put(key string, e *cached) {
	c.entries.Remove(key)
	c.entries.Add(key, e)
	c.size += e.weight()
	for c.size > c.platform.cfg.Limits.ProfileCacheBytes && c.entries.Len() > 1 {
		c.entries.RemoveOldest()
	}
}

// freshness reads Cache-Control and Age, within the bounds above.
func freshness(h http.Header) time.Duration {
	ttl := defaultFreshness
	for directive := range strings.SplitSeq(strings.ToLower(strings.Join(h.Values("Cache-Control"), ",")), ",") {
		switch name, value, _ := strings.Cut(strings.TrimSpace(directive), "="); name {
		case "no-store", "no-cache":
			return minFreshness
		case "max-age":
			seconds, _ := strconv.ParseFloat(strings.Trim(value, `"`), 64)
			age, _ := strconv.ParseFloat(h.Get("Age"), 64)
			ttl = httpx.Seconds(seconds) - httpx.Seconds(age)
		}
	}
	return min(max(ttl, minFreshness), maxFreshness)
}
