// Package mcprun runs an MCP server whose calls end with it.
package mcprun

import (
	"context"

	"github.com/modelcontextprotocol/go-sdk/mcp"
)

// Run is server.Run, and cancels the calls in progress when ctx ends. The SDK
// only waits for them, and one may be waiting for the buyer's approval.
func Run(ctx context.Context, server *mcp.Server, transport mcp.Transport) error {
	server.AddReceivingMiddleware(func(next mcp.MethodHandler) mcp.MethodHandler {
		return func(call context.Context, method string, req mcp.Request) (mcp.Result, error) {
			call, cancel := context.WithCancel(call)
			defer cancel()
			defer context.AfterFunc(ctx, cancel)()
			return next(call, method, req)
		}
	})
	return server.Run(ctx, transport)
}
