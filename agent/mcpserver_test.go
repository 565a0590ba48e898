package agent_test

import (
	"context"
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/agent/mcpserver"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
)

func TestServeEndsWithItsContextWhileTheBuyerIsAsked(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		var asking error
		m.config.Approve = func(ctx context.Context, _ agent.Approval) (checkout.CompleteRequest, error) {
			stop()
			select {
			case <-ctx.Done():
			case <-time.After(time.Minute):
			}
			asking = ctx.Err()
			return checkout.CompleteRequest{}, errors.New("the buyer did not answer")
		}
		m.call("start_checkout", m.teapotAt(leaf))

		stdin, toServer := io.Pipe()
		fromServer, stdout := io.Pipe()
		go func() {
			client := mcp.NewClient(&mcp.Implementation{Name: "model", Version: "1"}, nil)
			session := testkit.Must(client.Connect(t.Context(), &mcp.IOTransport{Reader: fromServer, Writer: toServer}, nil))(t)
			defer session.Close()
			_, _ = session.CallTool(t.Context(), &mcp.CallToolParams{Name: "request_purchase", Arguments: map[string]any{"checkout": "checkout_1"}})
		}()
		served := mcpserver.Serve(ctx, m.tools(), stdin, stdout)
		stdout.Close()
		synctest.Wait()
		if !errors.Is(served, context.Canceled) || !errors.Is(asking, context.Canceled) {
			t.Errorf("got %v from Serve and %v in Approve's context, want both canceled", served, asking)
		}
	})
}
