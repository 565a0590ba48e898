package shopify_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestThreeHoursOfCalls(t *testing.T) {
	var log bytes.Buffer
	logger := slog.New(slog.NewJSONHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	setup{platform: negotiate.Config{Logger: logger}}.run(t, func(r *rig) {
		shop := r.connect(ownDomain)
		for start := time.Now(); time.Since(start) < 3*time.Hour; time.Sleep(time.Minute) {
			var callers sync.WaitGroup
			for range 2 {
				callers.Go(func() {
					if _, err := r.openCart(shop, buyerIP); err != nil {
						r.Errorf("a cart after %v: %v", time.Since(start), err)
					}
					if err := searchTea(r.Context(), r.client); err != nil {
						r.Errorf("a search after %v: %v", time.Since(start), err)
					}
				})
			}
			callers.Wait()
		}
		r.wantSent(apiHost, "token", 4) // at 0, 55, 110 and 165 minutes
		for _, e := range append(r.sent(shopHost, "create_cart"), r.sent(catalogHost, "search_catalog")...) {
			token := strings.TrimPrefix(e.Header.Get("Authorization"), "Bearer ")
			if token == "" || e.Status != http.StatusOK || strings.Contains(log.String(), token) {
				r.Fatalf("%s: got HTTP %d and a token of %d bytes, want 200 and a token that is not in the log", e.Operation, e.Status, len(token))
			}
		}
	})
}

func TestManyCallersReplaceARejectedTokenOnce(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		shop := r.connect(shopHost)
		for range 2 {
			var callers sync.WaitGroup
			for range 10 {
				callers.Go(func() {
					if _, err := r.openCart(shop, buyerIP); err != nil {
						r.Error(err)
					}
				})
			}
			callers.Wait()
			r.market.ExpireTokens()
		}
		r.wantSent(apiHost, "token", 2)
	})
}

func TestA401OnACompletionIsARefusal(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		shop := r.connect(shopHost)
		co, wallet := r.prepared(shop), must(payment.NewWallet(payment.Config{}))(r)
		pay := payment.With(payment.Token(shopify.ShopPayName, "shop-token"))
		r.market.ExpireTokens()
		_, err := wallet.Pay(r.Context(), shop, co, pay, buyerIP, checkout.WithoutRecheck())
		wantKinds(r, err, checkout.ErrNotPlaced, ucp.ErrUnauthorized)
		r.wantSent(shopHost, "complete_checkout", 1)

		must(wallet.Pay(r.Context(), shop, co, pay, buyerIP))(r)
		if got := len(r.market.Charges()); got != 1 {
			r.Errorf("got %d charges, want 1", got)
		}
	})
}

func TestATokenNeedsTheBuyersAddress(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		_, err := r.openCart(r.connect(shopHost))
		wantKinds(r, err, shopify.ErrNoBuyerIP, ucp.ErrInvalidRequest)
		if !strings.Contains(err.Error(), "ucp.WithBuyerIP") {
			r.Errorf("got %v, want the option's name", err)
		}
		r.wantSent(shopHost, "create_cart", 0)

		shop := r.connect(shopHost)
		_, err = walletOf(r, shopPayWith("shop-token")).Pay(r.Context(), shop, r.prepared(shop), payment.Request{})
		wantKinds(r, err, shopify.ErrNoBuyerIP, checkout.ErrOutcomeUnknown)
		if want := "unknown: pass ucp.WithBuyerIP"; !strings.Contains(err.Error(), want) {
			r.Errorf("got %v, want %q", err, want)
		}
		r.wantSent(shopHost, "complete_checkout", 0)

		must(r.openCart(r.connect(shopHost, negotiate.WithHeader("Shopify-Buyer-IP", "203.0.113.7"))))(r)
	})
}

