package ucpotel

import (
	"context"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/metric/noop"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/negotiate"
)

// Configure returns cfg with spans and metrics turned on, in place of any that
// an earlier call set. It changes none of cfg's exported fields, so OnOperation
// and Network.WrapTransport work as before, and can be set afterwards. Their
// contexts have the operation's span and the attempt's.
func Configure(cfg negotiate.Config, opts ...Option) negotiate.Config {
	*observe.OfConfig(&cfg) = newObserver(collect(opts))
	return cfg
}

const scope = "github.com/ucpkit/ucpkit/ucpotel"

// The attributes that the semantic conventions have no name for.
const (
	keyBusiness  = attribute.Key("ucp.business")
	keyOperation = attribute.Key("ucp.operation")
	keyVersion   = attribute.Key("ucp.version")
	keyTransport = attribute.Key("ucp.transport")
	keyRequestID = attribute.Key("ucp.request.id")
	keyAttempts  = attribute.Key("ucp.attempts")
	keyWarnings  = attribute.Key("ucp.warnings")
	keyParty     = attribute.Key("ucp.error.party")
	keyCall      = attribute.Key("ucp.completion.call")
	keyOutcome   = attribute.Key("ucp.completion.outcome")
	keyState     = attribute.Key("ucp.purchase.state")
)

// other is the conventions' value for whatever is not on a closed list.
const other = "_OTHER"

// An observer is an observe.Observer. It exports nothing that a business or a
// buyer wrote, but for hosts and HTTP statuses.
type observer struct {
	settings
	tracer trace.Tracer
	meter  metric.Meter

	attemptTime, operationTime, completionTime, deliveryTime metric.Float64Histogram
	retries, outcomes, changes                               metric.Int64Counter
}

func newObserver(s settings) *observer {
	o := &observer{
		settings: s,
		tracer:   s.tracers.Tracer(scope, trace.WithSchemaURL(semconv.SchemaURL)),
		meter:    s.meters.Meter(scope, metric.WithSchemaURL(semconv.SchemaURL)),
	}
	o.attemptTime = o.histogram("http.client.request.duration", "Duration of HTTP client requests.")
	// Retries, polling and a buyer's challenge outlast the buckets of one request.
	o.operationTime = o.histogram("ucp.client.operation.duration", "Duration of operations, with their retries.", 30, 60, 120)
	o.completionTime = o.histogram("ucp.completion.duration", "Duration of whole completions.", 30, 60, 120, 300)
	o.deliveryTime = o.histogram("ucp.webhook.duration", "Duration of receiving an order event.", 30)
	o.retries = o.counter("ucp.client.retries", "{request}", "Requests that repeated one that had failed.")
	o.outcomes = o.counter("ucp.completion.outcomes", "{call}", "Calls that completed a checkout or waited for one, by outcome.")
	o.changes = o.counter("ucp.purchase.changes", "{purchase}", "Purchases that entered a state.")
	return o
}

// histogram has the buckets that the conventions advise for HTTP, and then the longer ones.
func (o *observer) histogram(name, description string, longer ...float64) metric.Float64Histogram {
	buckets := append([]float64{0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10}, longer...)
	h, err := o.meter.Float64Histogram(name, metric.WithUnit("s"), metric.WithDescription(description), metric.WithExplicitBucketBoundaries(buckets...))
	return usable[metric.Float64Histogram](h, err, noop.Float64Histogram{})
}

func (o *observer) counter(name, unit, description string) metric.Int64Counter {
	c, err := o.meter.Int64Counter(name, metric.WithUnit(unit), metric.WithDescription(description))
	return usable[metric.Int64Counter](c, err, noop.Int64Counter{})
}

// usable keeps a provider's failure from becoming a purchase's.
func usable[T comparable](instrument T, err error, fallback T) T {
	if err != nil {
		otel.Handle(err)
	}
	var missing T
	if instrument == missing {
		return fallback
	}
	return instrument
}

// bounded returns a host as metrics have it.
func (o *observer) bounded(host string) string {
	if o.named[host] {
		return host
	}
	return other
}

// business names the business at origin in a span, and returns the attribute for metrics.
func (o *observer) business(span trace.Span, origin string) attribute.KeyValue {
	host := hostOf(origin)
	if host != "" {
		span.SetAttributes(keyBusiness.String(host))
	}
	return keyBusiness.String(o.bounded(host))
}

// fail marks a span as failed, and returns the attribute for metrics. An error's
// text is never recorded, since a business wrote part of it.
func fail(span trace.Span, errorType string) attribute.KeyValue {
	kind := semconv.ErrorTypeKey.String(errorType)
	span.SetAttributes(kind)
	span.SetStatus(codes.Error, errorType)
	return kind
}

// from returns the value of type *T that ctx holds under key, or nil.
func from[T any](ctx context.Context, key any) *T {
	v, _ := ctx.Value(key).(*T)
	return v
}
