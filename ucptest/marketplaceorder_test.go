package ucptest_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const (
	withEmail   = `,"buyer":{"email":"buyer@example.com"}`
	withAddress = `,"fulfillment":{"methods":[{"type":"shipping","destinations":[{"address_country":"US"}]}]}`
)

func (v visitor) open(item, more string) reply {
	v.t.Helper()
	return v.call(leafHost, "create_checkout", `"checkout":{"line_items":[{"quantity":1,"item":{"id":%q}}]%s}`, v.VariantID("leaf-and-kettle", item), more)
}

func (v visitor) pay(co reply, instrumentID, token string) reply {
	v.t.Helper()
	return v.call(leafHost, "complete_checkout", `"id":%q,"checkout":{"payment":{"instruments":[{"id":%q,"handler_id":"shop_pay","type":"shop_pay",
		"selected":true,"billing_address":{"address_country":"US"},"credential":{"type":"shop_token","token":%q}}]}}`, co.content("id"), instrumentID, token)
}

func TestMarketplaceCarts(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{WrapCarts: true}, func(t *testing.T, v visitor) {
		mug := v.VariantID("leaf-and-kettle", "mug")
		v.SetStock(mug, 2)
		v.SetPrice(mug, 1000)
		k := v.call(leafHost, "create_cart", `"cart":{"line_items":[{"quantity":3,"item":{"id":%q}}],"discounts":{"codes":["FIVER","x"]}%s}`, mug, withAddress)
		want(t, "warnings", k.content("cart.messages.*.code"), "quantity_adjusted,discount_code_invalid")
		want(t, "estimate", k.content("cart.totals.*.amount"), "2000,-500,500,120,2120")
		convert := func(id string) reply {
			return v.call(leafHost, "create_checkout", `"checkout":{"cart_id":%q,"line_items":[]}`, id)
		}
		id := k.content("cart.id")
		co := convert(id)
		want(t, "without the codes again", co.content("totals.*.amount"), "2000,500,160,2660")
		want(t, "a second conversion", convert(id).content("id"), co.content("id"))
		keyless, _, _ := strings.Cut(id, "?key=")
		want(t, "without the key", convert(keyless).codes(), "cart_not_found")
		want(t, "at another shop", v.call("old-caddy.myshopify.com", "get_cart", `"id":%q`, id).codes(), "cart_not_found")
		v.call(leafHost, "cancel_cart", `"id":%q`, id)
		want(t, "after a cancel", convert(id).codes(), "cart_not_found")
		want(t, "unknown variant", v.call(leafHost, "create_cart", `"cart":{"line_items":[{"quantity":1,"item":{"id":"x"}}]}`).content("messages.0.path"), "$.line_items[0].item.id")
	})
}

func TestMarketplaceEscalatesByDefault(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{}, func(t *testing.T, v visitor) {
		want(t, "no address", v.open("mug", withEmail).codes(), "extension_interaction_required,delivery_address_required,delivery_no_delivery_available")
		v = v.as(ucptest.GeneralClientID)
		co := v.open("mug", withEmail+withAddress)
		want(t, "status", co.content("status"), "requires_escalation")
		refused := v.pay(co, "i", "t")
		want(t, "completion", refused.at("result.isError")+" "+refused.codes(), "true extension_interaction_required,checkout_completion_ineligible")
		want(t, "cancel", v.call(leafHost, "cancel_checkout", `"id":%q`, co.content("id")).content("status"), "canceled")
		want(t, "after the cancel", v.call(leafHost, "get_checkout", `"id":%q`, co.content("id")).codes(), "checkout_not_found")

		id := v.open("mug", "").content("id")
		wantNil(t, v.WalkAway(id))
		time.Sleep(6 * time.Hour)
		wantError(t, v.WalkAway(id), "canceled")
		wantNil(t, v.Forget(id))
		wantError(t, v.Expire(id), "no such checkout")
		want(t, "charges", len(v.Charges()), 0)
	})
	visit(t, ucptest.MarketplaceConfig{Shops: []ucptest.MarketShop{{Handle: "leaf-and-kettle", HandOffOnly: true, Listings: []ucptest.Listing{vases()}}}}, func(t *testing.T, v visitor) {
		v = v.as(ucptest.ClientID)
		want(t, "a permitted token", v.pay(v.open("ash_20", withEmail+withAddress), "i", "t").codes(), "checkout_completion_ineligible")
	})
}

