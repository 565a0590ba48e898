package shopify_test

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func sellersOf(products []catalog.Product) (handles []string) {
	for _, p := range products {
		for _, v := range p.Variants {
			handles = append(handles, strings.TrimSuffix(shopify.OfferOf(v).Seller.Domain, ".myshopify.com"))
		}
	}
	slices.Sort(handles)
	return slices.Compact(handles)
}

func TestFiltersNarrowTheSellers(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		search := func(f shopify.Filters) []catalog.Product {
			req := shopify.SearchRequest{Query: "tea", Filters: f, Page: ucp.PageRequest{Limit: 500}, Placements: []string{"affiliate"}}
			return must(r.client.Search(r.Context(), req))(r).Products
		}
		first := shopify.OfferOf(search(shopify.Filters{})[0].Variants[0]).Seller
		for _, c := range []struct {
			name    string
			filters shopify.Filters
			want    string
		}{
			{"none", shopify.Filters{}, "leaf-and-kettle north-pottery old-caddy"},
			{"condition", shopify.Filters{Conditions: []shopify.Condition{shopify.ConditionSecondhand}}, "old-caddy"},
			{"ships to", shopify.Filters{ShipsTo: &shopify.Place{Country: "DE"}}, "leaf-and-kettle north-pottery"},
			{"ships from", shopify.Filters{ShipsFrom: []shopify.Place{{Country: "GB"}}}, "old-caddy"},
			{"shops", shopify.Filters{Shops: []string{first.ID}}, strings.TrimSuffix(first.Domain, ".myshopify.com")},
		} {
			if got := strings.Join(sellersOf(search(c.filters)), " "); got != c.want {
				r.Errorf("%s: got %q, want %q", c.name, got, c.want)
			}
		}
	})
}

func TestEveryResultLeadsToACartAtItsSeller(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		req := shopify.SearchRequest{Query: "tea", Page: ucp.PageRequest{Limit: 2}, Placements: []string{"affiliate"}}
		for hit, err := range r.client.SearchAll(r.Context(), req) {
			v := must(hit, err)(r).Product.Variants[0]
			offer := shopify.OfferOf(v)
			if got, want := offer.Paid, offer.Seller.Domain == "north-pottery.myshopify.com"; got != want {
				r.Errorf("%s is paid for: got %t, want %t", v.Title, got, want)
			}
			if _, _, found := must(r.client.Lookup(r.Context(), shopify.LookupRequest{IDs: []string{v.ID}}))(r).Find(v.ID); !found {
				r.Errorf("a lookup did not find %s", v.Title)
			}
			detail := must(r.client.Product(r.Context(), shopify.ProductRequest{ID: v.ID}))(r)
			if got := shopify.OfferOf(detail.Product.Variants[0]).Seller.Domain; got != offer.Seller.Domain {
				r.Errorf("%s in detail: got the seller %s, want %s", v.Title, got, offer.Seller.Domain)
			}
			shop := must(r.client.ConnectSeller(r.Context(), v))(r)
			basket := must(cart.NewClient(shop, buyerIP).Create(r.Context(), cart.Request{LineItems: []ucp.LineItem{v.LineItem(1)}}))(r)
			if got := basket.LineItems[0].Item.Price; got != v.Price.Amount {
				r.Errorf("%s in the cart: got the price %d, want %d", v.Title, got, v.Price.Amount)
			}
		}
		if got := len(r.sent(catalogHost, "search_catalog")); got < 2 {
			r.Errorf("got %d pages, want several", got)
		}
	})
}

func TestTheCatalogIsPaced(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		neutral := catalog.NewClient(must(r.client.ConnectCatalog(r.Context()))(r))
		start := time.Now()
		var callers sync.WaitGroup
		for range 10 {
			callers.Go(func() { _ = searchTea(r.Context(), r.client) })
			callers.Go(func() { _, _ = neutral.Search(r.Context(), catalog.SearchRequest{Query: "tea"}) })
		}
		time.Sleep(time.Millisecond)
		brief, cancel := context.WithTimeout(r.Context(), time.Second)
		defer cancel()
		wantKinds(r, searchTea(brief, r.client), ucp.ErrRateLimited)
		callers.Wait()
		r.wantSent(catalogHost, "search_catalog", 20) // so none was throttled and repeated
		if got, want := time.Since(start).Round(time.Millisecond), 19*200*time.Millisecond; got != want {
			r.Errorf("took %v, want %v", got, want)
		}
	})
}

