package order_test

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/ucp"
)

type vector struct {
	Name, Why, Error, Kind, URL, Body string
	Valid                             bool
	Status                            int
	Headers                           map[string]string
	Keys                              json.RawMessage
	Now                               int64
}

func header(flat map[string]string) http.Header {
	h := http.Header{}
	for name, value := range flat {
		h.Set(name, value)
	}
	return h
}

// vectors runs a test, at the vector's own time, for each case of one kind.
func vectors(t *testing.T, file, kind string, test func(*testing.T, vector)) {
	var all struct{ Cases []vector }
	testkit.Must(0, json.Unmarshal(fixtures.Read(t, fixtures.Path(t, "data", "vectors", file)), &all))(t)
	ran := false
	for _, c := range all.Cases {
		if c.Kind == kind {
			ran = true
			t.Run(c.Name, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					time.Sleep(time.Until(time.Unix(c.Now, 0)))
					test(t, c)
				})
			})
		}
	}
	if !ran {
		t.Fatal("no case ran")
	}
}

// deliver posts a vector to a handler, and checks the verdict and the code.
func deliver(t *testing.T, c vector, v ucp.Version, allowUnsignedAgent bool) {
	base, _, _ := strings.Cut(c.URL, "?")
	platform, shop := pinned(t, negotiate.Config{WebhookURL: base}, "https://shop.example", v, c.Keys)
	if v < ucp.Version20260408 {
		c.URL = shop.WebhookURL()
	}
	ran := false
	hook := testkit.Must(order.NewWebhook(order.WebhookConfig{
		Platform: platform, Connect: order.Businesses(shop), Owns: ownsAll, AllowUnsignedAgent: allowUnsignedAgent,
		OnEvent: func(context.Context, *order.Event) error { ran = true; return nil },
	}))(t)
	want, named := map[string]string{
		"": "200", "signature_missing": "401 signature_missing", "key_not_found": "401 key_not_found",
		"digest_mismatch": "400 digest_mismatch", "algorithm_unsupported": "400 algorithm_unsupported",
	}[c.Error]
	if !named {
		want = "401 signature_invalid"
	}
	expect(t, hook, order.Delivery{Target: testkit.Must(url.Parse(c.URL))(t).RequestURI(), Header: header(c.Headers), Body: []byte(c.Body)}, want)
	if ran != c.Valid {
		t.Errorf("the callback ran: %v. %s", ran, c.Why)
	}
}

func TestConformanceJWSVectors(t *testing.T) {
	vectors(t, "webhook-jws.json", "", func(t *testing.T, c vector) {
		c.URL = "https://platform.example/hooks"
		deliver(t, c, ucp.Version20260123, false)
	})
}

func TestConformanceWebhookVectors(t *testing.T) {
	vectors(t, "http-signatures.json", "webhook", func(t *testing.T, c vector) {
		deliver(t, c, ucp.Version20260825, false)
		if c.Error == "coverage_insufficient" && !strings.Contains(header(c.Headers).Get("Signature-Input"), "ucp-agent") {
			c.Valid, c.Error = true, ""
		}
		deliver(t, c, ucp.Version20260825, true)
	})
}

// canned answers every request itself.
type canned struct {
	status int
	header http.Header
	body   string
}

func (c canned) RoundTrip(*http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: c.status, Header: c.header, Body: io.NopCloser(strings.NewReader(c.body)), ContentLength: -1}, nil
}

func (c canned) config() negotiate.Config {
	return negotiate.Config{
		LoopbackOnly: true, WebhookURL: "https://platform.example/hooks", Retry: negotiate.Retry{Attempts: 1},
		Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return c }},
	}
}

