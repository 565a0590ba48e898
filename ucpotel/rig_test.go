package ucpotel_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucpotel"
	"github.com/ucpkit/ucpkit/ucptest"
)

var quick = checkout.WithPollTimeout(time.Millisecond)

// A backend is where one replica's spans and metrics go.
type backend struct {
	t       *testing.T
	spans   *tracetest.SpanRecorder
	reader  *sdkmetric.ManualReader
	tracers *sdktrace.TracerProvider
	options []ucpotel.Option
}

func newBackend(t *testing.T, opts ...ucpotel.Option) *backend {
	b := &backend{t: t, spans: tracetest.NewSpanRecorder(), reader: sdkmetric.NewManualReader()}
	b.tracers = sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(b.spans))
	meters := sdkmetric.NewMeterProvider(sdkmetric.WithReader(b.reader))
	b.options = slices.Concat(opts, []ucpotel.Option{ucpotel.WithTracerProvider(b.tracers), ucpotel.WithMeterProvider(meters)})
	return b
}

func (b *backend) configure(cfg negotiate.Config) negotiate.Config {
	cfg.SchemaMirror = ucptest.SchemaMirror()
	return ucpotel.Configure(cfg, b.options...)
}

// ledger returns an observed ledger. Its store and keyring have defaults.
func (b *backend) ledger(cfg purchase.Config) *purchase.Ledger {
	if cfg.Store == nil {
		cfg.Store = &store.Memory{}
	}
	if cfg.Keyring == nil {
		cfg.Keyring = keyring(b.t, 1)
	}
	ledger := testkit.Must(purchase.NewLedger(cfg))(b.t)
	b.t.Cleanup(testkit.Must(ucpotel.ObserveLedger(ledger, b.options...))(b.t))
	return ledger
}

func keyring(t *testing.T, seed byte) *store.Keyring {
	return testkit.Must(store.NewKeyring(bytes.Repeat([]byte{seed}, 32)))(t)
}

// tree draws the spans since it was last called, with these of their attributes.
func (b *backend) tree(keys ...attribute.Key) string {
	spans := b.spans.Ended()
	b.spans.Reset()
	var text strings.Builder
	var draw func(span sdktrace.ReadOnlySpan, depth int)
	draw = func(span sdktrace.ReadOnlySpan, depth int) {
		line, attributes := strings.Repeat("  ", depth)+span.Name(), attribute.NewSet(span.Attributes()...)
		for _, key := range keys {
			if v, ok := attributes.Value(key); ok {
				line += " " + v.String()
			}
		}
		text.WriteString("\n" + line)
		for _, child := range spans {
			if child.Parent().SpanID() == span.SpanContext().SpanID() {
				draw(child, depth+1)
			}
		}
	}
	for _, span := range spans {
		if !span.Parent().IsValid() {
			draw(span, 0)
		}
	}
	return text.String()
}

// A point is one series. A histogram's value is its count.
type point struct {
	metric     string
	attributes attribute.Set
	value      float64
}

func (b *backend) collect() (all metricdata.ResourceMetrics, points []point) {
	testkit.Must(0, b.reader.Collect(b.t.Context(), &all))(b.t)
	for _, scope := range all.ScopeMetrics {
		for _, m := range scope.Metrics {
			switch data := m.Data.(type) {
			case metricdata.Sum[int64]:
				points = appendPoints(points, m.Name, data.DataPoints)
			case metricdata.Gauge[int64]:
				points = appendPoints(points, m.Name, data.DataPoints)
			case metricdata.Gauge[float64]:
				points = appendPoints(points, m.Name, data.DataPoints)
			case metricdata.Histogram[float64]:
				for _, p := range data.DataPoints {
					points = append(points, point{m.Name, p.Attributes, float64(p.Count)})
				}
			default:
				b.t.Fatalf("%s is a %T, which this test cannot read", m.Name, data)
			}
		}
	}
	return all, points
}

func appendPoints[N int64 | float64](points []point, name string, data []metricdata.DataPoint[N]) []point {
	for _, p := range data {
		points = append(points, point{name, p.Attributes, float64(p.Value)})
	}
	return points
}

// metric sums a metric by these attributes, as in "a=1, b=2".
func (b *backend) metric(name string, by ...attribute.Key) string {
	_, points := b.collect()
	sums := map[string]float64{}
	for _, p := range points {
		var labels []string
		for _, key := range by {
			if v, ok := p.attributes.Value(key); ok {
				labels = append(labels, v.String())
			}
		}
		if p.metric == name {
			sums[strings.Join(labels, " ")] += p.value
		}
	}
	var series []string
	for labels, sum := range sums {
		series = append(series, fmt.Sprintf("%s=%v", labels, sum))
	}
	slices.Sort(series)
	return strings.Join(series, ", ")
}

func want[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v\nwant %v", what, got, want)
	}
}

func pay(token string) checkout.CompleteRequest {
	return checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, token))}
}

func newCheckout(t *testing.T, shop *negotiate.Business) *checkout.Checkout {
	req := checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}, Buyer: &ucp.Buyer{Email: "buyer@example.com"}}
	return testkit.Must(checkout.NewClient(shop).Create(t.Context(), req))(t)
}

func open(t *testing.T, ledger *purchase.Ledger, shop *negotiate.Business, id string) *checkout.Checkout {
	co := newCheckout(t, shop)
	testkit.Must(ledger.Open(t.Context(), purchase.Request{ID: id, Business: shop, Checkout: co}))(t)
	return co
}
