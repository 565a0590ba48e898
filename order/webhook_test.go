package order_test

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestJourney(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		w, keys := newWorld(t, ucptest.WithVersion(v), ucptest.WithTransports(transport)), keyring(t, "a")
		var calls atomic.Int32
		hook := w.webhook(t, order.WebhookConfig{References: keys, OnEvent: func(ctx context.Context, e *order.Event) error {
			switch calls.Add(1) {
			case 1:
				return errors.New("the queue is down")
			case 3:
				panic("a bug")
			}
			return w.record(ctx, e)
		}})
		w.platform.Mux.Handle("/hooks/", http.StripPrefix("/hooks", hook))

		co := buy(t, w.shop, keys)
		w.business.Deliveries()
		w.business.RotateKey()
		w.business.Ship(co.Order.ID)
		w.business.Refund(co.Order.ID, 300)
		var statuses []int
		for _, d := range w.business.Deliveries() {
			statuses = append(statuses, d.Status)
		}
		if diff := cmp.Diff([]int{500, 200, 500, 200, 200}, statuses); diff != "" {
			t.Fatal(diff)
		}
		last := w.events[2]
		if string(last.Reference) != "user-42" || last.Business != w.shop.Origin() || last.OccurredAt.IsZero() || last.ID != w.business.Deliveries()[4].EventID {
			t.Errorf("got %v with reference %q at %v", last, last.Reference, last.OccurredAt)
		}

		client := order.NewClient(w.shop)
		o := testkit.Must(client.Get(t.Context(), co.Order.ID))(t)
		paid, _ := o.Refunded()
		total, _ := o.Total()
		agreed, _ := co.Total()
		if paid.Amount != 300 || total.Amount != agreed.Amount || o.Totals.Check() != nil || o.Version() != v || o.Shipped()[0].Quantity != 2 {
			t.Errorf("refunded %v of %v in %s: %v", paid, total, o.Version(), o.Totals.Check())
		}
		if !order.Diff(last.Order, o).IsZero() || !w.events[1].Order.OlderThan(o) || len(o.Response.Warnings) > 0 {
			t.Errorf("Get differs from the last event by %v, with warnings %v", order.Diff(last.Order, o), o.Response.Warnings)
		}
		_, err := client.Get(t.Context(), "absent")
		if !errors.Is(err, ucp.ErrNotFound) || errors.Is(err, ucp.ErrUnsupported) != (v < ucp.Version20260408) {
			t.Errorf("an absent order gave %v", err)
		}
	})
}

func TestRefusals(t *testing.T) {
	w := newWorld(t)
	hook := w.webhook(t, order.WebhookConfig{Owns: func(_ context.Context, _ *negotiate.Business, o *order.Order) (bool, error) {
		if o.ID == "down" {
			return false, errors.New("no database")
		}
		return o.ID == "ours", nil
	}})
	signed := func(body string) func(*order.Delivery) {
		return func(d *order.Delivery) { *d = asDelivery(w.business.SignedDelivery(w.shop.WebhookURL(), []byte(body))) }
	}
	set := func(name, value string) func(*order.Delivery) {
		return func(d *order.Delivery) { d.Header.Set(name, value) }
	}
	for name, c := range map[string]struct {
		spoil func(*order.Delivery)
		want  string
	}{
		"unsigned":          {func(d *order.Delivery) { d.Header.Del("Signature") }, "401 signature_missing"},
		"altered body":      {func(d *order.Delivery) { d.Body = append(d.Body, ' ') }, "400 digest_mismatch"},
		"no body":           {func(d *order.Delivery) { d.Body = nil }, "400 digest_mismatch"},
		"added query":       {func(d *order.Delivery) { d.Target += "?a=1" }, "401 signature_invalid"},
		"altered id":        {set("Webhook-Id", "other"), "401 signature_invalid"},
		"malformed input":   {set("Signature-Input", "sig1=("), "401 signature_invalid"},
		"no sender":         {func(d *order.Delivery) { d.Header.Del("Ucp-Agent") }, "400 invalid_profile_url"},
		"not a profile":     {set("Ucp-Agent", `profile="`+w.business.URL+`/uploads/keys.json"`), "400 invalid_profile_url"},
		"another's order":   {signed(`{"id":"theirs"}`), "403 forbidden"},
		"ownership is down": {signed(`{"id":"down"}`), "503 unavailable"},
		"no id":             {signed(`{}`), "400 invalid_request"},
		"duplicate member":  {signed(`{"id":"theirs","id":"ours"}`), "400 invalid_request"},
		"fractional amount": {signed(`{"id":"ours","totals":[{"type":"total","amount":1.5}]}`), "400 invalid_request"},
		"too deep":          {signed(`{"id":"ours","x":` + strings.Repeat("[", 200) + strings.Repeat("]", 200) + `}`), "400 invalid_request"},
	} {
		t.Run(name, func(t *testing.T) {
			d := asDelivery(w.delivery("ours"))
			c.spoil(&d)
			expect(t, hook, d, c.want)
			e, _ := errors.AsType[*ucp.Error](hook.Receive(t.Context(), d))
			if e == nil || fmt.Sprint(e.Status, " ", e.Code) != c.want {
				t.Errorf("Receive gave %v", e)
			}
		})
	}
	if len(w.events) > 0 {
		t.Errorf("%d refused events reached the callback", len(w.events))
	}
}

