package negotiate

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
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
)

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
	value, err := json.Marshal(sharedProfile{sharedFormat, e.doc.raw, e.etag, e.expires})
	if err == nil {
		err = cfg.Store.Set(ctx, sharedKey(url), value, time.Until(e.expires)+maxStaleness)
	}
	if err != nil {
		cfg.Logger.WarnContext(ctx, "ucp: cannot write profiles to the store", "error", err)
	}
}
