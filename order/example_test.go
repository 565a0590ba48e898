package order_test

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func start() (_ *negotiate.Platform, _ *negotiate.Business, _ *ucptest.Business, stop func()) {
	platform, business := ucptest.NewPlatform(negotiate.Config{WebhookURL: "/webhooks/orders"}), ucptest.NewBusiness()
	shop, err := platform.Connect(context.Background(), business.URL)
	if err != nil {
		panic(err)
	}
	return platform.Platform, shop, business, func() { business.Close(); platform.Close() }
}

func ExampleClient_Get() {
	ctx := context.Background()
	_, shop, business, stop := start()
	defer stop()
	co, err := checkout.NewClient(shop).Create(ctx, checkout.Request{
		LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}, Buyer: &ucp.Buyer{Email: "buyer@example.com"},
	})
	if err == nil {
		co, err = checkout.NewClient(shop).Complete(ctx, co, checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess))})
	}
	if err != nil {
		panic(err)
	}
	business.Ship(co.Order.ID)
	business.Refund(co.Order.ID, 150)

	o, err := order.NewClient(shop).Get(ctx, co.Order.ID)
	if err != nil {
		panic(err)
	}
	for _, parcel := range o.Shipments() {
		fmt.Println(parcel.Status, "by", parcel.Carrier)
	}
	paid, pending := o.Refunded()
	fmt.Println("refunded", paid, "and pending", pending)
	// Output:
	// shipped by Example Post
	// refunded 1.50 USD and pending 0.00 USD
}

func ExampleNewWebhook() {
	platform, shop, business, stop := start()
	defer stop()
	mux, checkouts := http.NewServeMux(), map[[2]string]bool{{shop.Origin(), "chk_1"}: true}
	enqueue := func(_ context.Context, e *order.Event) error {
		fmt.Println("queued", e.Order.ID)
		return nil
	}

	webhook, err := order.NewWebhook(order.WebhookConfig{
		Platform: platform,
		Connect:  order.Businesses(shop),
		Owns: func(_ context.Context, shop *negotiate.Business, o *order.Order) (bool, error) {
			return checkouts[[2]string{shop.Origin(), o.CheckoutID}], nil // your database
		},
		OnEvent: enqueue,
	})
	if err != nil {
		panic(err)
	}
	mux.Handle("/webhooks/orders", webhook)

	request := business.SignedDelivery(shop.WebhookURL(), []byte(`{"id":"order_1","checkout_id":"chk_1"}`))
	answer := httptest.NewRecorder()
	mux.ServeHTTP(answer, request)
	fmt.Print(answer.Code, " ", answer.Body)
	// Output:
	// queued order_1
	// 200 {"ucp":{"version":"2026-08-25"}}
}

// A business that signs with a shared secret, as Shopify does.
func ExampleWebhookConfig_scheme() {
	platform, shop, _, stop := start()
	defer stop()
	secret := []byte("from your app's settings")
	sum := func(body []byte) string {
		mac := hmac.New(sha256.New, secret)
		mac.Write(body)
		return base64.StdEncoding.EncodeToString(mac.Sum(nil))
	}

	scheme := func(_ context.Context, d order.Delivery) (*order.Sender, error) {
		stated := d.Header.Get("X-Shopify-Hmac-Sha256")
		if stated == "" {
			return nil, nil // not this kind
		}
		if !hmac.Equal([]byte(stated), []byte(sum(d.Body))) {
			return nil, errors.New("the HMAC does not match")
		}
		return &order.Sender{Business: d.Header.Get("X-Shopify-Shop-Domain")}, nil
	}

	verifier, err := order.NewVerifier(order.WebhookConfig{Platform: platform, Connect: order.Businesses(shop), Owns: ownsAll, Scheme: scheme})
	if err != nil {
		panic(err)
	}
	body := []byte(`{"id":"order_1"}`)
	e, err := verifier.Verify(context.Background(), order.Delivery{
		Header: http.Header{"X-Shopify-Hmac-Sha256": {sum(body)}, "X-Shopify-Shop-Domain": {shop.Origin()}}, Body: body,
	})
	if err != nil {
		panic(err)
	}
	fmt.Println(e.Order.ID)
	// Output: order_1
}
