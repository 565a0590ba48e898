// Quickstart is the README's program. It buys from "ucpkit sandbox".
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func main() {
	ctx := context.Background()
	platform := ucptest.NewPlatform(negotiate.Config{}) // in production: negotiate.NewPlatform
	client := checkout.NewClient(must(platform.Connect(ctx, os.Args[1])))

	co := must(client.Create(ctx, checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("teapot", 1)}}))
	p := must(client.Prepare(ctx, co, checkout.Plan{
		Buyer:   &ucp.Buyer{Email: "buyer@example.com"},
		Address: &ucp.Address{StreetAddress: "1 Example Street", PostalCode: "62704", Country: "US"},
	}))
	if p.Step.Next != checkout.NextComplete {
		log.Fatal("the buyer must go on at ", p.Step.URL)
	}
	card := ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess)
	co = must(client.Complete(ctx, p.Checkout, checkout.CompleteRequest{Payment: ucp.PayWith(card)}))
	fmt.Println("Paid", co.Terms().Total, "for", co.Order.ID)
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}
