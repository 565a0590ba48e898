package shopify

import (
	"maps"
	"slices"

	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// Shopify's extensions of the catalog.
const (
	CapabilityGlobalCatalog     = "dev.shopify.catalog.global"
	CapabilityStorefrontCatalog = "dev.shopify.catalog"
)

var extensions = []struct{ name, page, schema string }{
	{CapabilityGlobalCatalog, "global-catalog", "shopify_catalog_global.json"},
	{CapabilityStorefrontCatalog, "storefront-catalog", "shopify_catalog.json"},
}

// Configure returns cfg with Shopify's extensions declared, for each release
// that has a catalog. Without them the Global Catalog names no sellers. An entry
// that cfg has already is kept.
func Configure(cfg negotiate.Config) negotiate.Config {
	declared := ucp.Capabilities{}
	for _, e := range extensions {
		for _, v := range []ucp.Version{ucp.Version20260825, ucp.Version20260408} {
			declared[e.name] = append(declared[e.name], ucp.Capability{
				Version:  v,
				Spec:     "https://shopify.dev/docs/agents/catalog/" + e.page,
				Schema:   "https://shopify.dev/ucp/schemas/" + string(v) + "/" + e.schema,
				Extends:  ucp.Parents{ucp.CapabilityCatalogSearch, ucp.CapabilityCatalogLookup},
				Requires: &ucp.Requirements{Protocol: &ucp.VersionRange{Min: v, Max: v}},
			})
		}
	}
	maps.Copy(declared, cfg.Capabilities)
	cfg.Capabilities = declared
	return cfg
}

// trialProfile returns the URL of Shopify's ready-made profile for a release, or "".
func trialProfile(v ucp.Version) string {
	if !slices.Contains([]ucp.Version{ucp.Version20260825, ucp.Version20260408, ucp.Version20260123}, v) {
		return ""
	}
	return "https://shopify.dev/ucp/agent-profiles/" + string(v) + "/valid-with-capabilities.json"
}
