package order_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func ownsAll(context.Context, *negotiate.Business, *order.Order) (bool, error) { return true, nil }

// A world is a business, a platform, and the events that its webhooks accepted.
type world struct {
	platform *ucptest.Platform
	business *ucptest.Business
	shop     *negotiate.Business

	mu     sync.Mutex
	events []*order.Event
}

func newWorld(tb testing.TB, opts ...ucptest.Option) *world {
	w := &world{platform: testkit.Platform(tb, negotiate.Config{WebhookURL: "/hooks/orders"}), business: ucptest.NewBusiness(opts...)}
	tb.Cleanup(w.business.Close)
	w.shop = testkit.Must(w.platform.Connect(tb.Context(), w.business.URL))(tb)
	return w
}

func (w *world) record(_ context.Context, e *order.Event) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.events = append(w.events, e)
	return nil
}

// webhook fills in what cfg leaves out.
func (w *world) webhook(tb testing.TB, cfg order.WebhookConfig) *order.Webhook {
	cfg.Platform = w.platform.Platform
	if cfg.Connect == nil {
		cfg.Connect = order.Businesses(w.shop)
	}
	if cfg.Owns == nil && cfg.References == nil {
		cfg.Owns = ownsAll
	}
	if cfg.OnEvent == nil {
		cfg.OnEvent = w.record
	}
	return testkit.Must(order.NewWebhook(cfg))(tb)
}

func (w *world) delivery(orderID string) *http.Request {
	return w.business.SignedDelivery(w.shop.WebhookURL(), fmt.Appendf(nil, `{"id":%q,"checkout_id":"chk_1"}`, orderID))
}

func asDelivery(r *http.Request) order.Delivery {
	from, _ := r.GetBody()
	body, _ := io.ReadAll(from)
	return order.Delivery{Target: r.URL.RequestURI(), Header: r.Header.Clone(), Body: body}
}

// post returns the status and the code of the answer, such as "401 signature_missing".
func post(h http.Handler, d order.Delivery) string {
	r, answer := httptest.NewRequest(http.MethodPost, d.Target, bytes.NewReader(d.Body)), httptest.NewRecorder()
	r.Header = d.Header
	h.ServeHTTP(answer, r)
	var refusal struct{ Code string }
	if json.Unmarshal(answer.Body.Bytes(), &refusal) != nil || refusal.Code == "" {
		return fmt.Sprint(answer.Code)
	}
	return fmt.Sprint(answer.Code, " ", refusal.Code)
}

func expect(t *testing.T, h http.Handler, d order.Delivery, want string) {
	t.Helper()
	if got := post(h, d); got != want {
		t.Errorf("the answer is %q, want %q", got, want)
	}
}

func keyring(tb testing.TB, letters string) *store.Keyring {
	var keys [][]byte
	for _, letter := range []byte(letters) {
		keys = append(keys, bytes.Repeat([]byte{letter}, 32))
	}
	return testkit.Must(store.NewKeyring(keys...))(tb)
}

// buy orders two mugs with a discount, and seals "user-42" to the order.
func buy(t *testing.T, shop *negotiate.Business, keys *store.Keyring) *checkout.Checkout {
	t.Helper()
	client := checkout.NewClient(shop)
	co := testkit.Must(client.Create(t.Context(), checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 2)}}))(t)
	co = testkit.Must(client.Prepare(t.Context(), co, checkout.Plan{
		Buyer: &ucp.Buyer{Email: "buyer@example.com"}, Address: new(testkit.Address()), Choose: checkout.Cheapest, DiscountCodes: []string{"10OFF"},
	}))(t).Checkout
	return testkit.Must(client.Complete(t.Context(), co, checkout.CompleteRequest{
		Payment:           ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess)),
		PlatformReference: testkit.Must(order.SealReference(keys, shop, co.ID, []byte("user-42")))(t),
	}))(t)
}

// pinned returns a business that needs no network.
func pinned(tb testing.TB, cfg negotiate.Config, origin string, v ucp.Version, keys json.RawMessage) (*negotiate.Platform, *negotiate.Business) {
	cfg.ProfileURL, cfg.Validation = "https://platform.example/ucp", negotiate.ValidateOff
	platform := testkit.Must(negotiate.NewPlatform(cfg))(tb)
	profile := fmt.Appendf(nil, `{"ucp":{"version":%[1]q,
		"services":{"dev.ucp.shopping":[{"version":%[1]q,"transport":"rest","endpoint":"%[2]s/ucp"}]},
		"capabilities":{"dev.ucp.shopping.checkout":[{"version":%[1]q}],"dev.ucp.shopping.order":[{"version":%[1]q}]}},"signing_keys":%[3]s}`, v, origin, keys)
	return platform, testkit.Must(platform.Connect(tb.Context(), origin, negotiate.WithProfile(profile)))(tb)
}
