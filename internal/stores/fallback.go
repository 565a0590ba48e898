package stores

import (
	"context"
	"log/slog"
	"sync"

	"github.com/ucpkit/ucpkit/store"
)

// A Fallback records that a part was given no store. It is nil if there was one.
type Fallback struct {
	setting string
	once    sync.Once
}

// OrMemory returns s, or else a new store in memory. setting names s for the user.
func OrMemory(s store.Store, setting string) (store.Store, *Fallback) {
	if s != nil {
		return s, nil
	}
	return &store.Memory{}, &Fallback{setting: setting}
}

// Warn logs once if the platform has a store, which is a sign of several replicas.
func (f *Fallback) Warn(ctx context.Context, log *slog.Logger, platformStore store.Store) {
	if f == nil || platformStore == nil {
		return
	}
	f.once.Do(func() {
		log.WarnContext(ctx, "ucp: state is kept in this process's memory, although the platform has a store; only webhooks inherit negotiate.Config.Store",
			"unset", f.setting)
	})
}
