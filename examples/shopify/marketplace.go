package main

import (
	"context"
	"os"

	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// A world stands in for Shopify, for your server and for the buyer's browser.
type world struct {
	*ucptest.Marketplace
	platform *ucptest.Platform
	client   *shopify.Client
}

func main() { inWorld(func(w world) { run(context.Background(), w, os.Stdout) }) }

func inWorld(do func(world)) {
	market := ucptest.NewMarketplace(ucptest.MarketplaceConfig{})
	defer market.Close()
	platform := market.NewPlatform(shopify.Configure(negotiate.Config{}))
	defer platform.Close()
	client := must(shopify.NewClient(shopify.Config{
		Platform: platform.Platform, ClientID: ucptest.ClientID, ClientSecret: ucp.NewSecret(ucptest.ClientSecret),
	}))
	market.Subscribe(ucptest.ClientID, platform.URL+"/webhooks")
	do(world{market, platform, client})
}
