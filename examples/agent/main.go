// Agent shops through the tools that a language model would use, and stops
// for the buyer's approval. There is no model here: the calls are a script.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

var script = []struct{ tool, arguments string }{
	{"search_products", `{"query":"biscuits"}`},
	{"update_cart", `{"items":[{"id":"biscuits","quantity":2},{"id":"teapot","quantity":1}]}`},
	{"start_checkout", `{"cart":"cart_1"}`},
	{"set_discount_codes", `{"checkout":"checkout_1","code":"10OFF"}`}, // a mistake, as models make
	{"set_discount_codes", `{"checkout":"checkout_1","codes":["10OFF"]}`},
	{"request_purchase", `{"checkout":"checkout_1"}`},
}

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) error {
	business, platform := ucptest.NewBusiness(), ucptest.NewPlatform(negotiate.Config{})
	defer business.Close()
	defer platform.Close()
	shop, err := platform.Connect(ctx, business.URL)
	if err != nil {
		return err
	}
	tools, err := agent.New(agent.Config{
		Business:      shop,
		Buyer:         &ucp.Buyer{Email: "buyer@example.com"},
		Address:       &ucp.Address{StreetAddress: "1 Example Street", PostalCode: "62704", Country: "US"},
		SpendingLimit: ucp.Money{Amount: 100_00, Currency: "USD"},
		Approve: func(_ context.Context, a agent.Approval) (checkout.CompleteRequest, error) {
			fmt.Fprintf(out, "  [to the buyer] Pay %v to %s?\n", a.Terms.Total, a.Business)
			for _, line := range a.Terms.Lines {
				fmt.Fprintf(out, "  [to the buyer]   %s x %s\n", line.QuantityText(), line.Item.Title)
			}
			for _, m := range a.Step.Disclosures {
				fmt.Fprintf(out, "  [to the buyer]   Note: %s\n", m.Content)
			}
			return checkout.CompleteRequest{}, agent.ErrDeclined // nobody is here to say yes
		},
	})
	if err != nil {
		return err
	}

	fmt.Fprintf(out, "No model is running: these calls to %d tools are scripted.\n", len(tools.Tools()))
	for _, call := range script {
		fmt.Fprintf(out, "\n> %s %s\n", call.tool, call.arguments)
		result := tools.Call(ctx, call.tool, []byte(call.arguments))
		fmt.Fprintln(out, "  "+strings.ReplaceAll(result.Text, "\n", "\n  "))
	}
	fmt.Fprintf(out, "\nStopped for approval. Charges made: %d.\n", len(business.Charges()))
	return nil
}
