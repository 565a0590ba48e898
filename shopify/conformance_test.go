package shopify_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/identity"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
)

// A capture is any recording of Shopify's. Its members say which kind.
type capture struct {
	UCP     json.RawMessage
	Error   json.RawMessage
	Issuer  string
	Servers []string `json:"authorization_servers"`
	Tools   []tool
	Result  *struct {
		Tools      []tool
		Structured struct{ Product, ID json.RawMessage } `json:"structuredContent"`
	}
}

type tool struct {
	Name   string
	Schema json.RawMessage `json:"inputSchema"`
}

func (c capture) tools() []tool {
	if c.Result != nil {
		return c.Result.Tools
	}
	return c.Tools
}

func eachCapture(t *testing.T, test func(t *testing.T, c capture, raw []byte)) {
	for _, file := range fixtures.Glob(t, "data/captures/*shopify*.json") {
		t.Run(filepath.Base(file), func(t *testing.T) {
			raw := fixtures.Read(t, file)
			var c capture
			if err := json.Unmarshal(raw, &c); err != nil {
				t.Fatal(err)
			}
			test(t, c, raw)
		})
	}
}

func TestConformanceEveryCaptureReads(t *testing.T) {
	var newest []byte // a profile that offers all that the replies need
	for _, file := range fixtures.Glob(t, "data/captures/profile-shopify-*.json") {
		if raw := fixtures.Read(t, file); bytes.Contains(raw, []byte(ucp.Version20260825+"/schemas")) {
			newest = raw
		}
	}
	eachCapture(t, func(t *testing.T, c capture, raw []byte) {
		synctest.Test(t, func(t *testing.T) {
			s := &script{profile: newest, tool: func(string, json.RawMessage) (int, string) { return http.StatusOK, string(raw) }}
			switch {
			case c.UCP != nil:
				readProfile(t, raw)
			case c.Issuer != "":
				var server identity.Server
				if err := json.Unmarshal(raw, &server); err != nil || server.TokenEndpoint == "" {
					t.Errorf("got %+v and %v, want a server", server, err)
				}
				wantIssuerAtShopify(t, server.Issuer)
			case c.Servers != nil:
				wantIssuerAtShopify(t, c.Servers...)
			case c.tools() != nil: // the next test reads these
			case c.Result != nil && c.Result.Structured.Product != nil:
				readProduct(t, s)
			default:
				readCheckout(t, s, c)
			}
		})
	})
}

func wantIssuerAtShopify(t *testing.T, issuers ...string) {
	if !slices.ContainsFunc(issuers, shopify.ShopIssuerForm.MatchString) {
		t.Errorf("got %q, want an issuer at which a buyer can be linked", issuers)
	}
}

func readProfile(t *testing.T, profile []byte) {
	s := &script{profile: profile}
	shop := must(s.client(t).Connect(t.Context(), "shop.example"))(t)
	if shop.Transport() != ucp.TransportMCP {
		t.Fatalf("got %v, want MCP", shop)
	}
	_, _ = checkout.NewClient(shop, buyerIP).Get(t.Context(), "gid://shopify/Checkout/1")
	last := s.requests[len(s.requests)-1]
	if got := last.Header.Get("Authorization"); got != "Bearer the-token" {
		t.Errorf("%s got the authorization %q, want the token", last.URL, got)
	}
	offered := shop.Profile().UCP.Capabilities[shopify.CapabilityStorefrontCatalog] != nil
	if why, dropped := shop.WhyNot(shopify.CapabilityStorefrontCatalog); offered && dropped {
		t.Errorf("got %v, want the extension to be negotiated", why)
	}
}

func readProduct(t *testing.T, s *script) {
	s.profile = nil // the catalog's
	detail := must(s.client(t).Product(t.Context(), shopify.ProductRequest{ID: "gid://shopify/p/1"}))(t)
	if detail.Response.Warnings != nil || detail.Product.Variants == nil {
		t.Errorf("got %d variants and the warnings %v, want some and none", len(detail.Product.Variants), detail.Response.Warnings)
	}
	for _, v := range detail.Product.Variants {
		o := shopify.OfferOf(v)
		seller := []string{o.Seller.ID, o.Seller.Name, o.Seller.URL, o.CheckoutURL}
		if slices.Contains(seller, "") || !strings.HasSuffix(o.Seller.Domain, ".myshopify.com") || o.Conditions == nil {
			t.Errorf("got %+v, want a seller, a checkout link and a condition", o)
		}
	}
}

