package ucpotel

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/propagation"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
)

var knownMethods = []string{
	http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodHead, http.MethodOptions,
}

// BeginAttempt follows the conventions for an HTTP client, but leaves out
// url.full, whose path holds a checkout's id.
func (o *observer) BeginAttempt(r *http.Request, resends int) (context.Context, func(int, error)) {
	start, host, target := time.Now(), hostName(r.URL), r.URL.String()
	name, method := r.Method, semconv.HTTPRequestMethodKey.String(r.Method)
	if !slices.Contains(knownMethods, r.Method) {
		name, method = "HTTP", semconv.HTTPRequestMethodOther
	}
	ctx, span := o.tracer.Start(r.Context(), name, trace.WithSpanKind(trace.SpanKindClient),
		trace.WithAttributes(method, semconv.URLScheme(r.URL.Scheme), semconv.ServerAddress(host), semconv.ServerPort(port(r.URL))))
	if resends > 0 {
		span.SetAttributes(semconv.HTTPRequestResendCount(resends))
	}
	op := from[operation](ctx, operationKey{})
	if op.lastFailed(target) || resends > 0 {
		o.countRetry(ctx, op, host)
	}
	if o.propagates != nil && o.propagates(httpx.Origin(r.URL)) {
		propagation.TraceContext{}.Inject(ctx, propagation.HeaderCarrier(r.Header))
	}

	return ctx, func(status int, err error) {
		attributes := []attribute.KeyValue{method, semconv.ServerAddress(o.bounded(host))}
		if status != 0 {
			span.SetAttributes(semconv.HTTPResponseStatusCode(status))
			status = boundedStatus(status)
			attributes = append(attributes, semconv.HTTPResponseStatusCode(status))
		}
		if kind := attemptErrorType(status, err); kind != "" {
			attributes = append(attributes, fail(span, kind))
			if op != nil {
				op.failedURL.Store(&target)
			}
		}
		o.attemptTime.Record(ctx, time.Since(start).Seconds(), metric.WithAttributes(attributes...))
		span.End()
	}
}

// lastFailed finds the retries that are made above the HTTP client, as with a
// renewed token. op may be nil.
func (op *operation) lastFailed(target string) bool {
	if op == nil {
		return false
	}
	failed := op.failedURL.Load()
	return failed != nil && *failed == target && op.failedURL.CompareAndSwap(failed, nil)
}

// countRetry counts under op, or under the host for a request outside any
// operation, such as one to a tokenizer.
func (o *observer) countRetry(ctx context.Context, op *operation, host string) {
	names := []attribute.KeyValue{keyBusiness.String(o.bounded(host)), keyOperation.String(other)}
	if op != nil {
		names = op.names
	}
	o.retries.Add(ctx, 1, metric.WithAttributes(names...))
}

// attemptErrorType is empty for an attempt that succeeded.
func attemptErrorType(status int, err error) string {
	switch {
	case err != nil:
		return errorType(failures.Network(&httpx.Error{Err: err}))
	case status >= http.StatusBadRequest:
		return strconv.Itoa(status)
	}
	return ""
}

// boundedStatus reads an unregistered status as the first of its class, and one
// of no class as 500, as RFC 9110 says to.
func boundedStatus(status int) int {
	switch {
	case http.StatusText(status) != "":
		return status
	case status < 100, status > 599:
		return http.StatusInternalServerError
	}
	return status / 100 * 100
}

func port(u *url.URL) int {
	if n, err := strconv.Atoi(u.Port()); err == nil {
		return n
	}
	if u.Scheme == "http" {
		return 80
	}
	return 443
}
