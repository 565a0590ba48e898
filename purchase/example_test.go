package purchase_test

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"time"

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

func Example() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	business, platform := ucptest.NewBusiness(), ucptest.NewPlatform(negotiate.Config{})
	defer business.Close()
	defer platform.Close()
	shared, keys := &store.Memory{}, must(store.NewKeyring([]byte(rand.Text()+rand.Text())))

	ledger, err := purchase.NewLedger(purchase.Config{
		Store:   shared,
		Keyring: keys,
		Connect: platform.Connect,
		Logger:  slog.Default(),
		OnChange: func(_ context.Context, p *purchase.Purchase) error {
			fmt.Println(p.ID, "is", p.State) // an error has the ledger call again later
			return nil
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	go func() { log.Println(ledger.Run(ctx)) }()

	shop := must(platform.Connect(ctx, business.URL))
	reviewed := must(checkout.NewClient(shop).Create(ctx, checkout.Request{
		LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}, Buyer: &ucp.Buyer{Email: "buyer@example.com"},
	}))
	p, err := ledger.Open(ctx, purchase.Request{
		ID: "buy-7731", Business: shop, Checkout: reviewed,
		Budgets:  []purchase.Budget{{ID: "user-1/2026-12", Limit: ucp.Money{Amount: 200_00, Currency: "USD"}}},
		Metadata: map[string]string{"user": "user-1"},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("Pay", p.Amount, "?")

	card := ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess)
	p, err = ledger.Complete(ctx, "buy-7731", checkout.CompleteRequest{Payment: ucp.PayWith(card)})
	switch {
	case err == nil:
		fmt.Println("Thank you. You paid", p.Amount)
	case errors.Is(err, checkout.ErrNeedsBuyer):
		fmt.Println("Please finish at", p.URL)
	case errors.Is(err, purchase.ErrNotFound):
		fmt.Println("There is no such purchase.")
	case errors.Is(err, checkout.ErrNotPlaced) && p.URL != "":
		fmt.Println("That did not work. You can still pay at", p.URL)
	case errors.Is(err, checkout.ErrNotPlaced):
		fmt.Println("Nothing was charged:", err)
	default: // pending or unknown
		fmt.Println("We will tell you how it ends.") // OnChange will hear
	}
	// Output:
	// Pay 5.40 USD ?
	// buy-7731 is unsettled
	// buy-7731 is placed
	// Thank you. You paid 5.40 USD
}

func ExampleLedger_OnEvent() {
	var ledger *purchase.Ledger // from NewLedger
	var platform *negotiate.Platform
	var shop *negotiate.Business

	webhook, err := order.NewWebhook(order.WebhookConfig{
		Platform: platform, Connect: order.Businesses(shop),
		Owns: ledger.Owns, OnEvent: ledger.OnEvent,
	})
	fmt.Println(webhook, err)
}

func ExampleLedger_List() {
	var ledger *purchase.Ledger // from NewLedger
	ctx := context.Background()

	for p, err := range ledger.List(ctx, purchase.StateUnsettled, time.Hour) {
		if err != nil {
			log.Println(err)
			continue
		}
		fmt.Println(p.ID, "may have paid", p.Amount, "to", p.Business)
	}
}
