package shopify

import (
	"net/url"
	"regexp"
	"strings"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// CatalogOrigin is the business that searches all shops.
const CatalogOrigin = "https://catalog.shopify.com"

const (
	apiOrigin = "https://api.shopify.com"
	tokenURL  = apiOrigin + "/auth/access_token" //nolint:gosec // an address
	toolsPath = "/api/ucp/mcp"
)

var shopOrigin = regexp.MustCompile(`^https://[a-z0-9][a-z0-9-]*\.myshopify\.com$`)

func isShopifys(origin string) bool { return origin == CatalogOrigin || shopOrigin.MatchString(origin) }

// toolsOrigin returns the origin of an endpoint that Shopify runs, or "" for any
// other. It decides where the token goes, so it compares the text and parses
// nothing. The path counts, since a merchant can forward other paths of its
// host, and so does the transport, since an A2A card can name another URL.
func toolsOrigin(transport ucp.Transport, endpoint string) string {
	origin, isTools := strings.CutSuffix(endpoint, toolsPath)
	if transport == ucp.TransportMCP && isTools && isShopifys(origin) {
		return origin
	}
	return ""
}

// homeOf returns the origin at which Shopify serves a business, or "".
func homeOf(shop *negotiate.Business) string { return toolsOrigin(shop.Transport(), shop.Endpoint()) }

// withScheme gives a bare host HTTPS, which a LoopbackOnly platform would not.
func withScheme(business string) string {
	business = strings.TrimSpace(business)
	u, err := url.Parse("//" + business)
	if err != nil || strings.Contains(business, "://") || httpx.IsLoopback(u.Hostname()) {
		return business
	}
	return "https://" + business
}