func TestStrangerCausesNoFetch(t *testing.T) {
	w, stranger := newWorld(t), ucptest.NewBusiness()
	defer stranger.Close()
	d := asDelivery(stranger.SignedDelivery(w.shop.WebhookURL(), []byte(`{"id":"1"}`)))
	expect(t, w.webhook(t, order.WebhookConfig{}), d, "403 profile_not_trusted")
	if n := len(stranger.Exchanges()); n > 0 {
		t.Errorf("the stranger had %d requests", n)
	}

	stranger.Inject(ucptest.Fault{Operation: "discovery", Status: 503, Times: -1})
	expect(t, w.webhook(t, order.WebhookConfig{Connect: func(ctx context.Context, origin string) (*negotiate.Business, error) {
		return w.platform.Connect(ctx, origin)
	}}), d, "424 profile_unreachable")
}

func TestFormFollowsRelease(t *testing.T) {
	w := newWorld(t, ucptest.WithVersion(ucp.Version20260123, ucp.Version20260408))
	january := testkit.Must(w.platform.Connect(t.Context(), w.business.URL, negotiate.WithVersion(ucp.Version20260123)))(t)
	d := asDelivery(w.business.SignedDelivery(january.WebhookURL(), []byte(`{"id":"1"}`)))
	d.Header.Set("Ucp-Agent", `profile="`+w.business.URL+`/.well-known/ucp"`)
	expect(t, w.webhook(t, order.WebhookConfig{Connect: order.Businesses(january)}), d, "200")
	expect(t, w.webhook(t, order.WebhookConfig{}), d, "401 signature_missing") // the same key, spoken to in April's release
}

func TestJanuaryNameOnlyPicksKeys(t *testing.T) {
	w, other := newWorld(t, ucptest.WithVersion(ucp.Version20260123)), ucptest.NewBusiness(ucptest.WithVersion(ucp.Version20260123))
	defer other.Close()
	d := asDelivery(other.SignedDelivery(w.shop.WebhookURL(), []byte(`{"id":"1"}`)))
	expect(t, w.webhook(t, order.WebhookConfig{}), d, "401 signature_invalid")
}

func TestBehindProxy(t *testing.T) {
	w := newWorld(t)
	for _, c := range []struct{ public, signed, arrives, want string }{
		{"https://agent.example/hooks", "https://agent.example/hooks?a=%20", "/internal/v2?a=%20", "200"},
		{"https://Agent.example:443", "https://agent.example", "/internal", "200"},
		{"https://agent.example/hooks/", "https://agent.example/hooks/a%2Fb", "/hooks/a%2Fb", "200"},
		{"https://agent.example/hooks", "https://rival.example/hooks", "/hooks", "401 signature_invalid"},
	} {
		d := asDelivery(w.business.SignedDelivery(c.signed, []byte(`{"id":"1"}`)))
		d.Target = c.arrives
		d.Header.Set("X-Forwarded-Host", "rival.example")
		expect(t, w.webhook(t, order.WebhookConfig{URL: c.public}), d, c.want)
	}
}

