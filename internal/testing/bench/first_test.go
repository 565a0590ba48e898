package bench

import (
	"bytes"
	"encoding/json"
	"io"
	"io/fs"
	"net/http"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A distantWeb answers for a shop and for ucp.dev, in memory, after 80 ms.
type distantWeb struct{ schemas fs.FS }

func (w distantWeb) RoundTrip(r *http.Request) (_ *http.Response, err error) {
	time.Sleep(80 * time.Millisecond)
	var body []byte
	switch {
	case r.URL.Host == "ucp.dev":
		body, err = fs.ReadFile(w.schemas, r.URL.Host+r.URL.Path)
	case r.URL.Path == "/.well-known/ucp":
		body = profile("https://" + r.URL.Host)
	default:
		body = payload(2)
	}
	return &http.Response{
		StatusCode: http.StatusOK, Header: http.Header{"Content-Type": {"application/json"}},
		Body: io.NopCloser(bytes.NewReader(body)), ContentLength: -1,
	}, err
}

// BenchmarkFirstCheckout makes a platform, connects and creates a checkout,
// with every cache empty. Its baseline is the same with validation off.
func BenchmarkFirstCheckout(b *testing.B) {
	web := distantWeb{fixtures.Schemas(b)}
	request := checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 1)}}
	create := ucp.Operation{Capability: ucp.CapabilityCheckout, Name: "create_checkout", Method: http.MethodPost, Path: "/checkout-sessions", Writes: true}
	first := func(mode negotiate.Validation) func(*testing.B) {
		return func(b *testing.B) {
			for b.Loop() {
				platform := testkit.Must(negotiate.NewPlatform(negotiate.Config{
					ProfileURL: "https://agent.example/ucp", Validation: mode,
					Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return web }},
				}))(b)
				shop := testkit.Must(platform.Connect(b.Context(), "shop.example"))(b)
				testkit.Must(checkout.NewClient(shop).Create(b.Context(), request))(b)

				// The schemas must arrive all the same, and then be used.
				b.StopTimer()
				start := time.Now()
				if err := peer.PlatformOf(platform).Schemas.Wait(b.Context()); err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(time.Since(start).Milliseconds()), "ms-until-checked")
				got := testkit.Must(shop.Call(b.Context(), create, "", json.RawMessage(`{"line_items": 1}`)))(b).Warnings
				if checked := len(got) == 1 && got[0].Code == ucp.WarningSchemaViolation; checked != (mode != negotiate.ValidateOff) {
					b.Fatalf("got warnings %v for a bad request, want one violation unless validation is off", got)
				}
				b.StartTimer()
			}
		}
	}
	b.Run("baseline", first(negotiate.ValidateOff))
	b.Run("ucpkit", first(negotiate.ValidateWarn))
}
