// Shopify searches all shops of a test marketplace and buys at one: first by
// handing the buyer off and hearing of the order by webhook, and then with Shop Pay.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/netip"
	"strings"
	"sync"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
)

func run(ctx context.Context, w world, out io.Writer) {
	client, buyerIP := w.client, ucp.WithBuyerIP(netip.MustParseAddr("203.0.113.7"))
	home := ucp.Address{StreetAddress: "1 Example Street", Locality: "Springfield", Region: "IL", PostalCode: "62704", Country: "US"}

	var ours sync.Map // a purchase.Ledger keeps these across restarts
	events := make(chan *order.Event, 8)
	w.platform.Mux.Handle("/webhooks", must(client.NewWebhook(order.WebhookConfig{
		Owns: func(_ context.Context, shop *negotiate.Business, o *order.Order) (bool, error) {
			_, found := ours.Load(nameOf(shop, o.CheckoutID))
			return found, nil
		},
		OnEvent: func(_ context.Context, e *order.Event) error { events <- e; return nil },
	})))

	found := must(client.Search(ctx, shopify.SearchRequest{Query: "teapot", Filters: shopify.Filters{ShipsTo: &shopify.Place{Country: "US"}}}))
	variant := found.Products[0].Variants[0]
	offer := shopify.OfferOf(variant)
	fmt.Fprintf(out, "%s, %v, from %s (paid placement: %t)\n", variant.Title, variant.Price, offer.Seller.Name, offer.Paid)

	shop := must(client.ConnectSeller(ctx, variant))
	lines := []ucp.LineItem{variant.LineItem(1)}
	basket := must(cart.NewClient(shop, buyerIP).Create(ctx, cart.Request{LineItems: lines, Fulfillment: ucp.ShipTo(home)}))
	if cost, ok := shopify.ShippingEstimate(basket); ok {
		fmt.Fprintln(out, "Shipping is about", cost)
	}

	checkouts := checkout.NewClient(shop, buyerIP)
	co := must(checkouts.CreateFromCart(ctx, basket))
	ours.Store(nameOf(shop, co.ID), true)
	fmt.Fprintln(out, "The buyer finishes at", checkout.Triage(co).URL)
	must(w.PayOnPage(co.ID))
	event := <-events
	fmt.Fprintf(out, "A webhook says %s: %s\n", event.Topic, event.Order.ID)

	co = must(checkouts.Create(ctx, checkout.Request{LineItems: lines}))
	ours.Store(nameOf(shop, co.ID), true)
	ready := must(checkouts.Prepare(ctx, co, checkout.Plan{Buyer: &ucp.Buyer{Email: "buyer@example.com"}, Address: &home}))
	wallet := must(payment.NewWallet(payment.Config{}))
	placed := must(wallet.Pay(ctx, shop, ready.Checkout, payment.With(payment.Token(shopify.ShopPayName, "a-shop-token")), buyerIP))
	fmt.Fprintln(out, "Paid with Shop Pay:", placed.Order.ID)
}

// nameOf is the same under either of a shop's hosts, and with or without the id's key.
func nameOf(shop *negotiate.Business, checkoutID string) [2]string {
	id, _, _ := strings.Cut(checkoutID, "?")
	return [2]string{shop.Endpoint(), id}
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}
