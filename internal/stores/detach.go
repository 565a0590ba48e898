package stores

import (
	"context"
	"sync/atomic"
	"time"
)

type cutoffKey struct{}

type cutoff struct {
	at     time.Time
	lifted atomic.Bool
}

// WithCutoff bounds the work that Detach lets outlive ctx, for a caller who must
// answer in time. Call lift once it has, since a copy of ctx may live on.
func WithCutoff(ctx context.Context, within time.Duration) (_ context.Context, lift func()) {
	c := &cutoff{at: time.Now().Add(within)}
	return context.WithValue(ctx, cutoffKey{}, c), func() { c.lifted.Store(true) }
}

// Detach returns a context for a write that should be made even if ctx has ended.
func Detach(ctx context.Context, timeout time.Duration) (context.Context, context.CancelFunc) {
	if c, ok := ctx.Value(cutoffKey{}).(*cutoff); ok && !c.lifted.Load() {
		timeout = min(timeout, time.Until(c.at))
	}
	return context.WithTimeout(context.WithoutCancel(ctx), timeout)
}

// Outlast returns the context in which to record what a business has done, even
// if the caller has left.
func Outlast(ctx context.Context) (context.Context, context.CancelFunc) {
	return Detach(ctx, 10*time.Second)
}
