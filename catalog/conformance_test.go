package catalog_test

import (
	"encoding/json"
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

var textAmount = regexp.MustCompile(`"amount":\s*"`)

// Each reply must come back whole: the same JSON, but for the one member that is renamed.
func TestConformanceCatalogReplies(t *testing.T) {
	isCatalog, read := regexp.MustCompile(`^(search_catalog|lookup_catalog|get_product|)$|/catalog/`), 0
	for _, r := range testkit.PeerReplies(t) {
		if !isCatalog.MatchString(r.Operation) {
			continue
		}
		var want, got map[string]any
		_ = json.Unmarshal([]byte(strings.ReplaceAll(string(r.Payload), `"description": {"text"`, `"description": {"plain"`)), &want)
		client := catalog.NewClient(r.Shop(t, ucp.Version20260408))
		var result any
		switch {
		case textAmount.Match(r.Payload): // its unit would be a guess
			if _, err := client.Search(t.Context(), catalog.SearchRequest{Query: "q"}); !errors.Is(err, ucp.ErrInvalidResponse) {
				t.Errorf("%s %s: %v", r.Name, r.Operation, err)
			}
			continue
		case want["product"] != nil:
			result = testkit.Must(client.Product(t.Context(), catalog.ProductRequest{ID: "p"}))(t)
		case want["products"] != nil:
			result = testkit.Must(client.Search(t.Context(), catalog.SearchRequest{Query: "q"}))(t)
		default:
			_, err := client.Search(t.Context(), catalog.SearchRequest{Query: "q"})
			if err == nil || strings.Contains(string(r.Payload), `"not_found"`) && !errors.Is(err, ucp.ErrNotFound) {
				t.Errorf("%s %s: %v", r.Name, r.Operation, err)
			}
			continue
		}
		_ = json.Unmarshal(testkit.Must(json.Marshal(result))(t), &got)
		for _, member := range []string{"product", "products", "messages"} {
			if diff := cmp.Diff(want[member], got[member]); diff != "" {
				t.Errorf("%s %s: %s", r.Name, r.Operation, diff)
			}
		}
		read++
	}
	if t.Logf("read %d replies", read); read == 0 {
		t.Error("no reply was found")
	}
}

func TestConformanceCatalogSchemas(t *testing.T) {
	cfg := negotiate.Config{
		Validation: negotiate.ValidateStrict, SchemaMirror: fixtures.Schemas(t),
		Context: &ucp.Context{Currency: "USD", Eligibility: []string{ucptest.LoyaltyProgram}},
	}
	for _, opts := range [][]ucptest.Option{
		nil, {ucptest.WithVersion(ucp.Version20260408), ucptest.WithoutCapabilities(ucp.CapabilityLoyalty, ucp.CapabilityPermalink)},
	} {
		shop, _ := testkit.Shop(t, cfg, opts...)
		ctx, client, filters := t.Context(), catalog.NewClient(shop), catalog.Filters{Categories: []string{"goods"}, Price: catalog.PriceFilter{Max: 9000}}
		testkit.Must(client.Search(ctx, catalog.SearchRequest{Filters: filters, Page: ucp.PageRequest{Limit: 7}, Attribution: ucp.Attribution{"a": "b"}}))(t)
		testkit.Must(client.Lookup(ctx, catalog.LookupRequest{IDs: []string{"sencha", "product_cup"}}))(t)
		testkit.Must(client.Product(ctx, catalog.ProductRequest{ID: "product_cup", Selected: []catalog.Selection{{Name: "Color", Label: "Red"}}}))(t)
	}
}
