package cart_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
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

func Example() {
	shop, stop := connect()
	defer stop()
	ctx := context.Background()

	carts := cart.NewClient(shop)
	c, err := carts.Create(ctx, cart.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 1)}})
	if err != nil {
		fmt.Println(err)
		return
	}
	req := c.Request()
	req.Add(ucp.NewLineItem("teapot", 1))
	req.SetQuantity("mug", 4)
	if c, err = carts.Update(ctx, c.ID, req); err != nil {
		fmt.Println(err)
		return
	}
	co, err := checkout.NewClient(shop).CreateFromCart(ctx, c)
	if err != nil {
		fmt.Println(err)
		return
	}
	estimate, _ := c.Total()
	total, _ := co.Total()
	fmt.Println(estimate, "before tax,", total, "with it")
	// Output: 83.00 USD before tax, 89.64 USD with it
}
