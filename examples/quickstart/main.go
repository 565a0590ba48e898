// Quickstart is the README's program. It needs a running "ucpkit sandbox", and
// takes that sandbox's address and an item's id as arguments.
package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log"
	"os"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal(`start "ucpkit sandbox --port 8484", then pass the arguments: 127.0.0.1:8484 teapot`)
	}
	ctx := context.Background()
	platform := ucptest.NewPlatform(negotiate.Config{}) // in production: negotiate.NewPlatform
	ledger := must(purchase.NewLedger(purchase.Config{
		Store:   &store.Memory{},                                           // in production: pgstore
		Keyring: must(store.NewKeyring([]byte(rand.Text() + rand.Text()))), // in production: a key that you keep
		Connect: platform.Connect,

		ExclusiveHandOff: true, // once the buyer has a link, only they pay
	}))
	go func() { log.Println(ledger.Run(ctx)) }() // learns how hand-offs and slow payments end

	shop := must(platform.Connect(ctx, os.Args[1]))
	client := checkout.NewClient(shop)
	co := must(client.Create(ctx, checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem(os.Args[2], 1)}}))
	ready := must(client.Prepare(ctx, co, checkout.Plan{
		Buyer:   &ucp.Buyer{Email: "buyer@example.com"},
		Address: &ucp.Address{StreetAddress: "1 Example Street", PostalCode: "62704", Country: "US"},
	}))
	const id = "purchase-1" // names these terms, and can pay for no others
	must(ledger.Open(ctx, purchase.Request{ID: id, Business: shop, Checkout: ready.Checkout}))
	show(ready)

	switch ready.Step.Next {
	case checkout.NextHandOff:
		fmt.Println("Please finish at", must(ledger.HandOff(ctx, id)).URL)
	case checkout.NextComplete:
		fmt.Println("Pay? [y/N]")
		var answer string
		if _, err := fmt.Scanln(&answer); err != nil || answer != "y" {
			log.Fatal("Nothing was bought.")
		}
		card := ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess)
		p, err := ledger.Complete(ctx, id, checkout.CompleteRequest{Payment: ucp.PayWith(card)})
		switch {
		case err == nil: // the order exists
		case errors.Is(err, checkout.ErrNotPlaced): // such as a decline, or terms that have changed
			log.Fatal("Nothing was charged: ", err)
		case errors.Is(err, checkout.ErrNeedsBuyer):
			fmt.Println("Please finish at", p.URL)
		default: // ErrPending or ErrOutcomeUnknown
			fmt.Println("The payment may have gone through. Please wait, and do not pay another way.")
		}
	default:
		log.Fatal("This checkout cannot be paid as it is.")
	}

	p := must(ledger.Get(ctx, id)) // a server would set Config.OnChange instead
	for p.State == purchase.StateHandedOff || p.State == purchase.StateUnsettled {
		time.Sleep(time.Second)
		p = must(ledger.Get(ctx, id))
	}
	if p.State != purchase.StatePlaced {
		log.Fatal("No order is known. The purchase is ", p.State)
	}
	fmt.Println("Paid", p.Amount, "for", p.Checkout.Order.ID)
}

// show prints the terms, and what else the business wants the buyer to see.
func show(ready *checkout.Prepared) {
	co, step := ready.Checkout, ready.Step
	for _, line := range co.LineItems {
		fmt.Printf("%s x %q\n", line.QuantityText(), line.Item.Title)
	}
	for _, total := range co.Totals {
		fmt.Printf("%q %v\n", total.Type, ucp.Money{Amount: total.Amount, Currency: co.Currency})
	}
	for _, message := range slices.Concat(step.Messages, step.Warnings, step.Disclosures) {
		fmt.Printf("The business says: %q\n", message.Content)
	}
	for _, link := range co.Links {
		fmt.Printf("See %q\n", link.URL)
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}