func readCheckout(t *testing.T, s *script, c capture) {
	shop := must(s.client(t).Connect(t.Context(), "shop.example"))(t)
	co, err := checkout.NewClient(shop, buyerIP).Create(t.Context(), checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("1", 1)}})
	if c.Result == nil || c.Result.Structured.ID == nil {
		if e, ok := errors.AsType[*ucp.Error](err); !ok || e.Kinds == nil || errors.Is(e, ucp.ErrInvalidResponse) {
			t.Errorf("got %v, want an error of a known kind", err)
		}
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	if _, priced := co.Total(); !priced || co.LineItems == nil || checkout.Triage(co).URL == "" {
		t.Errorf("got %v, want lines, a total and a link for the buyer", co)
	}
}

func TestConformanceArgumentsFitEveryToolSchema(t *testing.T) {
	fixtures.Path(t, "data", "captures")
	sent := map[string][]json.RawMessage{}
	for _, v := range []ucp.Version{ucp.Version20260825, ucp.Version20260408} {
		setup{}.run(t, func(r *rig) {
			useEveryTool(r, r.connect(shopHost, negotiate.WithVersion(v)))
			for _, e := range r.market.Exchanges(shopHost) {
				var request struct {
					Params struct{ Arguments json.RawMessage }
				}
				if json.Unmarshal(e.Body, &request) == nil && request.Params.Arguments != nil {
					sent[e.Operation] = append(sent[e.Operation], request.Params.Arguments)
				}
			}
		})
	}
	checked := 0
	eachCapture(t, func(t *testing.T, c capture, _ []byte) {
		for _, tool := range c.tools() {
			compiler := jsonschema.NewCompiler()
			if err := compiler.AddResource("urn:tool", must(jsonschema.UnmarshalJSON(bytes.NewReader(tool.Schema)))(t)); err != nil {
				t.Fatal(err)
			}
			schema := must(compiler.Compile("urn:tool"))(t)
			if sent[tool.Name] == nil {
				t.Errorf("%s was never called; got only %v", tool.Name, slices.Sorted(maps.Keys(sent)))
			}
			for _, arguments := range sent[tool.Name] {
				checked++
				if err := schema.Validate(must(jsonschema.UnmarshalJSON(bytes.NewReader(arguments)))(t)); err != nil {
					t.Errorf("%s: %v\n%s", tool.Name, err, arguments)
				}
			}
		}
	})
	t.Logf("checked %d calls", checked)
}

func useEveryTool(r *rig, shop *negotiate.Business) {
	ctx, id := r.Context(), r.lines()[0].Item.ID
	where := &ucp.Context{Country: "US", Currency: "USD", Language: "en"}
	products := catalog.NewClient(shop, buyerIP)
	search := catalog.SearchRequest{Query: "tea", Context: where, Page: ucp.PageRequest{Limit: 2}}
	search.Filters.Price.Max = 90_00
	must(products.Search(ctx, search))(r)
	must(products.Lookup(ctx, catalog.LookupRequest{IDs: []string{id}, Context: where}))(r)
	must(products.Product(ctx, catalog.ProductRequest{ID: id}))(r)

	carts, checkouts := cart.NewClient(shop, buyerIP), checkout.NewClient(shop, buyerIP)
	request := cart.Request{LineItems: r.lines(), Fulfillment: ucp.ShipTo(home), Context: where, Attribution: ucp.Attribution{"utm_source": "test"}}
	basket := must(carts.Create(ctx, request))(r)
	basket = must(carts.Update(ctx, basket.ID, basket.Request()))(r)
	must(carts.Get(ctx, basket.ID))(r)
	must(checkouts.Cancel(ctx, must(checkouts.CreateFromCart(ctx, basket))(r).ID))(r)
	must(carts.Cancel(ctx, must(r.openCart(shop, buyerIP))(r).ID))(r)

	wallet := must(payment.NewWallet(payment.Config{Handlers: []payment.Handler{shopPayWith("shop-token")}}))(r)
	placed := must(wallet.Pay(ctx, shop, r.prepared(shop), payment.Request{}, buyerIP))(r)
	must(order.NewClient(shop, buyerIP).Get(ctx, placed.Order.ID))(r)
}

func TestConformanceADestinationWithoutATypeCostsOneWarning(t *testing.T) {
	s := setup{platform: negotiate.Config{SchemaMirror: fixtures.Schemas(t)}}
	s.run(t, func(r *rig) {
		got := r.prepared(r.connect(shopHost)).Response.Warnings
		if len(got) != 1 || got[0].Path != "$.fulfillment.methods[0].destinations[0].type" {
			r.Errorf("got %v, want one warning, of the destination's type", got)
		}
	})
	s.platform.Validation = negotiate.ValidateStrict
	s.run(t, func(r *rig) {
		checkouts := checkout.NewClient(r.connect(shopHost), buyerIP)
		co := must(checkouts.Create(r.Context(), checkout.Request{LineItems: r.lines()}))(r)
		_, err := checkouts.Prepare(r.Context(), co, checkout.Plan{Address: &home})
		wantKinds(r, err, ucp.ErrSchemaViolation)
	})
}
