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
