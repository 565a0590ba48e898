package ucptest_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestGlobalCatalogFilters(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{CatalogRate: -1, SavedCatalogs: map[string][]string{"old": {"old-caddy"}}}, func(t *testing.T, v visitor) {
		const old = "antique-tea-caddy,brass-samovar"
		caddy := v.search(`"query":"caddy"`)
		for _, row := range [][2]string{
			{`"filters":{"condition":["secondhand"]}`, old},
			{`"filters":{"ships_from":[{"country":"GB"}]}`, old},
			{`"filters":{"shop_ids":["` + caddy.content("products.0.variants.0.seller.id") + `"]}`, old},
			{`"catalog_id":"old"`, old},
			{`"filters":{"ships_to":{"country":"FR"},"price":{"min":5000}}`, "stoneware-vase"},
			{`"filters":{"price_tier":["high"]}`, "brass-samovar"},
			{`"filters":{"price":{"max":500}}`, "brewing-guide-e-book"},
			{`"filters":{"categories":["gid://shopify/TaxonomyCategory/me"]}`, "brewing-guide-e-book"},
			{`"filters":{"attributes":[{"name":"Color","values":["red"]}]}`, "glazed-cup"},
			{`"filters":{"attributes":[{"name":"Size","values":["Large"]}]}`, ""},
			{`"filters":{"attributes":[{"name":"Size","values":["Large"]}],"available":false}`, "glazed-cup"},
			{`"filters":{"rating":{"variant":{"min":4.5,"min_count":100}},"price":{"min":2000}}`, "ceramic-teapot"},
			{`"like":[{"id":"` + caddy.content("products.0.id") + `"}]`, "antique-tea-caddy"},
		} {
			got := v.search(row[0])
			want(t, row[0], got.at("result.isError")+" "+got.content("products.*.handle"), "false "+row[1])
		}
		want(t, "an unknown catalog", v.search(`"catalog_id":"new"`).codes(), "not_found")
		want(t, "a bad image", v.search(`"like":[{"image":{"content_type":"image/png","data":"!"}}]`).codes(), "invalid")
		want(t, "a bad cursor", v.search(`"pagination":{"cursor":"x"}`).codes(), "invalid")
		want(t, "a page too large", v.search(`"pagination":{"limit":51}`).at("result.isError"), "true")
	})
}

func TestGlobalCatalogSellers(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{CatalogRate: -1}, func(t *testing.T, v visitor) {
		const north = "north-pottery.myshopify.com"
		found := v.search(`"query":"teapot"`)
		want(t, "sellers", found.content("products.*.variants.*.seller.domain"), leafHost+","+north)
		want(t, "placements", found.content("products.0.variants.*.placement.commission.percentage.value"), ",5")
		wantPicture(t, &http.Client{Transport: v.Marketplace}, found.content("products.0.media.0.url"))
		want(t, "checkout_url", v.send(http.MethodGet, found.content("products.0.variants.0.checkout_url"), "", "").status, http.StatusSeeOther)

		productID, variantID := found.content("products.0.id"), found.content("products.0.variants.0.id")
		product := func(host, id string) reply { return v.call(host, "get_product", `"catalog":{"id":%q}`, id) }
		want(t, "featured by product", product(catalogHost, productID).content("product.variants.*.seller.domain"), north)
		want(t, "featured by variant", product(catalogHost, variantID).content("product.variants.*.seller.domain"), leafHost)
		want(t, "the catalog's id at a shop", product(leafHost, productID).codes(), "not_found")
		looked := v.call(catalogHost, "lookup_catalog", `"catalog":{"ids":[%q,%q,"x"]}`, found.content("products.0.variants.0.url"), productID)
		want(t, "lookup", looked.content("products.*.variants.*.inputs.*.match")+" "+looked.codes(), "exact,featured not_found")

		undeclared := testkit.Must(v.NewPlatform(negotiate.Config{}).Connect(t.Context(), catalogHost))(t)
		result := testkit.Must(catalog.NewClient(undeclared).Search(t.Context(), catalog.SearchRequest{Query: "teapot"}))(t)
		want(t, "no seller without the extension", result.Products[0].Variants[0].Seller == nil, true)
	})
}

func TestGlobalCatalogEndsAtAThousand(t *testing.T) {
	large := ucptest.MarketShop{Handle: "large"}
	for i := range 1010 {
		large.Listings = append(large.Listings, ucptest.Listing{Product: ucptest.Product{ID: fmt.Sprint(i), Title: fmt.Sprint("Tea ", i), Stock: 1}})
	}
	visit(t, ucptest.MarketplaceConfig{CatalogRate: -1, Shops: []ucptest.MarketShop{large}}, func(t *testing.T, v visitor) {
		shop := testkit.Must(v.NewPlatform(negotiate.Config{}).Connect(t.Context(), catalogHost))(t)
		request, seen := catalog.SearchRequest{Query: "tea"}, map[string]bool{}
		request.Page.Limit = 50
		for hit, err := range catalog.NewClient(shop).SearchAll(t.Context(), request) {
			wantNil(t, err)
			seen[hit.Product.ID] = true
		}
		want(t, "products", len(seen), 1000)
	})
}
