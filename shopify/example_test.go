package shopify_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/netip"
	"os"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/identity"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func ExampleNewClient() {
	platform, err := negotiate.NewPlatform(shopify.Configure(negotiate.Config{
		ProfileURL: "https://agent.example/ucp",
		Context:    &ucp.Context{Country: "US"},
	}))
	if err != nil {
		log.Fatal(err)
	}
	http.Handle("/ucp/", platform.ProfileHandler())

	client, err := shopify.NewClient(shopify.Config{
		Platform:     platform,
		ClientID:     os.Getenv("SHOPIFY_CLIENT_ID"),
		ClientSecret: ucp.NewSecret(os.Getenv("SHOPIFY_CLIENT_SECRET")),
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(client)
}

func ExampleClient_Search() {
	market := ucptest.NewMarketplace(ucptest.MarketplaceConfig{})
	defer market.Close()
	platform := market.NewPlatform(shopify.Configure(negotiate.Config{}))
	defer platform.Close()
	client, err := shopify.NewClient(shopify.Config{
		Platform: platform.Platform, ClientID: ucptest.ClientID, ClientSecret: ucp.NewSecret(ucptest.ClientSecret),
	})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()

	found, err := client.Search(ctx, shopify.SearchRequest{
		Query:   "teapot",
		Filters: shopify.Filters{ShipsTo: &shopify.Place{Country: "US"}},
	})
	if err != nil {
		log.Fatal(err)
	}
	variant := found.Products[0].Variants[0]
	offer := shopify.OfferOf(variant)
	fmt.Println(variant.Price, "at", offer.Seller.Domain)

	shop, err := client.ConnectSeller(ctx, variant)
	if err != nil {
		log.Fatal(err)
	}
	buyerIP := ucp.WithBuyerIP(netip.MustParseAddr("203.0.113.7"))
	basket, err := cart.NewClient(shop, buyerIP).Create(ctx, cart.Request{
		LineItems:   []ucp.LineItem{variant.LineItem(1)},
		Fulfillment: ucp.ShipTo(ucp.Address{Country: "US", PostalCode: "62704"}),
	})
	if err != nil {
		log.Fatal(err)
	}
	if cost, ok := shopify.ShippingEstimate(basket); ok {
		fmt.Println("shipping is about", cost)
	}
	// Output:
	// 35.00 USD at leaf-and-kettle.myshopify.com
	// shipping is about 5.00 USD
}

func ExampleShopPay() {
	var fromShopWallet func(ctx context.Context, user, shopID string) (ucp.Secret, error)

	wallet, err := payment.NewWallet(payment.Config{Handlers: []payment.Handler{shopify.ShopPay{
		ClientID: "your-shop-pay-client",
		Token: func(ctx context.Context, shopID string, offer payment.Offer) (shopify.ShopToken, error) {
			token, err := fromShopWallet(ctx, offer.User, shopID)
			return shopify.ShopToken{Token: token}, err
		},
	}}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(wallet.Declarations()[shopify.ShopPayName]))
	// Output: 1
}

func ExampleClient_NewWebhook() {
	var (
		client *shopify.Client
		shared store.Store
		keys   *store.Keyring
	)

	ledger, err := purchase.NewLedger(purchase.Config{Store: shared, Keyring: keys, Connect: client.Connect})
	if err != nil {
		log.Fatal(err)
	}
	hook, err := client.NewWebhook(order.WebhookConfig{Owns: ledger.Owns, OnEvent: ledger.OnEvent})
	if err != nil {
		log.Fatal(err)
	}
	http.Handle("/webhooks", hook)
}

func ExampleClient_NewLinker() {
	var (
		ctx         context.Context
		client      *shopify.Client
		shop        *negotiate.Business
		buyerIP     ucp.CallOption
		tokenAtShop func(ctx context.Context, user string) (ucp.Secret, error)
	)

	linker, err := client.NewLinker(identity.Config{}, shopify.ShopAccounts{Token: tokenAtShop})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := linker.Chain(ctx, shop, "user-1", shopify.ShopIssuer, identity.Request{}); err != nil {
		log.Fatal(err)
	}
	checkouts := checkout.NewClient(shop, linker.As(shop, "user-1"), buyerIP)
	fmt.Println(checkouts)
}
