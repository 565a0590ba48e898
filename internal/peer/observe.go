package peer

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/ucp"
)

// An Event has the fields of negotiate.OperationEvent.
type Event = observe.Event

// Begin starts an operation. Do it, and Report it, under the context that is returned.
func (p *Platform) Begin(ctx context.Context, e Event) context.Context {
	if p.Observer == nil {
		return ctx
	}
	return p.Observer.BeginOperation(ctx, e)
}

// Report logs an operation that has ended, and tells the platform's hook.
func (p *Platform) Report(ctx context.Context, e Event, start time.Time, err error) {
	e.Duration, e.Err = time.Since(start), err
	if failure, ok := errors.AsType[*ucp.Error](err); ok && failure.Status != 0 {
		e.Status = failure.Status
	}
	log := p.Logger
	if log.Enabled(ctx, slog.LevelDebug) {
		log.DebugContext(ctx, "ucp: operation",
			"business", e.Business, "operation", e.Operation, "version", e.Version, "transport", e.Transport,
			"request_id", e.RequestID, "attempts", e.Attempts, "duration", e.Duration, "status", e.Status, "error", err)
	}
	p.logWarnings(ctx, e.Business, e.Operation, e.Warnings)
	if p.OnEvent != nil {
		p.OnEvent(ctx, e)
	}
	if p.Observer != nil {
		p.Observer.EndOperation(ctx, e)
	}
}

func (p *Platform) logWarnings(ctx context.Context, business, operation string, warnings []ucp.Warning) {
	for _, w := range warnings {
		p.Logger.WarnContext(ctx, "ucp: "+string(w.Code), "business", business, "operation", operation, "path", w.Path, "detail", w.Text)
	}
}
