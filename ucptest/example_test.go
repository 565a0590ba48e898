package ucptest_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// A business charges the card and then loses the reply.
func ExampleBusiness_Inject() {
	ctx := context.Background()

	business := ucptest.NewBusiness(ucptest.WithVersion(ucp.Version20260123), ucptest.WithoutIdempotency())
	defer business.Close()
	platform := ucptest.NewPlatform(negotiate.Config{})
	defer platform.Close()
	business.Inject(ucptest.Fault{Operation: "complete_checkout", Applied: true, Drop: true})

	shop, err := platform.Connect(ctx, business.URL)
	if err != nil {
		log.Fatal(err)
	}
	client := checkout.NewClient(shop)
	co, err := client.Create(ctx, checkout.Request{
		LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)},
		Buyer:     &ucp.Buyer{Email: "buyer@example.com"},
	})
	if err != nil {
		log.Fatal(err)
	}
	co, err = client.Complete(ctx, co, checkout.CompleteRequest{
		Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess)),
	})
	fmt.Println(co.Status, err, len(business.Charges()))
	// Output: completed <nil> 1
}

// A buyer who was handed off adds to the basket, and pays on the shop's page.
func ExampleMarketplace() {
	ctx := context.Background()

	market := ucptest.NewMarketplace(ucptest.MarketplaceConfig{})
	defer market.Close()
	platform := market.NewPlatform(negotiate.Config{})
	shop, err := platform.Connect(ctx, "leafandkettle.example")
	if err != nil {
		log.Fatal(err)
	}
	mug := market.VariantID("leaf-and-kettle", "mug")
	co, err := checkout.NewClient(shop).Create(ctx, checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem(mug, 1)}})
	if err != nil {
		log.Fatal(err)
	}
	if err := market.ChangeOnPage(co.ID, mug, 2); err != nil {
		log.Fatal(err)
	}
	_, err = market.PayOnPage(co.ID)
	fmt.Println(co.Status, err, market.Charges()[0].Total)
	// Output: requires_escalation <nil> 30.92 USD
}

func ExampleWithListings() {
	business := ucptest.NewBusiness(ucptest.WithListings(ucptest.Listing{
		Product: ucptest.Product{ID: "vase", Title: "Tall vase", Price: 2000},
		Options: []string{"Glaze"},
		Variants: []ucptest.Variant{
			{ID: "vase_ash", Labels: []string{"Ash"}, Stock: 5},
			{ID: "vase_rust", Labels: []string{"Rust"}, Price: 2600, Stock: 5, Picture: ucptest.Picture{Color: "#b5533c"}},
		},
	}))
	defer business.Close()
}

func ExampleReadCallOptions() {
	complete := func(opts ...ucp.CallOption) { // a mock's method
		given := ucptest.ReadCallOptions(opts...)
		fmt.Println(given.SpendingLimits, given.Token != nil)
	}
	complete(checkout.WithSpendingLimit(ucp.Money{Amount: 50_00, Currency: "USD"}))
	// Output: [50.00 USD] false
}
