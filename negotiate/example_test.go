package negotiate_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"net/http"

	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func ExampleNewPlatform() {
	mux := http.NewServeMux()

	platform, err := negotiate.NewPlatform(negotiate.Config{
		ProfileURL: "https://agent.example/ucp",
		Context:    &ucp.Context{Country: "US", Currency: "USD"},
		Logger:     slog.Default(),
	})
	if err != nil {
		log.Fatal(err)
	}
	mux.Handle("/ucp/", platform.ProfileHandler())

	fmt.Println(platform.ProfileURL(ucp.Version20260825))
	// Output: https://agent.example/ucp/2026-08-25.json
}

func ExamplePlatform_Connect() {
	business := ucptest.NewBusiness(ucptest.WithVersion(ucp.Version20260408), ucptest.WithoutCapabilities(ucp.CapabilityDiscount))
	defer business.Close()
	platform := ucptest.NewPlatform(negotiate.Config{})
	defer platform.Close()

	shop, err := platform.Connect(context.Background(), business.URL, negotiate.WithTransport(ucp.TransportMCP))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(shop.Version(), shop.Transport(), shop.Supports(ucp.CapabilityFulfillment))
	if drop, dropped := shop.WhyNot(ucp.CapabilityDiscount); dropped {
		fmt.Println(drop)
	}
	// Output:
	// 2026-04-08 mcp true
	// dev.ucp.shopping.discount: the business's profile does not list it
}

func ExampleBusiness_Call() {
	business := ucptest.NewBusiness()
	defer business.Close()
	platform := ucptest.NewPlatform(negotiate.Config{
		OnOperation: func(_ context.Context, e negotiate.OperationEvent) {
			fmt.Println(e.Operation, e.Status, e.Attempts)
		},
	})
	defer platform.Close()
	ctx := context.Background()
	shop, err := platform.Connect(ctx, business.URL)
	if err != nil {
		log.Fatal(err)
	}

	// A vendor's operation is described the same way.
	create := ucp.Operation{
		Capability: ucp.CapabilityCheckout,
		Name:       "create_checkout", Argument: "checkout", // over MCP
		Method: http.MethodPost, Path: "/checkout-sessions", // over REST
		Writes: true, Result: "id",
	}
	resp, err := shop.Call(ctx, create, "", []byte(`{"line_items":[{"item":{"id":"mug"},"quantity":1}]}`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(resp.Body) > 0)
	// Output:
	// discovery 200 1
	// create_checkout 201 1
	// true
}
