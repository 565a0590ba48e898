package commands

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/agent/mcpserver"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/mcprun"
)

func (a *app) mcpCommand() *cobra.Command {
	d, ap := &details{app: a}, &approver{wallet: wallet{app: a}}
	var global bool
	c := &cobra.Command{
		Use: "mcp BUSINESS...", Short: "Serve tools to a language model, over MCP on standard input and output",
		Long: `Serve tools for shopping, over MCP on standard input and output. The model may use
the businesses that you name, or with --shopify any seller in Shopify's catalog.

The model can search and prepare a checkout, and can never pay. By default, asking
to buy gives a link at which the buyer finishes.

With --max-total, asking to buy puts the exact terms to the user, in the MCP
client's own dialog, and a yes pays as "checkout complete" does. If the client has
no such dialog, the checkout is saved for the user to complete from a shell, and
counts against the total from then on.

The buyer's details go into each checkout, and the model is not shown them.`,
		Example: `  ucpkit mcp shop.example --country US
  ucpkit mcp tea.example pots.example
  ucpkit mcp --shopify --trial-profile
  ucpkit mcp http://127.0.0.1:8484 --email buyer@example.com --max-total 100USD`,
	}
	a.calling(c, ap.flags, d.buyerFlags, a.choiceFlags)
	c.Flags().BoolVar(&global, "shopify", false, "serve all of Shopify's shops, and give no BUSINESS")
	c.Flags().Lookup("max-total").Usage = "let the user approve purchases up to this `AMOUNT` in all, such as 100USD"
	_ = c.Flags().MarkHidden("dry-run") // calling has added it
	return a.command(c, 0, -1, func(ctx context.Context, args []string) error {
		a.json = false // standard output is the protocol's
		if a.settings.dryRun || ap.file == "-" {
			return exit.BadInput("mcp needs standard input and output for itself, so it has no --dry-run, and no file can be -")
		}
		businesses, err := a.toServe(c, global, args)
		if err != nil {
			return err
		}
		plan, err := d.plan(nil)
		if err != nil {
			return err
		}
		cfg := agent.Config{Buyer: plan.Buyer, Address: plan.Address}
		if ap.maxTotal != "" {
			if cfg.SpendingLimit, err = parseAmount("--max-total", ap.maxTotal, ""); err != nil {
				return err
			}
			cfg.Approve = ap.approve
		}
		if ap.shops, err = a.connectShops(ctx, businesses, &cfg); err != nil {
			return err
		}
		ap.opts = cfg.CallOptions
		if ap.cardNumber {
			cfg.CallOptions = append(cfg.CallOptions, checkout.WithCardNumber())
		}
		if ap.tools, err = agent.New(cfg); err != nil {
			return err
		}
		server, tools := mcpserver.New(ap.tools), ap.tools.Tools()
		if i := slices.IndexFunc(tools, func(t agent.Tool) bool { return t.Name == purchaseTool }); i >= 0 && cfg.Approve != nil {
			server.AddTool(&mcp.Tool{Name: purchaseTool, Description: tools[i].Description, InputSchema: tools[i].InputSchema}, ap.handle)
		}
		a.log.Line("Serving %s for %s on standard input and output.", output.Count(len(tools), "tool"), describeShops(cfg))
		in, ok := a.Stdin.(io.ReadCloser)
		if !ok {
			in = io.NopCloser(a.Stdin)
		}
		err = mcprun.Run(ctx, server, &mcp.IOTransport{Reader: in, Writer: output.Escaper{W: a.Stdout}})
		if ctx.Err() != nil || errors.Is(err, io.EOF) {
			return nil
		}
		return err
	})
}
