// Buy makes a purchase and prints the receipt.
//
// With no arguments it starts a business in this process, and buys over REST
// and over MCP. To buy from a server on this machine:
//
//	go run ./examples/buy -business http://127.0.0.1:3000 -item bouquet_tulips -token success_token
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

type purchase struct {
	business, item, code string
	handler, token       string
	version, transport   string
}

func main() {
	log.SetFlags(0)
	var p purchase
	flag.StringVar(&p.business, "business", "", "URL of a business on this machine (default: start one)")
	flag.StringVar(&p.item, "item", "teapot", "id of the item to buy")
	flag.StringVar(&p.code, "code", "10OFF", "discount code, if any")
	flag.StringVar(&p.handler, "handler", "", "id of the payment handler (default: the business's only one)")
	flag.StringVar(&p.token, "token", ucptest.TokenSuccess, "test payment token")
	flag.StringVar(&p.version, "version", "", "release to speak (default: the newest in common)")
	flag.StringVar(&p.transport, "transport", "", "rest or mcp (default: negotiated)")
	flag.Parse()
	if err := run(context.Background(), os.Stdout, p); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer, p purchase) error {
	// A real program calls negotiate.NewPlatform and serves its ProfileHandler.
	platform := ucptest.NewPlatform(negotiate.Config{Context: &ucp.Context{Country: "US"}})
	defer platform.Close()

	transports := []string{p.transport}
	if p.business == "" {
		business := ucptest.NewBusiness(ucptest.WithVersion(ucp.Versions()[0], ucp.Version20260408, ucp.Version20260123, ucp.Version20260111))
		defer business.Close()
		if p.business = business.URL; p.transport == "" {
			transports = []string{"rest", "mcp"}
		}
	}
	for _, p.transport = range transports {
		if err := buy(ctx, out, platform.Platform, p); err != nil {
			return err
		}
	}
	return nil
}

func buy(ctx context.Context, out io.Writer, platform *negotiate.Platform, p purchase) error {
	shop, err := platform.Connect(ctx, p.business,
		negotiate.WithVersion(ucp.Version(p.version)), negotiate.WithTransport(ucp.Transport(p.transport)))
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "Buying from %v\n", shop)

	client := checkout.NewClient(shop)
	co, err := client.Create(ctx, checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem(p.item, 2)}})
	if err != nil {
		return err
	}
	plan := checkout.Plan{
		Buyer: &ucp.Buyer{FirstName: "Test", LastName: "Buyer", Email: "buyer@example.com"},
		Address: &ucp.Address{
			StreetAddress: "1 Example Street", Locality: "Springfield", Region: "IL", PostalCode: "62704", Country: "US",
		},
		Choose: checkout.Cheapest,
	}
	if p.code != "" {
		plan.DiscountCodes = []string{p.code}
	}
	prepared, err := client.Prepare(ctx, co, plan)
	if err != nil {
		return err
	}
	printNotes(out, prepared)
	switch step := prepared.Step; step.Next {
	case checkout.NextComplete:
	case checkout.NextHandOff:
		fmt.Fprintf(out, "  The buyer must go on at %s\n\n", step.URL)
		return nil
	default:
		return fmt.Errorf("the checkout is not ready: the next step is %q", step.Next)
	}

	// This is where a real program shows prepared.Checkout to the buyer.
	handler, err := chooseHandler(p.handler, prepared.Checkout.UCP.PaymentHandlers, shop.PaymentHandlers())
	if err != nil {
		return err
	}
	co, err = client.Complete(ctx, prepared.Checkout, checkout.CompleteRequest{
		Payment: ucp.PayWith(ucp.TokenInstrument(handler, p.token)),
	})
	if errors.Is(err, checkout.ErrNeedsBuyer) {
		fmt.Fprintf(out, "  The buyer must go on at %s\n\n", checkout.Triage(co).URL)
		return nil
	} else if err != nil {
		return err
	}
	printReceipt(out, co)
	return nil
}

// chooseHandler returns the id that was asked for, or else the only one on offer.
func chooseHandler(asked string, offers ...ucp.PaymentHandlers) (string, error) {
	if asked != "" {
		return asked, nil
	}
	var ids []string
	for _, offer := range offers {
		for _, handlers := range offer {
			for _, h := range handlers {
				ids = append(ids, h.ID)
			}
		}
		if len(ids) == 1 {
			return ids[0], nil
		} else if len(ids) > 1 {
			break
		}
	}
	return "", fmt.Errorf("choose a payment handler with -handler; the business offers %q", ids)
}
