package ucpotel

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/ucp"
)

type operationKey struct{}

// An operation is what the attempts of one call share.
type operation struct {
	span trace.Span
	// names are the business and the operation, for metrics.
	names []attribute.KeyValue
	// failedURL is that of the last attempt that failed. It is never exported.
	failedURL atomic.Pointer[string]
}

func (o *observer) BeginOperation(ctx context.Context, e observe.Event) context.Context {
	name := keyOperation.String(e.Operation)
	ctx, span := o.tracer.Start(ctx, "ucp "+e.Operation, trace.WithAttributes(name))
	op := &operation{span: span, names: []attribute.KeyValue{o.business(span, e.Business), name}}
	if c := from[completing](ctx, completingKey{}); c != nil && c.resends(e.Operation) {
		o.retries.Add(ctx, 1, metric.WithAttributes(op.names...))
	}
	return context.WithValue(ctx, operationKey{}, op)
}

func (o *observer) EndOperation(ctx context.Context, e observe.Event) {
	op := from[operation](ctx, operationKey{})
	defer op.span.End()
	if op.span.IsRecording() {
		describe(op.span, e)
	}
	if errors.Is(e.Err, ucp.ErrDryRun) {
		return
	}
	attributes := slices.Clone(op.names)
	if e.Transport != "" {
		attributes = append(attributes, keyTransport.String(string(e.Transport)))
	}
	if e.Err != nil {
		attributes = append(attributes, fail(op.span, errorType(e.Err)))
	}
	o.operationTime.Record(ctx, e.Duration.Seconds(), metric.WithAttributes(attributes...))
}

func describe(span trace.Span, e observe.Event) {
	span.SetAttributes(keyAttempts.Int(e.Attempts))
	for _, a := range []attribute.KeyValue{
		keyVersion.String(string(e.Version)), keyTransport.String(string(e.Transport)), keyRequestID.String(e.RequestID),
	} {
		if a.Value.AsString() != "" {
			span.SetAttributes(a)
		}
	}
	if e.Status != 0 {
		span.SetAttributes(semconv.HTTPResponseStatusCode(e.Status))
	}
	if failure, ok := errors.AsType[*ucp.Error](e.Err); ok && failure.Party != "" {
		span.SetAttributes(keyParty.String(string(failure.Party)))
	}
	var warnings []string // their codes alone: a path or a text can quote the business
	for _, w := range e.Warnings {
		if !slices.Contains(warnings, string(w.Code)) {
			warnings = append(warnings, string(w.Code))
		}
	}
	if warnings != nil {
		span.SetAttributes(keyWarnings.StringSlice(warnings))
	}
}