func TestTheCallersOwnTokenIsKept(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		_, _ = r.openCart(r.connect(shopHost), buyerIP, ucp.WithBearerToken("own"))
		_, _ = r.openCart(r.connect(shopHost, negotiate.WithBearerToken("own")), buyerIP)
		r.wantSent(apiHost, "token", 0)
		r.wantSent(shopHost, "create_cart", 2)
		for _, e := range r.sent(shopHost, "create_cart") {
			if got := e.Header.Get("Authorization"); got != "Bearer own" {
				r.Errorf("got %q, want the caller's token", got)
			}
		}
	})
}

func TestTiersWithoutCredentials(t *testing.T) {
	key := must(negotiate.GenerateKey(negotiate.ES256))(t)
	for name, s := range map[string]setup{
		"anonymous": {},
		"signed":    {platform: negotiate.Config{Signing: negotiate.Signing{Keys: []ucp.Key{key}}}},
		"trial":     {client: shopify.Config{TrialProfile: true}, platform: negotiate.Config{Signing: negotiate.Signing{Keys: []ucp.Key{key}}}},
	} {
		t.Run(name, func(t *testing.T) {
			s.anonymous = true
			s.run(t, func(r *rig) {
				v := must(r.client.Search(r.Context(), shopify.SearchRequest{Query: "teapot"}))(r).Products[0].Variants[0]
				shop := must(r.client.ConnectSeller(r.Context(), v))(r)
				must(cart.NewClient(shop).Create(r.Context(), cart.Request{LineItems: []ucp.LineItem{v.LineItem(1)}}))(r)
				r.wantSent(apiHost, "token", 0)
				h := r.sent("", "create_cart")[0].Header
				if got, want := h.Get("Signature") != "", name == "signed"; got != want {
					r.Errorf("signed: got %t, want %t", got, want)
				}
				if got, want := strings.Contains(h.Get("Ucp-Agent"), "shopify.dev"), name == "trial"; got != want {
					r.Errorf("names Shopify's profile: got %t, want %t", got, want)
				}
			})
		})
	}
}

func TestConnectingAgainMakesNoRequest(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		shop := r.connect(ownDomain)
		before := len(r.market.Exchanges(""))
		r.connect(shop.Origin(), negotiate.WithVersion(shop.Version()), negotiate.WithTransport(shop.Transport()))
		if got := len(r.market.Exchanges("")) - before; got != 0 {
			r.Errorf("got %d requests, want none", got)
		}
	})
}

func TestANewOrderIsNotCalledMissing(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		shop := r.connect(shopHost)
		orders, id := order.NewClient(shop, buyerIP), must(r.market.PayOnPage(r.prepared(shop).ID))(r)

		brief, cancel := context.WithTimeout(r.Context(), time.Second)
		defer cancel()
		_, err := orders.Get(brief, id)
		if wantKinds(r, err, ucp.ErrUnavailable); errors.Is(err, ucp.ErrNotFound) {
			r.Errorf("got %v, want no verdict that the order is missing", err)
		}
		must(orders.Get(r.Context(), id))(r)

		start := time.Now()
		_, err = orders.Get(r.Context(), "gid://shopify/Order/404")
		if wantKinds(r, err, ucp.ErrNotFound); time.Since(start) != 10*time.Second {
			r.Errorf("an unknown order was given %v, want 10s", time.Since(start))
		}
	})
}

func TestACartEstimatesShipping(t *testing.T) {
	for _, wrapped := range []bool{false, true} {
		setup{market: ucptest.MarketplaceConfig{WrapCarts: wrapped}}.run(t, func(r *rig) {
			carts := cart.NewClient(r.connect(shopHost), buyerIP)
			basket := must(carts.Create(r.Context(), cart.Request{LineItems: r.lines()}))(r)
			if got, ok := shopify.ShippingEstimate(basket); ok {
				r.Errorf("with no destination: got %v, want no estimate", got)
			}
			req := basket.Request()
			req.Fulfillment = ucp.ShipTo(ucp.Address{Country: "US", PostalCode: "62704"})
			basket = must(carts.Update(r.Context(), basket.ID, req))(r)
			basket = must(carts.Update(r.Context(), basket.ID, basket.Request()))(r)
			if got, ok := shopify.ShippingEstimate(basket); !ok || got.Amount <= 0 || got.Currency != "USD" {
				r.Errorf("got %v, %t, want an estimate in USD", got, ok)
			}
		})
	}
}

