package agent_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func Example() {
	business, platform := ucptest.NewBusiness(), ucptest.NewPlatform(negotiate.Config{})
	defer business.Close()
	defer platform.Close()
	ctx := context.Background()
	shop, err := platform.Connect(ctx, business.URL)
	if err != nil {
		log.Fatal(err)
	}
	askBuyer := func(ucp.Terms, checkout.Step) bool { return false }
	instrument := ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess)

	tools, err := agent.New(agent.Config{
		Business:      shop,
		Buyer:         &ucp.Buyer{Email: "buyer@example.com"},
		SpendingLimit: ucp.Money{Amount: 100_00, Currency: "USD"},
		Approve: func(_ context.Context, a agent.Approval) (checkout.CompleteRequest, error) {
			if !askBuyer(a.Terms, a.Step) { // in your own interface
				return checkout.CompleteRequest{}, agent.ErrDeclined
			}
			return checkout.CompleteRequest{Payment: ucp.PayWith(instrument)}, nil
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	// Give the model agent.Instructions and tools.Tools(), then for each of its calls:
	result := tools.Call(ctx, "start_checkout", []byte(`{"items":[{"id":"guide","quantity":1}]}`))
	fmt.Println(result.Text)

	fmt.Println(tools.Call(ctx, "request_purchase", []byte(`{"checkout":"checkout_1"}`)).Text)
	// Output:
	// checkout_1
	// - 1 x «Brewing guide (e-book)», id guide, at 5.00 USD
	// subtotal 5.00 USD, tax 0.40 USD (of which «State» 0.30 USD) (of which «City» 0.10 USD), total 5.40 USD
	// Links to show the buyer: «terms_of_service» «https://example.com/terms»
	// Next: tell the buyer the total, and call request_purchase.
	// The buyer did not approve, and nothing was bought. Do not ask again unless they say so.
}
