package mcpserver

import (
	"context"
	"io"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/internal/mcprun"
)

// New returns a server with the toolset's tools, for any of the SDK's transports.
func New(tools *agent.Toolset) *mcp.Server {
	server := mcp.NewServer(&mcp.Implementation{Name: "ucpkit", Version: "1"}, &mcp.ServerOptions{Instructions: agent.Instructions})
	for _, t := range tools.Tools() {
		definition := &mcp.Tool{
			Name: t.Name, Description: t.Description, InputSchema: t.InputSchema,
			Annotations: &mcp.ToolAnnotations{ReadOnlyHint: t.ReadOnly},
		}
		server.AddTool(definition, func(ctx context.Context, req *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
			result := tools.Call(ctx, t.Name, req.Params.Arguments)
			return &mcp.CallToolResult{Content: []mcp.Content{&mcp.TextContent{Text: result.Text}}, IsError: result.Err != nil}, nil
		})
	}
	return server
}

// Serve speaks MCP's standard I/O transport on in and out, until in ends or
// ctx is done. It closes in if that is an io.Closer, to end a blocked read.
func Serve(ctx context.Context, tools *agent.Toolset, in io.Reader, out io.Writer) error {
	reader, ok := in.(io.ReadCloser)
	if !ok {
		reader = io.NopCloser(in)
	}
	return mcprun.Run(ctx, New(tools), &mcp.IOTransport{Reader: reader, Writer: keptOpen{out}})
}

type keptOpen struct{ io.Writer }

func (keptOpen) Close() error { return nil }
