package shopify_test

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const (
	hookURL   = "https://platform.example/webhooks"
	orderBody = `{"ucp":{"version":"2026-08-25"},"id":"gid://shopify/Order/1","checkout_id":"ours","currency":"USD","line_items":[],"totals":[]}`
)

// An inbox owns the orders of one shop, and keeps their events.
type inbox struct {
	mu     sync.Mutex
	events []*order.Event
}

func (in *inbox) config() order.WebhookConfig {
	return order.WebhookConfig{
		Owns: func(_ context.Context, shop *negotiate.Business, _ *order.Order) (bool, error) {
			return strings.HasPrefix(shop.Endpoint(), "https://"+shopHost+"/"), nil
		},
		OnEvent: func(_ context.Context, e *order.Event) error {
			in.mu.Lock()
			defer in.mu.Unlock()
			in.events = append(in.events, e)
			return nil
		},
	}
}

func (r *rig) subscribe(cfg order.WebhookConfig) {
	r.platform.Mux.Handle("/webhooks", must(r.client.NewWebhook(cfg))(r))
	r.market.Subscribe(ucptest.ClientID, hookURL)
}

func (r *rig) delivery(host string) *http.Request {
	return r.market.SignedDelivery(ucptest.ClientID, host, shopify.TopicOrderCreated, hookURL, []byte(orderBody))
}

func answerTo(hook http.Handler, request *http.Request) int {
	w := httptest.NewRecorder()
	hook.ServeHTTP(w, request)
	return w.Code
}

func TestEventsHaveAnIDATimeAndATopic(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		var in inbox
		r.subscribe(in.config())
		id := must(r.market.PayOnPage(r.prepared(r.connect(ownDomain)).ID))(r)
		r.market.Deliveries()
		r.market.Ship(id)
		r.market.Deliveries()
		r.market.DeleteOrder(id)
		r.market.Deliveries()
		var topics []string
		for _, e := range in.events {
			topics = append(topics, e.Topic)
			if e.Order.ID != id || e.Business != "https://"+shopHost || !e.OccurredAt.Equal(time.Now()) || strings.HasPrefix(e.ID, "sha256:") {
				r.Errorf("got %v at %v, want Shopify's id, the shop's host and the present time", e, e.OccurredAt)
			}
		}
		if want := []string{shopify.TopicOrderCreated, shopify.TopicOrderUpdated, shopify.TopicOrderDeleted}; !slices.Equal(topics, want) {
			r.Errorf("got %q, want %q", topics, want)
		}
	})
}

func TestWhichDeliveriesAreTaken(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		var in inbox
		hook := must(r.client.NewWebhook(in.config()))(r)
		r.market.Handle("other.example", answering(http.StatusOK, string(profileWith("mcp", "https://other.example/mcp"))))
		changed := func(change func(*http.Request)) *http.Request {
			request := r.delivery(shopHost)
			change(request)
			return request
		}
		naming := func(host string) *http.Request {
			return changed(func(d *http.Request) { d.Header.Set("X-Shopify-Shop-Domain", host) })
		}
		for _, c := range []struct {
			name    string
			request *http.Request
			want    int
		}{
			{"the shop's host", naming(shopHost), http.StatusOK},
			{"its own domain", naming(ownDomain), http.StatusOK},
			{"another shop", naming("north-pottery.myshopify.com"), http.StatusForbidden},
			{"a business that is not Shopify's", naming("other.example"), http.StatusForbidden},
			{"no shop", naming(""), http.StatusBadRequest},
			{"another body", changed(func(d *http.Request) {
				d.Body = io.NopCloser(strings.NewReader(strings.Replace(orderBody, "ours", "mine", 1)))
			}), http.StatusUnauthorized},
			{"an empty signature", changed(func(d *http.Request) { d.Header.Set("X-Shopify-Hmac-Sha256", "") }), http.StatusUnauthorized},
			{"no signature", changed(func(d *http.Request) { d.Header.Del("X-Shopify-Hmac-Sha256") }), http.StatusUnauthorized},
			{"UCP's signature", changed(func(d *http.Request) {
				d.Header = http.Header{"Signature": {"sig1=:AA==:"}, "Ucp-Agent": {`profile="https://stranger.example/.well-known/ucp"`}}
			}), http.StatusForbidden},
		} {
			if got := answerTo(hook, c.request); got != c.want {
				r.Errorf("%s: got HTTP %d, want %d", c.name, got, c.want)
			}
		}
		if got := len(in.events); got != 2 {
			r.Errorf("got %d events, want 2", got)
		}
		if slices.Contains(r.market.Hosts(), "stranger.example") {
			r.Error("an unverified delivery had a profile fetched")
		}
	})
}

