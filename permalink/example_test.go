package permalink_test

import (
	"fmt"
	"log"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/permalink"
	"github.com/ucpkit/ucpkit/ucp"
)

func ExampleBuilder_Build() {
	links, err := permalink.NewBuilderAt("https://shop.example/buy", ucp.Version20260825, permalink.Config{MaxLength: permalink.BudgetQR})
	if err != nil {
		log.Fatal(err)
	}
	url, err := links.Build(permalink.Link{
		Request:    checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 2)}, Discounts: ucp.DiscountCodes("10OFF")},
		ContinueTo: "/sale",
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(url)
	// Output: https://shop.example/buy/mug:2?continue_to=/sale&discounts/codes/0=10OFF
}