func TestMarketplaceCompletes(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{}, func(t *testing.T, v visitor) {
		v = v.as(ucptest.ClientID)
		co := v.open("mug", withEmail+withAddress)
		want(t, "status", co.content("status"), "ready_for_complete")
		want(t, "decline", v.pay(co, "i", ucptest.TokenDecline).codes(), "payment_failed")
		keyed := v
		keyed.key = "not a UUID"
		want(t, "bad key", keyed.pay(co, "i", "t").at("result.isError"), "true")
		keyed.key = uuid.NewString()
		orderID := keyed.pay(co, "i", "t").content("order.id")
		want(t, "repeat", keyed.pay(co, "i", "t").content("order.id"), orderID)
		want(t, "the key for another request", keyed.pay(co, "i", "u").status, http.StatusConflict)
		want(t, "a token used twice", v.pay(v.open("guide", withEmail), "i", "t").codes(), "payment_failed")
		want(t, "charges", v.Charges(), []ucptest.Charge{{co.content("id"), orderID, ucp.Money{Amount: 1796, Currency: "USD"}, keyed.key}})

		time.Sleep(9 * time.Second)
		want(t, "a new order", v.call(leafHost, "get_order", `"id":%q`, orderID).codes(), "order_not_found")
		time.Sleep(time.Second)
		want(t, "its checkout", v.call(leafHost, "get_order", `"id":%q`, orderID).content("checkout_id"), co.content("id"))
		want(t, "another client's", v.as(ucptest.GeneralClientID).call(leafHost, "get_order", `"id":%q`, orderID).codes(), "order_not_found")
	})
}

func signedWith(d ucptest.Delivery, secret string) bool {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write(d.Body)
	return d.Header.Get("X-Shopify-Hmac-Sha256") == base64.StdEncoding.EncodeToString(mac.Sum(nil))
}

func TestMarketplaceWebhooks(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{BareCheckoutIDs: true}, func(t *testing.T, v visitor) {
		v.Handle("hooks.example", http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
		v.Subscribe(ucptest.ClientID, "https://hooks.example/orders")
		testkit.Must(v.PayOnPage(v.open("mug", "").content("id")))(t) // anonymous, so nobody hears of it
		id := v.as(ucptest.ClientID).open("mug", "").content("id")
		wantNil(t, v.ChangeOnPage(id, v.VariantID("leaf-and-kettle", "guide"), 2))
		orderID := testkit.Must(v.PayOnPage(id))(t)
		created := v.Deliveries()[0]
		want(t, "signed", signedWith(created, ucptest.ClientSecret), true)
		want(t, "shop", created.Header.Get("X-Shopify-Shop-Domain"), leafHost)
		want(t, "lines", reply{body: created.Body}.at("line_items.*.quantity.total"), "1,2")
		want(t, "checkout_id", reply{body: created.Body}.at("checkout_id"), strings.Split(id, "?")[0])

		v.RotateSecret(ucptest.ClientID, "new")
		v.Ship(orderID)
		want(t, "signed anew", signedWith(v.Deliveries()[1], "new"), true)
		v.Inject("hooks.example", ucptest.Fault{Delay: 6 * time.Second, Times: -1})
		v.DeleteOrder(orderID)
		time.Sleep(4 * time.Hour)
		var topics []string
		ids := map[string]bool{}
		for _, d := range v.Deliveries() {
			topics, ids[d.Header.Get("X-Shopify-Webhook-Id")] = append(topics, d.Header.Get("X-Shopify-Topic")), true
		}
		want(t, "topics", strings.Join(topics, " "), "orders/create orders/updated"+strings.Repeat(" orders/delete", 9))
		want(t, "ids", len(ids), 3)
	})
}