func TestAnUndeclaredExtensionIsNamed(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		platform := r.market.NewPlatform(negotiate.Config{})
		defer platform.Close()
		err := searchTea(r.Context(), must(shopify.NewClient(shopify.Config{Platform: platform.Platform}))(r))
		if wantKinds(r, err, ucp.ErrNotNegotiated); !strings.Contains(err.Error(), "shopify.Configure") {
			r.Errorf("got %v, want the remedy", err)
		}
	})
}

func TestResultsWithoutSellersWarnOfTheHostedProfile(t *testing.T) {
	client := (&script{tool: func(string, json.RawMessage) (int, string) {
		return http.StatusOK, `{"result":{"structuredContent":{"products":[{"id":"p","variants":[{"id":"v","price":{"amount":1,"currency":"USD"}}]}]}}}`
	}}).client(t)
	result := must(client.Search(t.Context(), shopify.SearchRequest{Query: "tea"}))(t)
	if got := result.Response.Warnings; len(got) != 1 || !strings.Contains(got[0].Text, shopify.CapabilityGlobalCatalog) {
		t.Errorf("got %v, want a warning that names the extension", got)
	}
	_, err := client.ConnectSeller(t.Context(), result.Products[0].Variants[0])
	wantKinds(t, err, ucp.ErrInvalidRequest)
}

