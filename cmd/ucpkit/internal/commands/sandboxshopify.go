package commands

import (
	"context"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/ucptest"
)

func (s *sandbox) runMarketplace(ctx context.Context, c *cobra.Command) error {
	for _, name := range []string{"release", "transport", "fault", "currency", "products", "tls", "no-idempotency", "completion-delay"} {
		if c.Flags().Changed(name) {
			return exit.BadInput("--%s does not apply with --shopify", name)
		}
	}
	if u, err := url.Parse(s.webhook); s.webhook != "" && (err != nil || u.Scheme != "http" || !httpx.IsLoopback(u.Hostname())) {
		return exit.BadInput("--webhook is %q, want a URL such as http://127.0.0.1:8080/webhooks", s.webhook)
	}
	l, err := s.listen(ctx)
	if err != nil {
		return err
	}
	market := ucptest.NewMarketplace(ucptest.MarketplaceConfig{Listener: l})
	defer market.Close()
	market.Subscribe(ucptest.ClientID, s.webhook)
	market.Subscribe(ucptest.GeneralClientID, s.webhook)
	return s.serve(ctx, market.URL, s.suggestShopify, market.Charges)
}

func (s *sandbox) suggestShopify(origin string) {
	s.app.log.Lines("", "", "A test marketplace is running; Ctrl-C stops it. In another shell:", "",
		"  export UCPKIT_SHOPIFY_SANDBOX="+origin,
		"  export UCPKIT_SHOPIFY_CLIENT_ID="+ucptest.ClientID,
		"  export UCPKIT_SHOPIFY_CLIENT_SECRET="+output.Quote(ucptest.ClientSecret),
		"  ucpkit search --shopify tea",
		"", "A checkout ends on the shop's page if the client is "+ucptest.GeneralClientID+", or if there is none.")
}
