// A2a talks to a business's agent, and then buys what they agreed on.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) error {
	business := ucptest.NewBusiness(
		ucptest.WithTransports(ucp.TransportA2A),
		ucptest.WithA2AStyle(ucptest.A2AStyle{Tasks: true, Actions: map[string]string{"update_checkout": "change_checkout"}}),
	)
	defer business.Close()
	platform := ucptest.NewPlatform(negotiate.Config{})
	defer platform.Close()

	shop, err := platform.Connect(ctx, business.URL,
		negotiate.WithTransport(ucp.TransportA2A),
		negotiate.WithA2A(negotiate.A2A{Actions: map[string]string{"update_checkout": "change_checkout"}}),
	)
	if err != nil {
		return err
	}
	client := checkout.NewClient(shop)

	var conversation checkout.Conversation
	var co *checkout.Checkout
	for _, words := range []string{"Hello.", "A teapot, please.", "And a mug."} {
		reply, err := client.Say(ctx, conversation, words)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "Buyer: %s\nAgent: %s\n", words, reply.Text)
		conversation = reply.Conversation
		if reply.Checkout != nil {
			co = reply.Checkout
		}
	}

	prepared, err := client.Prepare(ctx, co, checkout.Plan{
		Buyer:   &ucp.Buyer{Email: "buyer@example.com"},
		Address: &ucp.Address{StreetAddress: "1 Example Street", Locality: "Springfield", Region: "IL", PostalCode: "62704", Country: "US"},
	})
	if err != nil {
		return err
	}
	if prepared.Step.Next != checkout.NextComplete {
		return fmt.Errorf("the checkout is not ready: %v", prepared.Step)
	}
	co, err = client.Complete(ctx, prepared.Checkout, checkout.CompleteRequest{
		Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess)),
	})
	if err != nil {
		return err
	}
	total, _ := co.Total()
	fmt.Fprintf(out, "Bought %d items over %s for %v: %s\n", len(co.LineItems), shop.Transport(), total, co.Order.ID)
	return nil
}