func TestASearchOnTheWire(t *testing.T) {
	var got struct{ Catalog any }
	client := (&script{tool: func(_ string, arguments json.RawMessage) (int, string) {
		_ = json.Unmarshal(arguments, &got)
		return http.StatusOK, `{"result":{"structuredContent":{"products":[]}}}`
	}}).client(t)
	must(client.Search(t.Context(), shopify.SearchRequest{
		Like:         []shopify.Example{{ID: "gid://shopify/p/1"}, {Image: &shopify.Image{ContentType: "image/png", Data: []byte("png")}}},
		SavedCatalog: "saved", View: "offer", Placements: []string{"affiliate"}, Page: ucp.PageRequest{Limit: 99},
		Filters: shopify.Filters{
			Available: new(false), Conditions: []shopify.Condition{shopify.ConditionNew}, Price: catalog.PriceFilter{Max: 5000},
			ShipsTo: &shopify.Place{Country: "US", Region: "IL", PostalCode: "62704"}, ShipsFrom: []shopify.Place{{Country: "CA"}},
			Shops: []string{"s"}, Categories: []string{"c"}, PriceTiers: []shopify.PriceTier{shopify.PriceLow},
			Attributes: []shopify.AttributeFilter{{Name: "Color", Values: []string{"Blue"}}},
			Rating:     shopify.RatingFilter{Variant: shopify.MinRating{Value: 4.5, Count: 10}},
			Extra:      ucp.Extra{"newer": []byte(`1`)},
		},
	}))(t)
	var want any
	_ = json.Unmarshal([]byte(`{
		"like":[{"id":"gid://shopify/p/1"},{"image":{"content_type":"image/png","data":"cG5n"}}],
		"catalog_id":"saved","view":"offer","placements":["affiliate"],"pagination":{"limit":50},
		"filters":{"available":false,"condition":["new"],"price":{"max":5000},
			"ships_to":{"country":"US","region":"IL","postal_code":"62704"},"ships_from":[{"country":"CA"}],
			"shop_ids":["s"],"categories":["c"],"price_tier":["low"],"attributes":[{"name":"Color","values":["Blue"]}],
			"rating":{"variant":{"min":4.5,"min_count":10}},"newer":1}}`), &want)
	if diff := cmp.Diff(want, got.Catalog); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func TestBadRequestsAreNotSent(t *testing.T) {
	s := &script{}
	client, ctx := s.client(t), t.Context()
	search := func(req shopify.SearchRequest) error {
		_, err := client.Search(ctx, req)
		return err
	}
	var ids []string
	for i := range 51 {
		ids = append(ids, strconv.Itoa(i))
	}
	_, tooMany := client.Lookup(ctx, shopify.LookupRequest{IDs: ids})
	_, misplaced := client.Product(ctx, shopify.ProductRequest{ID: "p", Filters: shopify.Filters{PriceTiers: []shopify.PriceTier{shopify.PriceLow}}})
	for want, err := range map[string]error{
		"at most 50":      tooMany,
		"a search only":   misplaced,
		"needs a query":   search(shopify.SearchRequest{}),
		"Like[0]":         search(shopify.SearchRequest{Like: []shopify.Example{{}}}),
		"Filters.ShipsTo": search(shopify.SearchRequest{Filters: shopify.Filters{ShipsTo: &shopify.Place{Region: "IL"}}}),
		"Filters.Shops":   search(shopify.SearchRequest{Filters: shopify.Filters{Shops: make([]string, 1001)}}),
	} {
		if wantKinds(t, err, ucp.ErrInvalidRequest); err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if got := len(s.to(catalogHost)); got != 0 {
		t.Errorf("got %d calls, want none", got)
	}
}

func TestOfferOf(t *testing.T) {
	for members, want := range map[string]shopify.Offer{
		`"placement":null`:      {},
		`"placement":"unusual"`: {Paid: true},
		`"placement":{"type":"affiliate","commission":{"percentage":{"value":1.5}}}`:  {Paid: true, CommissionPercent: 1.5},
		`"checkout_url":"javascript:alert(1)","eligible":7,"seller":{"domain":["a"]}`: {},
		`"condition":"new","availability":{"running_low":true}`:                       {Conditions: []shopify.Condition{"new"}, RunningLow: true},
		`"eligible":{"native_checkout":true},"requires":{"shipping":true,"selling_plan":true,"components":true}`: {
			NativeCheckout: true, NeedsShipping: true, NeedsSellingPlan: true, NeedsComponents: true,
		},
	} {
		var v catalog.Variant
		if err := json.Unmarshal([]byte(`{"id":"v","price":{"amount":1,"currency":"USD"},`+members+`}`), &v); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(want, shopify.OfferOf(v)); diff != "" {
			t.Errorf("%s: -want +got:\n%s", members, diff)
		}
	}
}

func TestHighlightsAreReadAsListsOrText(t *testing.T) {
	got := shopify.HighlightsOf(catalog.Product{Metadata: ucp.Extra{
		"attributes": []byte(`[{"name":"Material","value":"Clay"}]`), "tech_specs": []byte(`"1 litre"`), "top_features": []byte(`["Pours well"]`),
	}})
	want := shopify.Highlights{
		Attributes: []shopify.Attribute{{Name: "Material", Value: "Clay"}}, TechSpecs: []string{"1 litre"}, TopFeatures: []string{"Pours well"},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func TestRetriesWaitTheirTurn(t *testing.T) {
	var mu sync.Mutex
	var sent []time.Time
	setup{}.through(func(next http.RoundTripper, r *http.Request) (*http.Response, error) {
		if r.URL.Host == catalogHost && r.Method == http.MethodPost {
			mu.Lock()
			sent = append(sent, time.Now())
			mu.Unlock()
		}
		return next.RoundTrip(r)
	}).run(t, func(r *rig) {
		r.market.Inject(catalogHost, ucptest.Fault{Status: http.StatusServiceUnavailable, Times: -1})
		var wg sync.WaitGroup
		for range 10 {
			wg.Go(func() { _, _ = r.client.Search(r.Context(), shopify.SearchRequest{Query: "tea"}) })
		}
		wg.Wait()
		if len(sent) <= 10 {
			r.Fatalf("got %d requests, want retries too", len(sent))
		}
		for i := range sent[5:] {
			if got := sent[i+5].Sub(sent[i]); got < time.Second {
				r.Fatalf("got 6 requests in %v, want at most 5 a second", got)
			}
		}
	})
}

func TestAHostIsNotAShopsID(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		_, err := r.client.Search(r.Context(), shopify.SearchRequest{Query: "tea", Filters: shopify.Filters{Shops: []string{shopHost}}})
		wantKinds(r, err, ucp.ErrInvalidRequest)
	})
}
