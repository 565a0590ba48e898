package ucpotel

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/ucp"
)

type completingKey struct{}

// completing marks the context of a completion.
type completing struct{ sent atomic.Bool }

// resends reports whether an operation repeats the completion, as after a 429.
func (c *completing) resends(operation string) bool {
	return operation == "complete_checkout" && c.sent.Swap(true)
}

// BeginCompletion gives each call a span. Only the outermost is in the metrics,
// so that a ledger's payment through a wallet counts once.
func (o *observer) BeginCompletion(ctx context.Context, call observe.Call) (context.Context, observe.End) {
	start, name := time.Now(), keyCall.String(string(call))
	// A ledger's call lies inside another only if a callback made it, for another purchase.
	counts := ctx.Value(completingKey{}) == nil || call == observe.LedgerComplete || call == observe.LedgerPay
	ctx, span := o.tracer.Start(ctx, "ucp "+string(call), trace.WithAttributes(name))
	return context.WithValue(ctx, completingKey{}, &completing{}), func(business string, err error) {
		defer span.End()
		outcome, failed := outcomeOf(err)
		span.SetAttributes(outcome)
		attributes := []attribute.KeyValue{o.business(span, business), name, outcome}
		if errors.Is(err, ucp.ErrDryRun) {
			return
		}
		if failed {
			attributes = append(attributes, fail(span, errorType(err)))
		}
		if counts {
			set := metric.WithAttributes(attributes...)
			o.completionTime.Record(ctx, time.Since(start).Seconds(), set)
			o.outcomes.Add(ctx, 1, set)
		}
	}
}

// outcomeOf names a call's outcome. Waiting for the buyer or the business is no failure.
func outcomeOf(err error) (_ attribute.KeyValue, failed bool) {
	switch outcome := completion.OutcomeOf(err); {
	case err == nil:
		return keyOutcome.String("placed"), false
	case errors.Is(outcome, completion.ErrNeedsBuyer):
		return keyOutcome.String("needs_buyer"), false
	case errors.Is(outcome, completion.ErrPending):
		return keyOutcome.String("pending"), false
	case errors.Is(outcome, completion.ErrNotPlaced):
		return keyOutcome.String("not_placed"), true
	}
	return keyOutcome.String("unknown"), true
}
