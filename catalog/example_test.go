package catalog_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucptest"
)

// connect starts a business in this process.
func connect() (shop *negotiate.Business, stop func()) {
	business, platform := ucptest.NewBusiness(), ucptest.NewPlatform(negotiate.Config{})
	shop, err := platform.Connect(context.Background(), business.URL)
	if err != nil {
		log.Fatal(err)
	}
	return shop, func() {
		platform.Close()
		business.Close()
	}
}

func ExampleClient_SearchAll() {
	shop, stop := connect()
	defer stop()
	ctx := context.Background()

	req := catalog.SearchRequest{Query: "tea", Filters: catalog.Filters{Price: catalog.PriceFilter{Max: 1500}}}
	for hit, err := range catalog.NewClient(shop).SearchAll(ctx, req) {
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Println(hit.Product.Title, hit.Product.PriceRange.Min)
	}
	// Output:
	// Enamel mug 12.00 USD
	// Brewing guide (e-book) 5.00 USD
}

func ExampleClient_Product() {
	shop, stop := connect()
	defer stop()
	ctx := context.Background()

	red := []catalog.Selection{{Name: "Color", Label: "Red"}}
	detail, err := catalog.NewClient(shop).Product(ctx, catalog.ProductRequest{ID: "product_cup", Selected: red})
	if err != nil {
		fmt.Println(err)
		return
	}
	if variant, ok := detail.Product.Variant(red...); ok && variant.Available() {
		fmt.Println(variant.LineItem(2).Item.ID, variant.Price)
	}
	// Output: cup_red_small 9.50 USD
}
