package negotiate

import (
	"context"
	"time"

	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/ucp"
)

// An OperationEvent describes one finished operation, or one fetch of a
// profile. All of it is safe to log.
type OperationEvent struct {
	Business  string
	Operation string // such as "create_checkout" or "discovery"
	Version   ucp.Version
	Transport ucp.Transport
	RequestID string
	Attempts  int
	Duration  time.Duration
	Status    int // the last HTTP status, or 0
	Warnings  []ucp.Warning
	Err       error // nil, or a *ucp.Error
}

type configHandle = observe.ConfigHandle //nolint:unused // embedded in Config

func (cfg *Config) onEvent() func(context.Context, peer.Event) {
	hook := cfg.OnOperation
	if hook == nil {
		return nil
	}
	return func(ctx context.Context, e peer.Event) { hook(ctx, OperationEvent(e)) }
}
