package mcpserver_test

import (
	"context"
	"fmt"
	"io"
	"log"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/agent/mcpserver"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucptest"
)

// The official MCP client calls the tools. A program would pass os.Stdin and
// os.Stdout in place of the pipes.
func ExampleServe() {
	business, platform := ucptest.NewBusiness(), ucptest.NewPlatform(negotiate.Config{})
	defer business.Close()
	defer platform.Close()
	ctx := context.Background()
	shop, err := platform.Connect(ctx, business.URL)
	if err != nil {
		log.Fatal(err)
	}
	tools, err := agent.New(agent.Config{Business: shop})
	if err != nil {
		log.Fatal(err)
	}
	stdin, toServer := io.Pipe()
	fromServer, stdout := io.Pipe()
	done := make(chan error)
	go func() { done <- mcpserver.Serve(ctx, tools, stdin, stdout) }()

	client := mcp.NewClient(&mcp.Implementation{Name: "model", Version: "1"}, nil)
	session, err := client.Connect(ctx, &mcp.IOTransport{Reader: fromServer, Writer: toServer}, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, query := range []any{"samovar", 7} {
		result, err := session.CallTool(ctx, &mcp.CallToolParams{Name: "search_products", Arguments: map[string]any{"query": query}})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(result.IsError, result.Content[0].(*mcp.TextContent).Text)
	}
	fmt.Println(session.Close(), <-done)
	// Output:
	// false «Brass samovar», product product_samovar
	// - id samovar, 180.00 USD
	// true Error: wrong arguments: at '/query': got number, want string. Nothing was done; call again.
	// <nil> <nil>
}
