package shopify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/identity"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// ShopIssuer is Shop, where buyers sign in: the provider to give identity.Linker.Chain.
const ShopIssuer = "https://accounts.shop.app"

// ShopAccounts describes the buyers who have signed in at Shop.
type ShopAccounts struct {
	// Token returns a user's current access token at Shop. It is required.
	Token func(ctx context.Context, user string) (ucp.Secret, error)
	// CatalogScopes and CheckoutScopes are asked for at the Global Catalog and at
	// a shop. The defaults are dev.ucp.shopping.catalog.search:read and
	// dev.ucp.shopping.checkout:manage.
	CatalogScopes, CheckoutScopes []string
	// TokenURL returns where a grant is redeemed for a shop, given its origin and
	// its issuer at shopify.com. The client's secret goes there. If it is nil or
	// returns "", that is the issuer followed by /oauth/token.
	TokenURL func(shop, issuer string) string
}

func (a ShopAccounts) tokenURL(shop, issuer string) (chosen string) {
	if a.TokenURL != nil {
		chosen = a.TokenURL(shop, issuer)
	}
	return cmp.Or(chosen, issuer+"/oauth/token")
}

// NewLinker returns a linker whose Chain turns a buyer's sign-in at Shop into a
// buyer-linked token, at the Global Catalog or at a shop. The platform needs
// IdentityLinking.
//
// Connect to a shop through this client, which keeps the token from any endpoint
// but Shopify's, and by its myshopify.com host, as ConnectSeller does. Other
// businesses are left to cfg.Registration, which may be nil, as may Platform and
// CallbackURL.
func (c *Client) NewLinker(cfg identity.Config, accounts ShopAccounts) (*identity.Linker, error) {
	switch {
	case c.tokens == nil:
		return nil, errors.New("shopify: buyer-linked tokens need Config.ClientID and ClientSecret")
	case accounts.Token == nil:
		return nil, errors.New("shopify: ShopAccounts.Token is nil")
	}
	if accounts.CatalogScopes == nil {
		accounts.CatalogScopes = []string{"dev.ucp.shopping.catalog.search:read"}
	}
	if accounts.CheckoutScopes == nil {
		accounts.CheckoutScopes = []string{"dev.ucp.shopping.checkout:manage"}
	}
	if cfg.Platform == nil {
		cfg.Platform = c.cfg.Platform
	}
	if cfg.CallbackURL == "" && cfg.Registration == nil {
		cfg.CallbackURL = "https://unused.invalid/callback" // chaining sends no browser anywhere
	}
	if cfg.Connect == nil {
		cfg.Connect = func(ctx context.Context, business string) (*negotiate.Business, error) {
			return c.Connect(ctx, business)
		}
	}
	others := cfg.Registration
	cfg.Registration = func(ctx context.Context, business string) (identity.Registration, error) {
		switch {
		case business == CatalogOrigin:
			return c.registration(apiOrigin, apiOrigin, tokenURL, accounts.CatalogScopes), nil
		case shopOrigin.MatchString(business):
			issuer, err := c.issuerOf(ctx, business)
			if err != nil {
				return identity.Registration{}, err
			}
			return c.registration(issuer, business, accounts.tokenURL(business, issuer), accounts.CheckoutScopes), nil
		case others != nil:
			return others(ctx, business)
		}
		return identity.Registration{}, fmt.Errorf("%w: connect to a Shopify shop by its myshopify.com host to link a buyer", identity.ErrNotRegistered)
	}
	cfg.Providers = append(slices.Clip(cfg.Providers), identity.Provider{
		Issuer: ShopIssuer, Token: accounts.Token, Registration: identity.Registration{ID: c.cfg.ClientID, Secret: c.cfg.ClientSecret},
	})
	return identity.NewLinker(cfg)
}

// registration fixes the token endpoint. A shop's metadata may name endpoints on the
// merchant's own domain, and the client's secret must never go there.
func (c *Client) registration(issuer, audience, endpoint string, scopes []string) identity.Registration {
	return identity.Registration{
		ID: c.cfg.ClientID, Secret: c.cfg.ClientSecret, Issuer: issuer, TokenURL: endpoint, Scopes: scopes,
		GrantAudience: strings.TrimPrefix(audience, "https://"),
	}
}

var shopIssuer = regexp.MustCompile(`^https://shopify\.com/authentication/\d+$`)

// issuerOf returns a shop's authorization server at shopify.com.
func (c *Client) issuerOf(ctx context.Context, shop string) (string, error) {
	resp, err := peer.PlatformOf(c.cfg.Platform).HTTP.Get(ctx, shop+"/.well-known/oauth-protected-resource", maxDocumentBytes)
	if err != nil {
		return "", failures.Network(err)
	}
	var resource struct {
		Servers []string `json:"authorization_servers"`
	}
	if resp.Status == http.StatusOK && wire.Unmarshal(resp.Body, &resource) == nil {
		if i := slices.IndexFunc(resource.Servers, shopIssuer.MatchString); i >= 0 {
			return resource.Servers[i], nil
		}
	}
	kind := ucp.ErrUnsupported
	if resp.Status >= 500 || resp.Status == http.StatusTooManyRequests {
		kind = ucp.ErrUnavailable
	}
	return "", &ucp.Error{
		Party: ucp.PartyBusiness, Kinds: []error{kind},
		Detail: fmt.Sprintf("the shop names no authorization server at shopify.com (HTTP %d)", resp.Status),
	}
}