// buyAcrossShopify goes from a search to an order with the SDK's plain clients.
func buyAcrossShopify(t *testing.T, v visitor, cfg negotiate.Config) {
	t.Helper()
	ctx, platform := t.Context(), v.NewPlatform(cfg)
	opts := []ucp.CallOption{ucp.WithBearerToken(v.as(ucptest.ClientID).token), ucp.WithBuyerIP(netip.MustParseAddr(v.ip))}
	shop, global := testkit.Must(platform.Connect(ctx, leafHost))(t), testkit.Must(platform.Connect(ctx, catalogHost))(t)
	var variantID string
	for _, business := range []*negotiate.Business{global, shop} {
		products := catalog.NewClient(business, opts...)
		found := testkit.Must(products.Search(ctx, catalog.SearchRequest{Query: "cup"}))(t).Products[0]
		testkit.Must(products.Lookup(ctx, catalog.LookupRequest{IDs: []string{found.ID, "x"}}))(t)
		variantID = testkit.Must(products.Product(ctx, catalog.ProductRequest{ID: found.ID, Selected: []catalog.Selection{{Name: "Color", Label: "Red"}}}))(t).Product.Variants[0].ID
	}
	basket := testkit.Must(cart.NewClient(shop, opts...).Create(ctx, cart.Request{LineItems: one(variantID).LineItems, Discounts: &ucp.Discounts{Codes: []string{"10OFF"}}}))(t)
	checkouts, address := checkout.NewClient(shop, opts...), testkit.Address()
	co := testkit.Must(checkouts.CreateFromCart(ctx, basket))(t)
	co = testkit.Must(checkouts.Prepare(ctx, co, checkout.Plan{Buyer: &ucp.Buyer{Email: "buyer@example.com"}, Address: &address}))(t).Checkout
	co = testkit.Must(checkouts.Complete(ctx, co, checkout.CompleteRequest{Payment: ucp.PayWith(ucp.Instrument{
		ID: "i", HandlerID: "shop_pay", Type: "shop_pay", Selected: true, BillingAddress: &address,
		Credential: &ucp.Credential{Type: "shop_token", Token: ucp.NewSecret("t")},
	})}))(t)
	v.Ship(co.Order.ID)
	v.Refund(co.Order.ID, 100)
	time.Sleep(10 * time.Second)
	placed := testkit.Must(order.NewClient(shop, opts...).Get(ctx, co.Order.ID))(t)
	want(t, "item", placed.LineItems[0].Item.Title, "Glazed cup, Red, Small")
	want(t, "charge", v.Charges()[0].Total.Amount, 950-95+68+500)
	want(t, "warnings", append(shop.Warnings(), global.Warnings()...), nil)
}

func TestMarketplaceJourney(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{}, func(t *testing.T, v visitor) { buyAcrossShopify(t, v, negotiate.Config{}) })
}

func TestMarketplaceSpeaksJanuary(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{}, func(t *testing.T, v visitor) {
		shop := testkit.Must(v.NewPlatform(negotiate.Config{Versions: []ucp.Version{ucp.Version20260123}}).Connect(t.Context(), leafHost))(t)
		co := testkit.Must(checkout.NewClient(shop).Create(t.Context(), one(v.VariantID("leaf-and-kettle", "mug"))))(t)
		want(t, "status", co.Status, checkout.StatusRequiresEscalation)
		if _, err := cart.NewClient(shop).Get(t.Context(), "x"); !errors.Is(err, ucp.ErrNotNegotiated) {
			t.Errorf("got %v, want ErrNotNegotiated", err)
		}
	})
}

// typedDestinations mends the one way in which Shopify's captured checkouts, and so ours, break the schema.
type typedDestinations struct{ next http.RoundTripper }

func (d typedDestinations) RoundTrip(r *http.Request) (*http.Response, error) {
	response, err := d.next.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	body, err := io.ReadAll(response.Body)
	mended := strings.ReplaceAll(string(body), `"destinations":[{`, `"destinations":[{"type":"shipping_address",`)
	response.Body, response.ContentLength = io.NopCloser(strings.NewReader(mended)), int64(len(mended))
	return response, err
}

func TestConformanceMarketplace(t *testing.T) {
	for _, release := range []ucp.Version{ucp.Version20260408, ucp.Version20260825} {
		t.Run(string(release), func(t *testing.T) {
			cfg := negotiate.Config{Versions: []ucp.Version{release}, Validation: negotiate.ValidateStrict, SchemaMirror: fixtures.Schemas(t), Capabilities: ucp.Capabilities{}}
			for name, file := range map[string]string{"dev.shopify.catalog": "shopify_catalog", "dev.shopify.catalog.global": "shopify_catalog_global"} {
				cfg.Capabilities[name] = []ucp.Capability{{
					Version: release, Spec: "https://shopify.dev/docs/agents/catalog", Schema: "https://shopify.dev/ucp/schemas/" + string(release) + "/" + file + ".json",
					Extends: ucp.Parents{"dev.ucp.shopping.catalog.search", "dev.ucp.shopping.catalog.lookup"},
				}}
			}
			cfg.Network.WrapTransport = func(next http.RoundTripper) http.RoundTripper { return typedDestinations{next} }
			visit(t, ucptest.MarketplaceConfig{}, func(t *testing.T, v visitor) { buyAcrossShopify(t, v, cfg) })
		})
	}
}
