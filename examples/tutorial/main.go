// Tutorial is the program of docs/tutorial.md: a purchase, a hand-off and a
// webhook, with a test business in this process.
package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"slices"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

type app struct {
	platform *ucptest.Platform
	shop     *negotiate.Business
	ledger   *purchase.Ledger
	ended    chan *purchase.Purchase
}

func (a *app) connect(ctx context.Context, businessURL string) {
	a.platform = ucptest.NewPlatform(negotiate.Config{WebhookURL: "/webhooks/orders"})
	a.shop = must(a.platform.Connect(ctx, businessURL))
	fmt.Println("Connected: release", a.shop.Version(), "over", a.shop.Transport())
}

func (a *app) startLedger(ctx context.Context) {
	a.ended = make(chan *purchase.Purchase, 16)
	a.ledger = must(purchase.NewLedger(purchase.Config{
		Store:   &store.Memory{},
		Keyring: must(store.NewKeyring([]byte(rand.Text() + rand.Text()))),
		Connect: a.platform.Connect,

		ExclusiveHandOff: true,           // once the buyer has a link, only they pay
		Logger:           slog.Default(), // hears of checks that fail
		OnChange: func(_ context.Context, p *purchase.Purchase) error {
			switch p.State {
			case purchase.StatePlaced, purchase.StateClosed, purchase.StateLost:
				a.ended <- p // a real program writes to its database here
			}
			return nil
		},
	}))
	go func() {
		if err := a.ledger.Run(ctx); ctx.Err() == nil {
			log.Fatal(err)
		}
	}()
}

func (a *app) prepare(ctx context.Context, query string) *checkout.Prepared {
	found := must(catalog.NewClient(a.shop).Search(ctx, catalog.SearchRequest{Query: query}))
	if len(found.Products) == 0 {
		log.Fatal("the business has no ", query)
	}
	variant, ok := found.Products[0].Featured()
	if !ok {
		log.Fatal("the product has no variant to buy")
	}

	client := checkout.NewClient(a.shop)
	co := must(client.Create(ctx, checkout.Request{LineItems: []ucp.LineItem{variant.LineItem(1)}}))
	return must(client.Prepare(ctx, co, checkout.Plan{
		Buyer:   &ucp.Buyer{Email: "buyer@example.com"},
		Address: &ucp.Address{StreetAddress: "1 Example Street", PostalCode: "62704", Country: "US"},
	}))
}

func (a *app) offer(ctx context.Context, id string, ready *checkout.Prepared) {
	co, step := ready.Checkout, ready.Step
	must(a.ledger.Open(ctx, purchase.Request{
		ID: id, Business: a.shop, Checkout: co,
		Budgets: []purchase.Budget{{ID: "user-1", Limit: ucp.Money{Amount: 200_00, Currency: "USD"}}},
	}))

	fmt.Printf("\n%s:\n", id)
	for _, line := range co.LineItems {
		fmt.Printf("  %s x %s\n", line.QuantityText(), line.Item.Title)
	}
	for _, total := range co.Totals {
		fmt.Printf("  %s: %v\n", total.Type, ucp.Money{Amount: total.Amount, Currency: co.Currency})
	}
	for _, message := range slices.Concat(step.Messages, step.Warnings, step.Disclosures) {
		fmt.Println("  The business says:", message.Content)
	}
	for _, link := range co.Links {
		fmt.Printf("  %s: %s\n", link.Type, link.URL)
	}
}

func (a *app) pay(ctx context.Context, id string) {
	card := ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess)
	p, err := a.ledger.Complete(ctx, id, checkout.CompleteRequest{Payment: ucp.PayWith(card)})
	switch {
	case err == nil:
		fmt.Println("Thank you.")
	case errors.Is(err, checkout.ErrNotPlaced):
		log.Fatal("Nothing was charged: ", err)
	case errors.Is(err, checkout.ErrNeedsBuyer):
		fmt.Println("Please finish at", p.URL)
	default: // ErrPending or ErrOutcomeUnknown
		fmt.Println("The payment may have gone through. We will tell you how it ends.")
	}
}

func (a *app) buy(ctx context.Context, id, query string) *purchase.Purchase {
	ready := a.prepare(ctx, query)
	a.offer(ctx, id, ready)
	switch ready.Step.Next {
	case checkout.NextComplete:
		a.pay(ctx, id) // a real program waits for the buyer's approval first
	case checkout.NextHandOff:
		p := must(a.ledger.HandOff(ctx, id))
		fmt.Println("Please finish at", p.URL)
	default:
		log.Fatal("the checkout cannot be paid as it is: ", ready.Step.Next)
	}
	return must(a.ledger.Get(ctx, id))
}

func (a *app) awaitOrder(id string) (orderID string) {
	p := <-a.ended
	for p.ID != id { // OnChange can report an earlier purchase again
		p = <-a.ended
	}
	if p.State != purchase.StatePlaced {
		log.Fatal(id, " is ", p.State)
	}
	fmt.Println(id, "is placed, for", p.Amount)
	return p.Checkout.Order.ID
}

func (a *app) receiveEvents() {
	webhook := must(order.NewWebhook(order.WebhookConfig{
		Platform: a.platform.Platform,
		Connect:  order.Businesses(a.shop),
		Owns:     a.ledger.Owns,
		OnEvent: func(ctx context.Context, event *order.Event) error {
			p, err := a.ledger.RecordEvent(ctx, event)
			if err != nil {
				return err // the business sends the event again
			}
			for _, parcel := range event.Order.Shipments() {
				fmt.Println("Webhook:", p.ID, "is", parcel.Status, "by", parcel.Carrier)
			}
			return nil
		},
	}))
	a.platform.Mux.Handle("/webhooks/orders", webhook)
}

func main() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	business := ucptest.NewBusiness()
	defer business.Close()

	var a app
	a.connect(ctx, business.URL)
	defer a.platform.Close()
	a.startLedger(ctx)
	a.receiveEvents()

	a.buy(ctx, "purchase-1", "teapot")
	a.awaitOrder("purchase-1")

	p := a.buy(ctx, "purchase-2", "liqueur")
	must(business.PayOnPage(p.Checkout.ID)) // plays the buyer, who follows the link and pays
	orderID := a.awaitOrder("purchase-2")

	business.Ship(orderID) // plays the warehouse
	business.Deliveries()  // waits until the webhook has answered
	fmt.Println("\nThe business made", len(business.Charges()), "charges.")
}
