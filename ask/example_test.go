package ask_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ucpkit/ucpkit/ask"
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

func ExampleClient_Ask() {
	shop, stop := connect()
	defer stop()
	ctx := context.Background()

	result, err := ask.NewClient(shop).Ask(ctx, ask.Request{Query: "Can I return this?", IDs: []string{"teapot"}})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(result.Answer.Plain)
	// Output: 1. Returns are free for 30 days.
}
