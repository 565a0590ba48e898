package catalog_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestCatalog(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		shop, _ := testkit.Shop(t, negotiate.Config{}, ucptest.WithVersion(v), ucptest.WithTransports(transport))
		ctx, client := t.Context(), catalog.NewClient(shop)
		req := catalog.SearchRequest{Filters: catalog.Filters{Price: catalog.PriceFilter{Min: 600, Max: 1200}}, Page: ucp.PageRequest{Limit: 3}}
		page, err := client.Search(ctx, req)
		if v < ucp.Version20260408 {
			if !errors.Is(err, ucp.ErrNotNegotiated) {
				t.Fatalf("Search = %v, want ErrNotNegotiated", err)
			}
			return
		}
		if p := testkit.Must(page, err)(t).Pagination; len(page.Products) != 3 || !p.HasNextPage || p.TotalCount != 4 {
			t.Errorf("%d products, %+v", len(page.Products), p)
		}
		disclosures := map[string]int{}
		for hit, err := range client.SearchAll(ctx, req) {
			disclosures[testkit.Must(hit, err)(t).Product.ID] = len(hit.Messages)
		}
		if diff := cmp.Diff(map[string]int{"product_mug": 0, "product_biscuits": 1, "product_trivet": 0, "product_cup": 0}, disclosures); diff != "" {
			t.Error(diff)
		}

		found := testkit.Must(client.Lookup(ctx, catalog.LookupRequest{IDs: []string{"product_sencha", "trivet", "trivet", "nothing"}}))(t)
		_, sencha, _ := found.Find("product_sencha")
		_, trivet, _ := found.Find("trivet")
		if _, _, ok := found.Find("nothing"); ok || sencha.ID != "sencha" || !sencha.Available() || trivet.Available() {
			t.Errorf("lookup gave %+v", found.Products)
		}
		co := testkit.Must(checkout.NewClient(shop).Create(ctx, checkout.Request{LineItems: []ucp.LineItem{sencha.LineItem(25)}}))(t)
		if got, want := co.LineItems[0].QuantityText(), sencha.QuantityUnit.Text(25); got != want {
			t.Errorf("bought %s, want %s", got, want)
		}

		asked := []catalog.Selection{{Name: "Color", Label: "Red"}, {Name: "Size", Label: "Large"}}
		d := testkit.Must(client.Product(ctx, catalog.ProductRequest{ID: "product_cup", Selected: asked, Preferences: []string{"Size"}}))(t)
		if featured, _ := d.Product.Featured(); featured.ID != "cup_blue_large" || !cmp.Equal(d.Relaxed(asked), asked[:1]) || *d.Product.Options[0].Values[1].Exists {
			t.Errorf("detail is %+v", d.Product)
		}
		if _, err := client.Product(ctx, catalog.ProductRequest{ID: "nothing"}); !errors.Is(err, ucp.ErrNotFound) {
			t.Errorf("an unknown product gave %v", err)
		}

		member := &ucp.Context{Eligibility: []string{ucptest.LoyaltyProgram}}
		d = testkit.Must(client.Product(ctx, catalog.ProductRequest{ID: "mug", Context: member}))(t)
		if mug := d.Product.Variants[0]; mug.Price.Amount != 1140 || mug.ListPrice.Amount != 1200 || d.Loyalty[ucptest.LoyaltyProgram].Tiers[0].Name != "Gold" {
			t.Errorf("a member sees %+v and %+v", mug, d.Loyalty)
		}
	})
}

func TestRefusedBeforeSending(t *testing.T) {
	shop, business := testkit.Shop(t, negotiate.Config{}, ucptest.WithVersion(ucp.Version20260408))
	ctx, client, sent := t.Context(), catalog.NewClient(shop), len(business.Exchanges())
	search := func(req catalog.SearchRequest) error { _, err := client.Search(ctx, req); return err }
	lookup := func(ids ...string) error { _, err := client.Lookup(ctx, catalog.LookupRequest{IDs: ids}); return err }
	product := func(id string, s ...catalog.Selection) error {
		_, err := client.Product(ctx, catalog.ProductRequest{ID: id, Selected: s})
		return err
	}
	red := catalog.Selection{Name: "Color", Label: "Red"}
	for want, err := range map[string]error{
		"a query or a filter": search(catalog.SearchRequest{Query: " "}),
		"not a range":         search(catalog.SearchRequest{Filters: catalog.Filters{Price: catalog.PriceFilter{Min: 2, Max: 1}}}),
		"does not offer for":  search(catalog.SearchRequest{Filters: catalog.Filters{Methods: []ucp.MethodType{ucp.MethodPickup}}}),
		"limit is negative":   search(catalog.SearchRequest{Query: "tea", Page: ucp.PageRequest{Limit: -1}}),
		"ids is empty":        lookup(), "ids[1] is empty": lookup("a", ""),
		"id is empty": product(""), "twice": product("p", red, red), "a name and a label": product("p", catalog.Selection{}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if len(business.Exchanges()) != sent {
		t.Error("a request was sent")
	}
}
