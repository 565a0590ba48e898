// Webhook buys from a test business on loopback and follows the order through
// its signed events. A sealed reference says whose order it is, so there is no
// database.
package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) error {
	// A real program loads both keys from its secrets.
	key, err := negotiate.GenerateKey(negotiate.ES256)
	if err != nil {
		return err
	}
	keys, err := store.NewKeyring([]byte(rand.Text() + rand.Text()))
	if err != nil {
		return err
	}
	platform := ucptest.NewPlatform(negotiate.Config{
		WebhookURL: "/webhooks/orders",
		Signing:    negotiate.Signing{Keys: []ucp.Key{key}},
	})
	defer platform.Close()
	business := ucptest.NewBusiness(ucptest.WithRequiredSignatures())
	defer business.Close()
	shop, err := platform.Connect(ctx, business.URL)
	if err != nil {
		return err
	}

	queue := make(chan *order.Event, 8) // a real one survives a restart
	webhook, err := order.NewWebhook(order.WebhookConfig{
		Platform:   platform.Platform,
		Connect:    order.Businesses(shop),
		References: keys,
		OnEvent: func(ctx context.Context, e *order.Event) error {
			select {
			case queue <- e:
				return nil
			case <-ctx.Done():
				return ctx.Err() // the business will send it again
			}
		},
	})
	if err != nil {
		return err
	}
	platform.Mux.Handle("/webhooks/orders", webhook)

	orderID, err := buy(ctx, shop, keys, "user-42")
	if err != nil {
		return err
	}
	business.Ship(orderID)
	business.Refund(orderID, 500)
	deliveries := business.Deliveries() // waits for them

	var known *order.Order
	for len(queue) > 0 {
		e := <-queue
		if e.Order.OlderThan(known) {
			continue
		}
		tell(out, string(e.Reference), known, e.Order)
		known = e.Order
	}
	return tamper(ctx, out, deliveries[len(deliveries)-1])
}

func buy(ctx context.Context, shop *negotiate.Business, keys *store.Keyring, user string) (orderID string, _ error) {
	client := checkout.NewClient(shop)
	co, err := client.Create(ctx, checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("teapot", 1)}})
	if err != nil {
		return "", err
	}
	prepared, err := client.Prepare(ctx, co, checkout.Plan{
		Buyer:   &ucp.Buyer{Email: "buyer@example.com"},
		Address: &ucp.Address{StreetAddress: "1 Example Street", Locality: "Springfield", Region: "IL", PostalCode: "62704", Country: "US"},
		Choose:  checkout.Cheapest,
	})
	if err != nil {
		return "", err
	}
	reference, err := order.SealReference(keys, shop, co.ID, []byte(user))
	if err != nil {
		return "", err
	}
	co, err = client.Complete(ctx, prepared.Checkout, checkout.CompleteRequest{
		Payment:           ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess)),
		PlatformReference: reference,
	})
	if err != nil {
		return "", err
	}
	return co.Order.ID, nil
}

func tell(out io.Writer, user string, before, after *order.Order) {
	if before == nil {
		total, _ := after.Total()
		fmt.Fprintf(out, "%s: order created, %v\n", user, total)
	}
	changes := order.Diff(before, after)
	if len(changes.Events) > 0 {
		for _, parcel := range after.Shipments() {
			fmt.Fprintf(out, "%s: %s by %s, %s\n", user, parcel.Status, parcel.Carrier, parcel.TrackingURL)
		}
	}
	if len(changes.Adjustments) > 0 {
		paid, _ := after.Refunded()
		fmt.Fprintf(out, "%s: refunded %v\n", user, paid)
	}
}

// tamper sends the refund's delivery again, with a larger amount.
func tamper(ctx context.Context, out io.Writer, d ucptest.Delivery) error {
	body := bytes.Replace(d.Body, []byte(":-500"), []byte(":-900"), 1)
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, d.URL, bytes.NewReader(body))
	if err != nil {
		return err
	}
	req.Header = d.Header
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	fmt.Fprintf(out, "A tampered event: %s ", resp.Status)
	_, err = io.Copy(out, resp.Body)
	return err
}
