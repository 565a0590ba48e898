package ucpotel

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/ucp"
)

// BeginDelivery reads no trace header: a stranger does not choose our traces.
func (o *observer) BeginDelivery(ctx context.Context) (context.Context, observe.End) {
	start := time.Now()
	ctx, span := o.tracer.Start(ctx, "ucp webhook")
	return ctx, func(business string, err error) {
		attributes := []attribute.KeyValue{o.business(span, business)}
		if err != nil {
			attributes = append(attributes, fail(span, strconv.Itoa(answerTo(err))))
		}
		o.deliveryTime.Record(ctx, time.Since(start).Seconds(), metric.WithAttributes(attributes...))
		span.End()
	}
}

// answerTo returns the status with which a delivery was refused.
func answerTo(err error) int {
	if refused, ok := errors.AsType[*ucp.Error](err); ok {
		return refused.Status
	}
	return http.StatusInternalServerError
}
