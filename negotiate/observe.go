package negotiate

import (
	"context"
	"errors"
	"log/slog"
	"time"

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

func (p *Platform) report(ctx context.Context, e OperationEvent, start time.Time, err error) {
	e.Duration, e.Err = time.Since(start), err
	if failure, ok := errors.AsType[*ucp.Error](err); ok && failure.Status != 0 {
		e.Status = failure.Status
	}
	log := p.cfg.Logger
	if log.Enabled(ctx, slog.LevelDebug) {
		log.DebugContext(ctx, "ucp: operation",
			"business", e.Business, "operation", e.Operation, "version", e.Version, "transport", e.Transport,
			"request_id", e.RequestID, "attempts", e.Attempts, "duration", e.Duration, "status", e.Status, "error", err)
	}
	p.logWarnings(ctx, e.Business, e.Operation, e.Warnings)
	if p.cfg.OnOperation != nil {
		p.cfg.OnOperation(ctx, e)
	}
}
