package ucpotel_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/trace"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucpotel"
	"github.com/ucpkit/ucpkit/ucptest"
)

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestAnOperationIsTheParentOfItsAttempts(t *testing.T) {
	b := newBackend(t)
	shop, business := testkit.Shop(t, b.configure(negotiate.Config{}))
	business.Inject(ucptest.Fault{Status: 503})
	business.Inject(ucptest.Fault{Cut: true})
	newCheckout(t, shop)
	_, err := checkout.NewClient(shop).Get(t.Context(), "missing")
	want(t, "not found", errors.Is(err, ucp.ErrNotFound), true)

	want(t, "spans", b.tree("ucp.business", "ucp.transport", "ucp.attempts", "http.request.resend_count", "error.type"), `
ucp discovery 127.0.0.1 1
  GET
ucp create_checkout 127.0.0.1 rest 3
  POST 503
  POST 1 unavailable
  POST 2
ucp get_checkout 127.0.0.1 rest 1 not_found
  GET`)
	want(t, "operations", b.metric("ucp.client.operation.duration", "ucp.operation", "error.type"), "create_checkout=1, discovery=1, get_checkout not_found=1")
	want(t, "retries", b.metric("ucp.client.retries", "ucp.operation"), "create_checkout=2")
	want(t, "attempts", b.metric("http.client.request.duration", "http.request.method"), "GET=2, POST=3")
}

func TestTheUsersHooksStillRunInsideTheSpans(t *testing.T) {
	for _, when := range []string{"set before", "set after"} {
		t.Run(when, func(t *testing.T) {
			b := newBackend(t)
			var cfg negotiate.Config
			if when == "set after" {
				cfg = b.configure(cfg)
			}
			cfg.OnOperation = func(ctx context.Context, _ negotiate.OperationEvent) { trace.SpanFromContext(ctx).SetName("renamed") }
			cfg.Network.WrapTransport = func(next http.RoundTripper) http.RoundTripper {
				return roundTripper(func(r *http.Request) (*http.Response, error) {
					_, span := b.tracers.Tracer("user").Start(r.Context(), "own")
					defer span.End()
					return next.RoundTrip(r)
				})
			}
			if when == "set before" {
				cfg = b.configure(b.configure(cfg))
			}
			testkit.Shop(t, cfg)
			want(t, "spans", b.tree(), "\nrenamed\n  GET\n    own")
		})
	}
}

func TestTraceHeadersGoOnlyWhereAllowed(t *testing.T) {
	ours, theirs := ucptest.NewBusiness(), ucptest.NewBusiness()
	defer ours.Close()
	defer theirs.Close()
	headersAt := func(b *backend, business *ucptest.Business) http.Header {
		shop := testkit.Must(testkit.Platform(t, b.configure(negotiate.Config{})).Connect(t.Context(), business.URL))(t)
		ctx := baggage.ContextWithBaggage(t.Context(), testkit.Must(baggage.Parse("user=1"))(t))
		_, _ = checkout.NewClient(shop).Get(ctx, "any")
		exchanges := business.Exchanges()
		return exchanges[len(exchanges)-1].Header
	}
	want(t, "by default", headersAt(newBackend(t), ours).Get("Traceparent"), "")

	b := newBackend(t, ucpotel.WithPropagation(func(origin string) bool { return origin == ours.URL }))
	want(t, "at another origin", headersAt(b, theirs).Get("Traceparent"), "")
	header := headersAt(b, ours)
	spans := b.spans.Ended()
	attempt := spans[len(spans)-2].SpanContext()
	want(t, "at the allowed one", header.Get("Traceparent"), fmt.Sprintf("00-%s-%s-01", attempt.TraceID(), attempt.SpanID()))
	want(t, "baggage", header.Get("Baggage"), "")
}

func TestStrangersAddNoSeries(t *testing.T) {
	b, n := newBackend(t, ucpotel.WithBusinesses("https://Shop-0.example/")), 0
	stranger := roundTripper(func(*http.Request) (*http.Response, error) {
		body := fmt.Sprintf(`{"code":"code_%d"}`, n)
		return &http.Response{StatusCode: 700 + n, Header: http.Header{}, Body: io.NopCloser(strings.NewReader(body))}, nil
	})
	platform := testkit.Must(negotiate.NewPlatform(b.configure(negotiate.Config{
		ProfileURL: "https://agent.example/ucp",
		Network:    negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return stranger }},
	})))(t)
	for ; n < 200; n++ {
		_, _ = platform.Connect(t.Context(), fmt.Sprintf("shop-%d.example:%d", n, 1000+n))
	}
	_, points := b.collect()
	want(t, "series", len(points), 4)
	want(t, "operations", b.metric("ucp.client.operation.duration", "ucp.business"), "_OTHER=199, shop-0.example=1")
	want(t, "attempts", b.metric("http.client.request.duration", "server.address", "error.type"), "_OTHER 500=199, shop-0.example 500=1")
	want(t, "a span names its host", strings.Contains(b.tree("server.address"), "GET shop-199.example"), true)
}
