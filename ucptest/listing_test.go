package ucptest_test

import (
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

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

func vases() ucptest.Listing {
	return ucptest.Listing{
		Product: ucptest.Product{ID: "vase", Title: "Tall vase", Price: 2000},
		Options: []string{"Glaze", "Height"},
		Variants: []ucptest.Variant{
			{ID: "ash_20", Labels: []string{"Ash", "20 cm"}, Stock: 5},
			{ID: "rust_30", Labels: []string{"Rust", "30 cm"}, Price: 2600, Stock: 5, Picture: ucptest.Picture{Color: "#b5533c"}},
		},
	}
}

func want[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !cmp.Equal(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func wantPanic(t *testing.T, words string, f func()) {
	t.Helper()
	defer func() {
		if got := fmt.Sprint(recover()); !strings.Contains(got, words) {
			t.Errorf("got panic %q, want one with %q", got, words)
		}
	}()
	f()
}

func wantPicture(t *testing.T, client *http.Client, url string) {
	t.Helper()
	response, err := client.Do(testkit.Must(http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil))(t))
	wantNil(t, err)
	defer response.Body.Close()
	var root struct{ XMLName xml.Name }
	wantNil(t, xml.Unmarshal(testkit.Must(io.ReadAll(response.Body))(t), &root))
	want(t, url, response.Header.Get("Content-Type")+" "+root.XMLName.Local, "image/svg+xml svg")
}

func buyAVariant(t *testing.T, cfg negotiate.Config, v ucp.Version) {
	t.Helper()
	ctx := t.Context()
	shop, b := testkit.Shop(t, cfg, ucptest.WithVersion(v), ucptest.WithListings(vases()))
	products := catalog.NewClient(shop)
	found := testkit.Must(products.Search(ctx, catalog.SearchRequest{Query: "vase"}))(t).Products[0]
	want(t, "variants and options", []int{len(found.Variants), len(found.Options)}, []int{2, 2})
	picture := found.Variants[1].Media[0].URL
	want(t, "picture", picture, b.URL+"/pictures/vase/b5533c.svg")
	wantPicture(t, http.DefaultClient, picture)
	looked := testkit.Must(products.Lookup(ctx, catalog.LookupRequest{IDs: []string{"rust_30"}}))(t)
	want(t, "lookup's picture", looked.Products[0].Media[0].URL, picture)
	chosen := testkit.Must(products.Product(ctx, catalog.ProductRequest{ID: found.ID, Selected: []catalog.Selection{{Name: "Glaze", Label: "Rust"}}}))(t)
	want(t, "chosen variant", chosen.Product.Variants[0].ID, "rust_30")

	basket := testkit.Must(cart.NewClient(shop).Create(ctx, cart.Request{LineItems: one("rust_30").LineItems}))(t)
	co := testkit.Must(checkout.NewClient(shop).Create(ctx, one("rust_30")))(t)
	placed := testkit.Must(order.NewClient(shop).Get(ctx, testkit.Must(b.PayOnPage(co.ID))(t)))(t)
	for _, item := range []ucp.Item{basket.LineItems[0].Item, co.LineItems[0].Item, placed.LineItems[0].Item} {
		want(t, "item", fmt.Sprint(item.Title, " ", item.Price, " ", item.ImageURL), "Tall vase, Rust, 30 cm 2600 "+picture)
	}
}

func TestListings(t *testing.T) { buyAVariant(t, negotiate.Config{}, ucp.Version20260825) }

func TestConformanceListings(t *testing.T) {
	for _, v := range []ucp.Version{ucp.Version20260408, ucp.Version20260825} {
		t.Run(string(v), func(t *testing.T) {
			buyAVariant(t, negotiate.Config{Validation: negotiate.ValidateStrict, SchemaMirror: fixtures.Schemas(t)}, v)
		})
	}
}

func TestDefaultProductsGetPictures(t *testing.T) {
	shop, _ := testkit.Shop(t, negotiate.Config{}, ucptest.WithPictures())
	found := testkit.Must(catalog.NewClient(shop).Search(t.Context(), catalog.SearchRequest{Query: "t"}))(t).Products
	want(t, "products", len(found), 10)
	for _, p := range found {
		wantPicture(t, http.DefaultClient, p.Media[0].URL)
	}
}

func TestBadListings(t *testing.T) {
	for words, spoil := range map[string]func(*ucptest.Listing){
		"need each other":        func(l *ucptest.Listing) { l.Options = nil },
		"1 labels for 2 options": func(l *ucptest.Listing) { l.Variants[0].Labels = []string{"Ash"} },
		"used twice":             func(l *ucptest.Listing) { l.Variants[1].ID = "ash_20" },
		"is not one of book":     func(l *ucptest.Listing) { l.Picture.Shape = "lamp" },
		"is not such as #":       func(l *ucptest.Listing) { l.Variants[0].Picture.Color = "red" },
	} {
		t.Run(words, func(t *testing.T) {
			l := vases()
			spoil(&l)
			wantPanic(t, words, func() { ucptest.WithListings(l) })
		})
	}
}

func TestReadCallOptions(t *testing.T) {
	ip, limit := netip.MustParseAddr("203.0.113.7"), ucp.Money{Amount: 5000, Currency: "USD"}
	got := ucptest.ReadCallOptions(nil, ucp.WithIdempotencyKey("k"), ucp.WithHeader("x-trace", "1"), ucp.WithBuyerIP(ip), ucp.WithBearerToken("t"),
		checkout.WithSpendingLimit(limit), checkout.WithPollTimeout(time.Minute), checkout.WithResend(), checkout.WithoutRecheck(),
		checkout.WithCardNumber(), checkout.WithConversation(checkout.Conversation{ContextID: "c", TaskID: "task"}))
	want(t, "token", testkit.Must(got.Token(t.Context()))(t).Reveal(), "t")
	got.Token = nil
	if diff := cmp.Diff(ucptest.CallOptions{
		IdempotencyKey: "k", Header: http.Header{"X-Trace": {"1"}}, BuyerIP: ip, ContextID: "c", TaskID: "task",
		SpendingLimits: []ucp.Money{limit}, PollTimeout: time.Minute, WithoutRecheck: true, Resend: true, CardNumber: true,
	}, got, cmpopts.EquateComparable(netip.Addr{})); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	want(t, "no token", ucptest.ReadCallOptions().Token == nil, true)
}