func TestARetryIsAcceptedOnce(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		var in inbox
		hook := must(r.client.NewWebhook(in.config()))(r)
		lowerCase := http.Header{}
		for name, values := range r.delivery(shopHost).Header {
			lowerCase[strings.ToLower(name)] = values
		}
		for range 2 {
			if err := hook.Receive(r.Context(), order.Delivery{Target: "/webhooks", Header: lowerCase, Body: []byte(orderBody)}); err != nil {
				r.Fatal(err)
			}
		}
		if got := len(in.events); got != 1 {
			r.Errorf("got %d events, want 1", got)
		}
	})
}

func TestRotatingTheSecret(t *testing.T) {
	setup{client: shopify.Config{WebhookSecrets: []ucp.Secret{ucp.NewSecret("next")}}}.run(t, func(r *rig) {
		hook := must(r.client.NewWebhook(new(inbox).config()))(r)
		for secret, want := range map[string]int{ucptest.ClientSecret: http.StatusOK, "next": http.StatusOK, "unknown": http.StatusUnauthorized} {
			r.market.RotateSecret(ucptest.ClientID, secret)
			if got := answerTo(hook, r.delivery(shopHost)); got != want {
				r.Errorf("signed with %q: got HTTP %d, want %d", secret, got, want)
			}
		}
	})
}

func TestAListKnowsAShopByBothNames(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		var in inbox
		cfg := in.config()
		cfg.Connect = shopify.Businesses(r.connect(ownDomain))
		hook := must(r.client.NewWebhook(cfg))(r)
		for host, want := range map[string]int{shopHost: http.StatusOK, "north-pottery.myshopify.com": http.StatusForbidden} {
			if got := answerTo(hook, r.delivery(host)); got != want {
				r.Errorf("%s: got HTTP %d, want %d", host, got, want)
			}
		}
		if len(in.events) != 1 || in.events[0].Business != "https://"+shopHost {
			r.Errorf("got %v, want one event from the shop's myshopify.com host", in.events)
		}
	})
}

func TestTheAnswerComesWithinShopifysLimit(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		hook := must(r.client.NewWebhook(order.WebhookConfig{
			Owns: func(context.Context, *negotiate.Business, *order.Order) (bool, error) {
				time.Sleep(3 * time.Second)
				return true, nil
			},
			OnEvent: func(ctx context.Context, _ *order.Event) error {
				<-ctx.Done()
				return ctx.Err()
			},
		}))(r)
		start := time.Now()
		if got := answerTo(hook, r.delivery(shopHost)); got != http.StatusInternalServerError || time.Since(start) >= 5*time.Second {
			r.Errorf("got HTTP %d after %v, want 500 within 5s", got, time.Since(start))
		}
	})
}

func TestAWebhookNeedsASecretAndAnOwner(t *testing.T) {
	setup{anonymous: true}.run(t, func(r *rig) {
		if _, err := r.client.NewWebhook(new(inbox).config()); err == nil || !strings.Contains(err.Error(), "ClientSecret") {
			r.Errorf("got %v, want an error about the secret", err)
		}
	})
	setup{}.run(t, func(r *rig) {
		if _, err := r.client.NewWebhook(order.WebhookConfig{OnEvent: new(inbox).config().OnEvent}); err == nil || !strings.Contains(err.Error(), "Owns") {
			r.Errorf("got %v, want an error about Owns", err)
		}
	})
}

// A stalledStore answers no read, and no Set.
type stalledStore struct{ store.Store }

func (stalledStore) Get(ctx context.Context, _ string) ([]byte, error) {
	<-ctx.Done()
	return nil, ctx.Err()
}

func (stalledStore) Set(ctx context.Context, _ string, _ []byte, _ time.Duration) error {
	<-ctx.Done()
	return ctx.Err()
}

func TestAStalledStoreDoesNotDelayTheAnswer(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		cfg := new(inbox).config()
		cfg.Store = stalledStore{&store.Memory{}}
		hook, start := must(r.client.NewWebhook(cfg))(r), time.Now()
		if got := answerTo(hook, r.delivery(shopHost)); got != http.StatusOK || time.Since(start) >= 5*time.Second {
			r.Errorf("got HTTP %d after %v, want 200 within 5s", got, time.Since(start))
		}
	})
}

func TestAnEventsTimeIsUnsignedAndNotInTheFuture(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		var in inbox
		hook, forged := must(r.client.NewWebhook(in.config()))(r), r.delivery(shopHost)
		forged.Header.Set("X-Shopify-Triggered-At", time.Now().Add(time.Hour).Format(time.RFC3339))
		answerTo(hook, r.delivery(shopHost))
		answerTo(hook, forged)
		if !in.events[0].TimeUnsigned {
			r.Error("got a time that passes for signed, want TimeUnsigned")
		}
		if got := in.events[1].OccurredAt; !got.IsZero() {
			r.Errorf("got the time %v, want none", got)
		}
	})
}
