package ucpotel

import (
	"net/url"
	"strings"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"
)

// An Option adjusts [Configure] or [ObserveLedger]. One list can be given to both.
type Option func(*settings)

type settings struct {
	tracers       trace.TracerProvider
	meters        metric.MeterProvider
	named         map[string]bool // hosts
	propagates    func(origin string) bool
	countInterval time.Duration
}

func collect(opts []Option) settings {
	s := settings{named: map[string]bool{}, countInterval: time.Minute}
	for _, apply := range opts {
		if apply != nil {
			apply(&s)
		}
	}
	if s.tracers == nil {
		s.tracers = otel.GetTracerProvider()
	}
	if s.meters == nil {
		s.meters = otel.GetMeterProvider()
	}
	return s
}

// WithTracerProvider replaces the global tracer provider.
func WithTracerProvider(p trace.TracerProvider) Option { return func(s *settings) { s.tracers = p } }

// WithMeterProvider replaces the global meter provider.
func WithMeterProvider(p metric.MeterProvider) Option { return func(s *settings) { s.meters = p } }

// WithBusinesses gives these hosts, or the hosts of these URLs, series of their
// own in metrics. All others share the value "_OTHER", since there is no end to
// them. Spans name every host.
func WithBusinesses(hosts ...string) Option {
	return func(s *settings) {
		for _, host := range hosts {
			if !strings.Contains(host, "://") {
				host = "https://" + host
			}
			if name := hostOf(host); name != "" {
				s.named[name] = true
			}
		}
	}
}

// WithPropagation sends the W3C headers traceparent and tracestate to each
// origin, such as "https://shop.example", that allow returns true for. Baggage is
// never sent. By default no origin gets them: a trace's id lets businesses tell
// which of their requests came from one buyer.
func WithPropagation(allow func(origin string) bool) Option {
	return func(s *settings) { s.propagates = allow }
}

// WithCountInterval sets how often a ledger's purchases are counted, which is
// also how long a count may take. The default is a minute.
func WithCountInterval(d time.Duration) Option { return func(s *settings) { s.countInterval = d } }

// hostOf returns the host of an origin, without its port.
func hostOf(origin string) string {
	u, err := url.Parse(origin)
	if err != nil {
		return ""
	}
	return hostName(u)
}

// hostName cuts a stranger's name to the longest that DNS has.
func hostName(u *url.URL) string {
	host := strings.ToLower(u.Hostname())
	return strings.ToValidUTF8(host[:min(len(host), 253)], "")
}
