package ucpotel_test

import (
	"fmt"
	"log"

	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucpotel"
)

func ExampleConfigure() {
	platform, err := negotiate.NewPlatform(ucpotel.Configure(negotiate.Config{
		ProfileURL: "https://agent.example/ucp",
	}))
	if err != nil {
		log.Fatal(err)
	}
	defer platform.CloseIdleConnections()
}

func ExampleObserveLedger() {
	var ledger *purchase.Ledger

	stop, err := ucpotel.ObserveLedger(ledger)
	if err != nil {
		log.Fatal(err)
	}
	defer stop()
}

func ExampleWithPropagation() {
	cfg := negotiate.Config{ProfileURL: "https://agent.example/ucp"}

	cfg = ucpotel.Configure(cfg, ucpotel.WithPropagation(func(origin string) bool {
		return origin == "https://our-own-shop.example"
	}))
	fmt.Println(cfg.ProfileURL)
	// Output: https://agent.example/ucp
}
