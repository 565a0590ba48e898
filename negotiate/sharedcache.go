package negotiate

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/ucpkit/ucpkit/store"
)

// sharedProfile is a cache entry in Config.Store.
type sharedProfile struct {
	Format  int       `json:"v"`
	Body    []byte    `json:"body"`
	ETag    string    `json:"etag,omitzero"`
	Expires time.Time `json:"expires"`
}

const (
	sharedFormat = 1
	storeTimeout = 500 * time.Millisecond // a slow store must not slow discovery

	// Businesses choose their profiles' sizes, and the store has more to hold.
	maxSharedProfile  = 128 << 10
	maxSharedProfiles = 8 << 20
	sharedOverhead    = 256 // a key, and a store's own records
)

// A sharedBudget counts what this platform has written that has yet to expire.
type sharedBudget struct {
	mu      sync.Mutex
	written map[string]sharedWrite
	size    int
}

type sharedWrite struct {
	size    int
	expires time.Time
}

// admit counts a write if there is room for it.
func (b *sharedBudget) admit(key string, size int, ttl time.Duration) bool {
	if size > maxSharedProfile {
		return false
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	now, write := time.Now(), sharedWrite{size: size + sharedOverhead}
	fits := func() bool { return b.size-b.written[key].size+write.size <= maxSharedProfiles }
	if !fits() {
		for key, earlier := range b.written {
			if now.After(earlier.expires) {
				b.size -= earlier.size
				delete(b.written, key)
			}
		}
	}
	if !fits() {
		return false
	}
	if b.written == nil {
		b.written = map[string]sharedWrite{}
	}
	b.size += write.size - b.written[key].size
	write.expires = now.Add(ttl)
	b.written[key] = write
	return true
}

func sharedKey(url string) string {
	return fmt.Sprintf("ucpkit:profile:%x", sha256.Sum256([]byte(url)))
}

func (c *profileCache) loadShared(ctx context.Context, url string) *cached {
	cfg := &c.platform.cfg
	if cfg.Store == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	value, err := cfg.Store.Get(ctx, sharedKey(url))
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		cfg.Logger.WarnContext(ctx, "ucp: cannot read profiles from the store", "error", err)
	}
	var s sharedProfile
	if err != nil || json.Unmarshal(value, &s) != nil || s.Format != sharedFormat {
		return nil
	}
	doc, err := c.platform.readDocument(s.Body)
	if err != nil {
		return nil
	}
	return &cached{doc: doc, etag: s.ETag, expires: s.Expires, next: s.Expires}
}

func (c *profileCache) saveShared(ctx context.Context, url string, e *cached) {
	cfg := &c.platform.cfg
	if cfg.Store == nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	value, err := json.Marshal(sharedProfile{sharedFormat, e.doc.raw.unpack(), e.etag, e.expires})
	key, ttl := sharedKey(url), time.Until(e.expires)+maxStaleness
	if err == nil && c.shared.admit(key, len(value), ttl) {
		err = cfg.Store.Set(ctx, key, value, ttl)
	} else {
		err = cfg.Store.Delete(ctx, key) // an earlier copy may have keys that are now withdrawn
	}
	if err != nil {
		cfg.Logger.WarnContext(ctx, "ucp: cannot write profiles to the store", "error", err)
	}
}