func TestAnEstimateFromOptions(t *testing.T) {
	const slow, fast = `{"id":"slow","totals":[{"type":"total","amount":500}]}`, `{"id":"fast","totals":[{"type":"total","amount":900}]}`
	for groups, want := range map[string]int64{
		`{"options":[` + fast + `,` + slow + `]}`:                             500,
		`{"selected_option_id":"fast","options":[` + slow + `,` + fast + `]}`: 900,
		`{"options":[` + slow + `]},{"options":[` + fast + `]}`:               1400,
		`{"options":[` + slow + `]},{"options":[{"id":"unpriced"}]}`:          0,
	} {
		basket := &cart.Cart{Currency: "USD"}
		if err := json.Unmarshal([]byte(`{"methods":[{"groups":[`+groups+`]}]}`), &basket.Fulfillment); err != nil {
			t.Fatal(err)
		}
		if got, ok := shopify.ShippingEstimate(basket); got.Amount != want || ok != (want != 0) {
			t.Errorf("%s: got %v, %t, want %d", groups, got, ok, want)
		}
	}
}

func TestAnUpdateLeavesOutWhatShopifyDoesNotTakeBack(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		shop := r.connect(shopHost)
		co := r.prepared(shop)
		req := co.Request()
		req.Buyer.Extra = ucp.Extra{"country_code": []byte(`"US"`)}
		req.Payment = &ucp.Payment{Instruments: ucp.Instruments{{ID: "kept", HandlerID: "shop_pay", Type: "shop_pay", Display: &ucp.InstrumentDisplay{Brand: "visa"}}}}
		_, _ = checkout.NewClient(shop, buyerIP).Update(r.Context(), co.ID, req)
		updates := r.sent(shopHost, "update_checkout")
		body := string(updates[len(updates)-1].Body)
		for member, want := range map[string]bool{"country_code": false, "display": false, "kept": true, "email": true} {
			if got := strings.Contains(body, `"`+member+`"`); got != want {
				r.Errorf("%s was sent: got %t, want %t", member, got, want)
			}
		}
	})
}

func TestEachProfileDeclaresItsOwnReleasesExtension(t *testing.T) {
	given := negotiate.Config{ProfileURL: "https://platform.example/ucp", Capabilities: ucp.Capabilities{}}
	platform := must(negotiate.NewPlatform(shopify.Configure(given)))(t)
	if len(given.Capabilities) != 0 {
		t.Error("Configure changed the caller's map")
	}
	for _, v := range ucp.Versions() {
		document := platform.ProfileJSON(v)
		if v < ucp.Version20260408 {
			if bytes.Contains(document, []byte("dev.shopify")) {
				t.Errorf("%s: got an extension, want none without a catalog", v)
			}
			continue
		}
		var profile ucp.Profile
		if err := json.Unmarshal(document, &profile); err != nil {
			t.Fatal(err)
		}
		if got := profile.UCP.Capabilities[shopify.CapabilityGlobalCatalog]; len(got) != 1 || got[0].Version != v {
			t.Errorf("got %v, want one entry of %s", got, v)
		}
	}
}

func TestABadConfig(t *testing.T) {
	platform := must(negotiate.NewPlatform(negotiate.Config{ProfileURL: "https://platform.example/ucp"}))(t)
	for want, cfg := range map[string]shopify.Config{
		"Platform is nil":       {},
		"ClientSecret is empty": {Platform: platform, ClientID: "id"},
		"ClientID is empty":     {Platform: platform, ClientSecret: ucp.NewSecret("secret")},
		"WebhookSecrets":        {Platform: platform, WebhookSecrets: []ucp.Secret{{}}},
	} {
		if _, err := shopify.NewClient(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
