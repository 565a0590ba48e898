package commands

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
)

const trialHelp = `--trial-profile names Shopify's ready-made profile, so that you need host none. It
holds no key of yours, so requests are not signed, and no payment handler or webhook
of yours. Shopify can change it, and without credentials the limits are its lowest.`

// shopifyClient is how every command that calls a business reaches it. The
// credentials yield a token that goes only to Shopify.
func (a *app) shopifyClient(platform *negotiate.Platform, d *saved.ConnectionSettings) (*shopify.Client, error) {
	opts, err := a.connectOptions(d)
	if err != nil {
		return nil, err
	}
	id := a.shopifyClientID()
	secret, err := a.secret("UCPKIT_SHOPIFY_CLIENT_SECRET")
	if err != nil {
		return nil, err
	}
	if (id == "") != (secret == "") {
		return nil, exit.BadInput("set both UCPKIT_SHOPIFY_CLIENT_ID and UCPKIT_SHOPIFY_CLIENT_SECRET, or neither")
	}
	return shopify.NewClient(shopify.Config{
		Platform: platform, ClientID: id, ClientSecret: ucp.NewSecret(secret), TrialProfile: d.Trial, CatalogOptions: opts,
	})
}

func (a *app) shopifyClientID() string {
	return strings.TrimSpace(a.Getenv("UCPKIT_SHOPIFY_CLIENT_ID"))
}

// shopifySandbox returns the URL of the sandbox that answers for a business, or "".
func (a *app) shopifySandbox(business string) (string, error) {
	sandbox := strings.TrimSpace(a.Getenv("UCPKIT_SHOPIFY_SANDBOX"))
	if sandbox == "" || onThisMachine(business) {
		return "", nil
	}
	if !onThisMachine(sandbox) || !httpx.SafeLink(sandbox, true) {
		return "", exit.BadInput("UCPKIT_SHOPIFY_SANDBOX is %q, want the URL that 'ucpkit sandbox --shopify' prints", sandbox)
	}
	return strings.TrimSuffix(sandbox, "/"), nil
}

func isGlobalCatalog(business string) bool {
	business = strings.ToLower(strings.TrimSuffix(strings.TrimSpace(business), "/"))
	return business == shopify.CatalogOrigin || "https://"+business == shopify.CatalogOrigin
}

// businessOrCatalog takes the business off the arguments, unless --shopify names it.
func businessOrCatalog(c *cobra.Command, global bool, args []string) (business string, rest []string, _ error) {
	switch {
	case global:
		return shopify.CatalogOrigin, args, nil
	case len(args) == 0:
		return "", nil, exit.WithHint(exit.BadInput("wrong number of arguments: want %s %s", c.Parent().CommandPath(), c.Use), "See '%s --help'.", c.CommandPath())
	}
	return args[0], args[1:], nil
}