func TestVerifyLater(t *testing.T) {
	w := newWorld(t)
	v := testkit.Must(order.NewVerifier(order.WebhookConfig{Platform: w.platform.Platform, Connect: order.Businesses(w.shop), Owns: ownsAll}))(t)
	d := asDelivery(w.delivery("1"))
	lower := http.Header{}
	for name, values := range d.Header {
		lower[strings.ToLower(name)] = values
	}
	d.Header = lower
	testkit.Must(v.Verify(t.Context(), d))(t)
	for _, offset := range []time.Duration{-time.Hour, time.Hour} {
		d.ReceivedAt = time.Now().Add(offset)
		if _, err := v.Verify(t.Context(), d); !errors.Is(err, ucp.ErrSignature) {
			t.Errorf("received at %v: %v", offset, err)
		}
	}
}

func TestScheme(t *testing.T) {
	w := newWorld(t)
	hook := w.webhook(t, order.WebhookConfig{Scheme: func(_ context.Context, d order.Delivery) (*order.Sender, error) {
		switch d.Header.Get("X-Proof") {
		case "":
			return nil, nil
		case "good":
			return &order.Sender{Business: d.Header.Get("X-Shop")}, nil
		}
		return nil, errors.New("bad proof")
	}})
	own := func(proof, shop string) order.Delivery {
		return order.Delivery{Target: "/", Header: http.Header{"X-Proof": {proof}, "X-Shop": {shop}}, Body: []byte(`{"event_type":"order_placed","checkout_id":"c","order":{"id":"1"}}`)}
	}
	expect(t, hook, own("good", w.business.URL), "200")
	expect(t, hook, own("good", w.platform.URL), "403 profile_not_trusted")
	expect(t, hook, own("bad", w.business.URL), "401 signature_invalid")
	expect(t, hook, own("", w.business.URL), "401 signature_missing")
	expect(t, hook, asDelivery(w.delivery("2")), "200")
	if len(w.events) != 2 || w.events[0].Order.CheckoutID != "c" {
		t.Errorf("got %v", w.events)
	}
}

