package checkout_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"strings"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// exampleClient returns a client of a business in this process.
func exampleClient() (client *checkout.Client, stop func()) {
	business, platform := ucptest.NewBusiness(), ucptest.NewPlatform(negotiate.Config{})
	shop, err := platform.Connect(context.Background(), business.URL)
	if err != nil {
		log.Fatal(err)
	}
	return checkout.NewClient(shop), func() {
		platform.Close()
		business.Close()
	}
}

func exampleCheckout(client *checkout.Client, item string) *checkout.Checkout {
	co, err := client.Create(context.Background(), checkout.Request{
		LineItems: []ucp.LineItem{ucp.NewLineItem(item, 1)},
		Buyer:     &ucp.Buyer{Email: "buyer@example.com"},
	})
	if err != nil {
		log.Fatal(err)
	}
	return co
}

func ExampleCheckout_Request() {
	client, stop := exampleClient()
	defer stop()
	ctx, co := context.Background(), exampleCheckout(client, "teapot")

	req := co.Request()
	req.LineItems[0].Quantity = 2
	req.Fulfillment = ucp.PickUpAt("store_north")
	req.Discounts = ucp.DiscountCodes("10OFF", "EXPIRED")
	co, err := client.Update(ctx, co.ID, req)
	if err != nil {
		log.Fatal(err)
	}
	for _, rejected := range co.RejectedCodes() {
		fmt.Println(rejected.Code, "was not applied")
	}
	// Output: EXPIRED was not applied
}

func ExampleTriage() {
	client, stop := exampleClient()
	defer stop()
	co := exampleCheckout(client, "teapot")

	step := checkout.Triage(co)
	fmt.Println(step.Next)
	for _, m := range step.Messages {
		fields, _ := co.Resolve(m.Path)
		fmt.Println(fields[0].Pointer, m.Content)
	}
	// Output:
	// fix
	// /fulfillment Choose shipping or pickup.
}

func ExampleClient_Prepare() {
	client, stop := exampleClient()
	defer stop()
	ctx, co := context.Background(), exampleCheckout(client, "teapot")

	prepared, err := client.Prepare(ctx, co, checkout.Plan{
		Buyer:   &ucp.Buyer{Email: " buyer.example.com"},
		Address: &ucp.Address{StreetAddress: "1 Example Street", PostalCode: "62704", Country: "US"},
		Choose:  checkout.Cheapest,
		Fix: func(_ context.Context, _ checkout.Step, req *checkout.Request) error {
			req.Buyer.Email = strings.Replace(strings.TrimSpace(req.Buyer.Email), ".", "@", 1)
			return nil
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	total, _ := prepared.Checkout.Total()
	fmt.Println(prepared.Step.Next, total)
	// Output: complete 42.80 USD
}

func ExampleClient_Complete() {
	client, stop := exampleClient()
	defer stop()
	ctx, reviewed := context.Background(), exampleCheckout(client, "guide")
	request := checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess))}
	save := func(key string, reviewed []byte) { _, _ = key, reviewed } // to your database

	key := uuid.NewString()
	stored, err := json.Marshal(reviewed)
	if err != nil {
		log.Fatal(err)
	}
	save(key, stored) // after a crash, load both and make the same call

	co, err := client.Complete(ctx, reviewed, request,
		ucp.WithIdempotencyKey(key), checkout.WithSpendingLimit(ucp.Money{Amount: 50_00, Currency: "USD"}))
	switch {
	case err == nil:
		fmt.Println("ordered, with", len(co.Changes), "changes")
	case errors.Is(err, checkout.ErrTermsChanged):
		fmt.Println("ask the buyer again:", co.Changes)
	case errors.Is(err, checkout.ErrNotPlaced):
		fmt.Println("nothing was charged:", err)
	case errors.Is(err, checkout.ErrNeedsBuyer):
		fmt.Println("send the buyer to", checkout.Triage(co).URL)
	default: // ErrPending or ErrOutcomeUnknown
		fmt.Println("do not pay another way; call Wait, or await the webhook")
	}
	// Output: ordered, with 0 changes
}