func TestConformanceResponseVectors(t *testing.T) {
	vectors(t, "http-signatures.json", "response", func(t *testing.T, c vector) {
		cfg := canned{c.Status, header(c.Headers), c.Body}.config()
		cfg.Signing.RequireSignedResponses = true
		_, shop := pinned(t, cfg, "http://127.0.0.1", ucp.Version20260408, c.Keys)
		_, err := checkout.NewClient(shop).Create(t.Context(), checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("sku_1", 1)}})
		if c.Valid && err != nil || !c.Valid && !errors.Is(err, ucp.ErrSignature) {
			t.Errorf("got %v. %s", err, c.Why)
		}
	})
}

// recordedKeys returns the keys in the profile that was recorded beside r.
func recordedKeys(t *testing.T, r fixtures.Recording) json.RawMessage {
	var discovery fixtures.Recording
	var profile struct {
		Keys json.RawMessage `json:"signing_keys"`
	}
	testkit.Must(0, json.Unmarshal(fixtures.Read(t, filepath.Join(r.Folder, "discovery.json")), &discovery))(t)
	testkit.Must(0, json.Unmarshal([]byte(discovery.Exchanges[0].Response.Body), &profile))(t)
	return profile.Keys
}

func TestConformanceRecordedDeliveries(t *testing.T) {
	signed, unsigned := 0, 0
	for _, r := range fixtures.Recordings(t) {
		for _, x := range r.Exchanges {
			if x.Request.Method != http.MethodPost || !strings.Contains(x.Request.URL, ":18900/") {
				continue
			}
			t.Run(r.Name, func(t *testing.T) {
				d := order.Delivery{Target: x.Request.URL, Header: header(x.Request.Headers), Body: []byte(x.Request.Body)}
				v := max(ucp.Version(r.Version), ucp.Version20260123)
				o := testkit.Must(receive(t, v, d.Body))(t).Order
				if o.CheckoutID == "" || len(o.LineItems) == 0 || o.Totals.Check() != nil {
					t.Errorf("read as %v: %v", o, o.Totals.Check())
				}
				keys, want := json.RawMessage("[]"), "401 signature_missing"
				if unsigned++; d.Header.Get("Signature")+d.Header.Get("Request-Signature") != "" {
					keys, want, signed, unsigned = recordedKeys(t, r), "200", signed+1, unsigned-1
				}
				platform, shop := pinned(t, negotiate.Config{LoopbackOnly: true, WebhookURL: x.Request.URL}, "http://127.0.0.1", v, keys)
				expect(t, testkit.Must(order.NewWebhook(order.WebhookConfig{
					Platform: platform, Owns: ownsAll, OnEvent: new(world).record,
					Connect: func(context.Context, string) (*negotiate.Business, error) { return shop, nil },
				}))(t), d, want)
			})
		}
	}
	if t.Logf("%d signed and %d unsigned deliveries", signed, unsigned); signed == 0 {
		t.Error("no delivery was signed")
	}
}

func TestConformanceRecordedOrders(t *testing.T) {
	read := 0
	for _, r := range fixtures.Recordings(t) {
		for _, x := range r.Exchanges {
			_, id, isOrder := strings.Cut(x.Request.URL, "/orders/")
			if !isOrder || x.Request.Method != http.MethodGet || x.Response.Status != http.StatusOK || !strings.Contains(x.Response.Body, id) {
				continue
			}
			reply, keys := canned{x.Response.Status, header(x.Response.Headers), x.Response.Body}, json.RawMessage("[]")
			cfg := reply.config()
			if reply.header.Get("Signature") != "" {
				keys, cfg.Signing.RequireSignedResponses = recordedKeys(t, r), true
			}
			_, shop := pinned(t, cfg, "http://127.0.0.1", max(ucp.Version(r.Version), ucp.Version20260123), keys)
			if o, err := order.NewClient(shop).Get(t.Context(), id); err != nil || len(o.LineItems) == 0 {
				t.Errorf("%s: got %v, %v", r.Name, o, err)
			}
			read++
		}
	}
	if t.Logf("%d orders", read); read == 0 {
		t.Error("no order was read")
	}
}