func TestBodyLimit(t *testing.T) {
	w := newWorld(t)
	hook := w.webhook(t, order.WebhookConfig{})
	for size, want := range map[int]int{4 << 20: 200, 4<<20 + 1: 413} {
		body := append([]byte(`{"id":"1"}`), bytes.Repeat([]byte{' '}, size-10)...)
		for _, declared := range []int64{int64(size), -1} {
			r, answer := w.business.SignedDelivery(w.shop.WebhookURL(), body), httptest.NewRecorder()
			r.ContentLength = declared
			if hook.ServeHTTP(answer, r); answer.Code != want {
				t.Errorf("%d bytes, declared %d: status %d", size, declared, answer.Code)
			}
		}
		if err := hook.Receive(t.Context(), asDelivery(w.business.SignedDelivery(w.shop.WebhookURL(), body))); errors.Is(err, ucp.ErrTooLarge) != (want == 413) {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
	endless, answer := httptest.NewRequest(http.MethodPost, "/", rand.Reader), httptest.NewRecorder()
	if hook.ServeHTTP(answer, endless); answer.Code != 413 {
		t.Errorf("an endless body: status %d", answer.Code)
	}
}

func TestConfig(t *testing.T) {
	w := newWorld(t)
	for want, spoil := range map[string]func(*order.WebhookConfig){
		"Platform is nil":    func(c *order.WebhookConfig) { c.Platform = nil },
		"Connect is nil":     func(c *order.WebhookConfig) { c.Connect = nil },
		"Owns or References": func(c *order.WebhookConfig) { c.Owns = nil },
		"OnEvent is nil":     func(c *order.WebhookConfig) { c.OnEvent = nil },
		"public URL":         func(c *order.WebhookConfig) { c.URL = "/hooks" },
		"negative":           func(c *order.WebhookConfig) { c.Timeout = -1 },
	} {
		cfg := order.WebhookConfig{Platform: w.platform.Platform, Connect: order.Businesses(), Owns: ownsAll, OnEvent: w.record}
		spoil(&cfg)
		if _, err := order.NewWebhook(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestReference(t *testing.T) {
	w, other := newWorld(t), newWorld(t)
	value := bytes.Repeat([]byte{0xff}, order.MaxReferenceBytes)
	sealed := testkit.Must(order.SealReference(keyring(t, "a"), w.shop, "chk_1", value))(t)
	if _, err := order.SealReference(keyring(t, "a"), w.shop, "chk_1", append(value, 0)); err == nil || len(sealed) != 512 {
		t.Errorf("the largest value takes %d characters, and a larger gave %v", len(sealed), err)
	}
	for _, c := range []struct {
		world                           *world
		keys, checkout, reference, want string
	}{
		{w, "ba", "chk_1", sealed, "200"},
		{w, "b", "chk_1", sealed, "403 forbidden"},
		{w, "a", "chk_2", sealed, "403 forbidden"},
		{w, "a", "chk_1", sealed[:508], "403 forbidden"},
		{w, "a", "chk_1", "", "403 forbidden"},
		{other, "a", "chk_1", sealed, "403 forbidden"},
	} {
		body := fmt.Appendf(nil, `{"id":"1","checkout_id":%q,"platform_reference":%q}`, c.checkout, c.reference)
		d := asDelivery(c.world.business.SignedDelivery(c.world.shop.WebhookURL(), body))
		expect(t, c.world.webhook(t, order.WebhookConfig{References: keyring(t, c.keys)}), d, c.want)
	}
	expect(t, w.webhook(t, order.WebhookConfig{References: keyring(t, "a"), Owns: ownsAll}), asDelivery(w.delivery("2")), "200")
	if len(w.events) != 2 || !bytes.Equal(w.events[0].Reference, value) || w.events[1].Reference != nil {
		t.Errorf("got %v", w.events)
	}
	if _, err := order.OpenReference(keyring(t, "a"), w.shop, &order.Order{PlatformReference: "!"}); !errors.Is(err, store.ErrUnsealable) {
		t.Error(err)
	}
}

func BenchmarkWebhook(b *testing.B) {
	w := newWorld(b)
	var lines []string
	for i := range 12 {
		lines = append(lines, fmt.Sprintf(`{"id":"li_%d","item":{"id":"sku_%[1]d","title":"Enamel mug, blue","price":1200},"quantity":{"original":2,"total":2,"fulfilled":2},`+
			`"totals":[{"type":"subtotal","amount":2400},{"type":"total","amount":2400}],"status":"fulfilled"}`, i))
	}
	body := []byte(`{"ucp":{"version":"2026-08-25","capabilities":{"dev.ucp.shopping.order":[{"version":"2026-08-25"}]}},"id":"order_1","checkout_id":"chk_1",` +
		`"permalink_url":"https://shop.example/orders/1","currency":"USD","line_items":[` + strings.Join(lines, ",") + `],"fulfillment":{"events":[{"id":"f1",` +
		`"occurred_at":"2026-09-01T10:00:00Z","type":"shipped","line_items":[{"id":"li_0","quantity":2}],"tracking_number":"123456789",` +
		`"tracking_url":"https://carrier.example/123456789","carrier":"Example Post"}]},"totals":[{"type":"subtotal","amount":28800},{"type":"total","amount":28800}]}`)
	if len(body) < 3000 {
		b.Fatalf("the body has only %d bytes", len(body))
	}
	b.Run("baseline", func(b *testing.B) {
		key, hash := testkit.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(b), sha256.Sum256(body)
		signature := testkit.Must(ecdsa.SignASN1(rand.Reader, key, hash[:]))(b)
		for b.Loop() {
			if !ecdsa.VerifyASN1(&key.PublicKey, hash[:], signature) {
				b.Fatal("the signature does not verify")
			}
		}
	})
	b.Run("ucpkit", func(b *testing.B) {
		v := testkit.Must(order.NewVerifier(order.WebhookConfig{Platform: w.platform.Platform, Connect: order.Businesses(w.shop), Owns: ownsAll}))(b)
		d := asDelivery(w.business.SignedDelivery(w.shop.WebhookURL(), body))
		b.ReportAllocs()
		for b.Loop() {
			if _, err := v.Verify(b.Context(), d); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func TestNewKeyWhileTheProfileIsDown(t *testing.T) {
	w := newWorld(t)
	w.business.RotateKey()
	w.business.Inject(ucptest.Fault{Operation: "discovery", Status: http.StatusForbidden})
	expect(t, w.webhook(t, order.WebhookConfig{}), asDelivery(w.delivery("1")), "424 profile_unreachable")
}
