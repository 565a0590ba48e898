package embedded_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/embedded"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func startCheckout(ctx context.Context) (shop *negotiate.Business, co *checkout.Checkout, stop func()) {
	business, platform := ucptest.NewBusiness(), ucptest.NewPlatform(negotiate.Config{})
	shop, err := platform.Connect(ctx, business.URL)
	if err == nil {
		co, err = checkout.NewClient(shop).Create(ctx, checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}})
	}
	if err != nil {
		log.Fatal(err)
	}
	return shop, co, func() { platform.Close(); business.Close() }
}

func ExampleHandler() {
	ctx, mux := context.Background(), http.NewServeMux()
	shop, co, stop := startCheckout(ctx)
	defer stop()
	signedInUser := func(*http.Request) (string, error) { return "user_1", nil } // the host's own login

	pages, err := embedded.NewHandler(embedded.HandlerConfig{
		URL:     "https://agent.example/embedded/",
		User:    signedInUser,
		Connect: func(context.Context, string) (*negotiate.Business, error) { return shop, nil },
	})
	if err != nil {
		panic(err)
	}
	mux.Handle("/embedded/", pages)

	url, err := pages.OpenCheckout(ctx, "user_1", shop, co)
	fmt.Println(strings.HasPrefix(url, "https://agent.example/embedded/"), err)
	// Output: true <nil>
}

func ExampleSession() {
	ctx := context.Background()
	shop, co, stop := startCheckout(ctx)
	defer stop()

	session, err := embedded.NewCheckoutSession(shop, co, embedded.Config{
		Credential: func(context.Context, embedded.Payment) (ucp.Instrument, error) {
			return ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess), nil
		},
	}, embedded.UI{
		ConfirmPayment: func(_ context.Context, p embedded.Payment) error {
			total, _ := p.Checkout.Total()
			fmt.Printf("Pay %v?\n", total) // show the app's own payment sheet
			return embedded.ErrCanceled
		},
	})
	if err != nil {
		panic(err)
	}
	fmt.Println(session.Delegations())

	// A webview that has loaded session.URL() would send these.
	for _, message := range []string{
		`{"jsonrpc":"2.0","id":1,"method":"ec.ready","params":{"delegate":["payment.credential"]}}`,
		`{"jsonrpc":"2.0","id":2,"method":"ec.payment.credential_request","params":{"checkout":` + string(co.Response.Body) + `}}`,
	} {
		reply, _ := session.Handle(ctx, []byte(message))
		fmt.Println(string(reply))
	}
	// Output:
	// [payment.credential]
	// {"jsonrpc":"2.0","id":1,"result":{"ucp":{"version":"2026-08-25","status":"success"}}}
	// Pay 5.40 USD?
	// {"jsonrpc":"2.0","id":2,"result":{"ucp":{"version":"2026-08-25","status":"error"},"messages":[{"type":"error","code":"abort_error","content":"The buyer canceled.","severity":"recoverable"}]}}
}

func ExampleCheckoutOffer() {
	shop, co, stop := startCheckout(context.Background())
	defer stop()

	offer, err := embedded.CheckoutOffer(shop, co)
	fmt.Println(offer.Delegations, err)
	// Output: [payment.instruments_change payment.credential fulfillment.address_change window.open] <nil>
}
