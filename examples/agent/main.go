// Agent shops at two businesses through the tools that a language model would
// use, and the buyer answers in a later request. There is no model here: the
// calls are a script.
package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

var script = []struct{ tool, arguments string }{
	{"search_products", `{"query":"biscuits"}`},
	{"update_cart", `{"shop":"shop_1","items":[{"id":"biscuits","quantity":2},{"id":"teapot","quantity":1}]}`},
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
	tea := ucptest.NewBusiness()
	defer tea.Close()
	bakery := ucptest.NewBusiness(ucptest.WithProducts(ucptest.Product{ID: "oat", Title: "Oat biscuits", Price: 9_00, Stock: 20}))
	defer bakery.Close()
	platform := ucptest.NewPlatform(negotiate.Config{})
	defer platform.Close()
	cfg, err := configure(ctx, platform.Platform, tea.URL, bakery.URL)
	if err != nil {
		return err
	}

	fmt.Fprintln(out, "No model is running: these calls are scripted.")
	for _, call := range script {
		tools, err := agent.New(cfg) // a new one each time, as in a backend's requests
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "\n> %s %s\n", call.tool, call.arguments)
		show(out, tools.Call(ctx, call.tool, []byte(call.arguments)))
	}
	if err := answer(ctx, out, cfg); err != nil {
		return err
	}
	fmt.Fprintf(out, "\nCharges made: %d.\n", len(tea.Charges())+len(bakery.Charges()))
	return nil
}

func configure(ctx context.Context, platform *negotiate.Platform, businesses ...string) (cfg agent.Config, _ error) {
	// Real replicas share a store such as PostgreSQL, and a key that lasts.
	keys, err := store.NewKeyring([]byte(rand.Text() + rand.Text()))
	if err != nil {
		return cfg, err
	}
	ledger, err := purchase.NewLedger(purchase.Config{Store: &store.Memory{}, Keyring: keys, Connect: platform.Connect})
	if err != nil {
		return cfg, err
	}
	cfg = agent.Config{
		Ledger:        ledger,
		Conversation:  "visitor-1",
		Buyer:         &ucp.Buyer{Email: "buyer@example.com"},
		Address:       &ucp.Address{StreetAddress: "1 Example Street", PostalCode: "62704", Country: "US"},
		SpendingLimit: ucp.Money{Amount: 100_00, Currency: "USD"},
		Approve: func(context.Context, agent.Approval) (checkout.CompleteRequest, error) {
			return checkout.CompleteRequest{}, agent.ErrApprovalPending
		},
	}
	for _, business := range businesses {
		shop, err := platform.Connect(ctx, business)
		if err != nil {
			return cfg, err
		}
		cfg.Businesses = append(cfg.Businesses, shop)
	}
	return cfg, nil
}

// answer is the later request in which the buyer sees the terms, and decides.
func answer(ctx context.Context, out io.Writer, cfg agent.Config) error {
	tools, err := agent.New(cfg)
	if err != nil {
		return err
	}
	pending, err := tools.Pending(ctx)
	if err != nil {
		return err
	}
	for _, a := range pending {
		fmt.Fprintf(out, "\n[to the buyer] Pay %v to %s?\n", a.Terms.Total, a.Business)
		for _, line := range a.Terms.Lines {
			fmt.Fprintf(out, "[to the buyer]   %s x %s\n", line.QuantityText(), line.Item.Title)
		}
		for _, m := range a.Step.Disclosures {
			fmt.Fprintf(out, "[to the buyer]   Note: %s\n", m.Content)
		}
		show(out, tools.Decline(ctx, a.ID)) // nobody is here to say yes, which would be tools.Approve
	}
	return nil
}

func show(out io.Writer, result agent.Result) {
	fmt.Fprintln(out, "  "+strings.ReplaceAll(result.Text, "\n", "\n  "))
}
