package shopify_test

import (
	"errors"
	"net/http"
	"net/netip"
	"testing"
	"testing/synctest"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const (
	apiHost     = "api.shopify.com"
	catalogHost = "catalog.shopify.com"
	shopHost    = "leaf-and-kettle.myshopify.com"
	ownDomain   = "leafandkettle.example"
)

var (
	buyerIP = ucp.WithBuyerIP(netip.MustParseAddr("203.0.113.7"))
	home    = ucp.Address{
		FirstName: "Test", LastName: "Buyer", StreetAddress: "1 Example Street", Locality: "Springfield", Region: "IL",
		PostalCode: "62704", Country: "US",
	}
)

// A setup is what a test changes of the usual marketplace, platform and client.
type setup struct {
	market    ucptest.MarketplaceConfig
	platform  negotiate.Config
	client    shopify.Config
	anonymous bool
}

type rig struct {
	*testing.T
	market   *ucptest.Marketplace
	platform *ucptest.Platform
	client   *shopify.Client
}

// run runs a test on a fake clock.
func (s setup) run(t *testing.T, test func(r *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, market: ucptest.NewMarketplace(s.market)}
		defer r.market.Close()
		r.platform = r.market.NewPlatform(shopify.Configure(s.platform))
		defer r.platform.Close()
		if s.client.Platform = r.platform.Platform; !s.anonymous && s.client.ClientID == "" {
			s.client.ClientID, s.client.ClientSecret = ucptest.ClientID, ucp.NewSecret(ucptest.ClientSecret)
		}
		r.client = must(shopify.NewClient(s.client))(t)
		test(r)
	})
}

func must[T any](v T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return v
	}
}

func wantKinds(tb testing.TB, err error, kinds ...error) {
	tb.Helper()
	for _, kind := range kinds {
		if !errors.Is(err, kind) {
			tb.Errorf("got %v, want an error that matches %q", err, kind)
		}
	}
}

func (r *rig) connect(business string, opts ...negotiate.ConnectOption) *negotiate.Business {
	r.Helper()
	return must(r.client.Connect(r.Context(), business, opts...))(r)
}

func (r *rig) lines() []ucp.LineItem {
	return []ucp.LineItem{ucp.NewLineItem(r.market.VariantID("leaf-and-kettle", "teapot"), 1)}
}

func (r *rig) openCart(shop *negotiate.Business, opts ...ucp.CallOption) (*cart.Cart, error) {
	return cart.NewClient(shop, opts...).Create(r.Context(), cart.Request{LineItems: r.lines()})
}

// prepared returns a checkout with all that the buyer can say.
func (r *rig) prepared(shop *negotiate.Business, opts ...ucp.CallOption) *checkout.Checkout {
	r.Helper()
	checkouts := checkout.NewClient(shop, append(opts, buyerIP)...)
	co := must(checkouts.Create(r.Context(), checkout.Request{LineItems: r.lines()}))(r)
	plan := checkout.Plan{Buyer: &ucp.Buyer{Email: "buyer@example.com"}, Address: &home}
	return must(checkouts.Prepare(r.Context(), co, plan))(r).Checkout
}

func (r *rig) sent(host, operation string) (list []ucptest.Exchange) {
	for _, e := range r.market.Exchanges(host) {
		if e.Operation == operation {
			list = append(list, e)
		}
	}
	return list
}

func (r *rig) wantSent(host, operation string, want int) {
	r.Helper()
	if got := len(r.sent(host, operation)); got != want {
		r.Errorf("%s at %s: got %d requests, want %d", operation, host, got, want)
	}
}

type tripper func(*http.Request) (*http.Response, error)

func (f tripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// through puts f between the platform and the marketplace.
func (s setup) through(f func(next http.RoundTripper, r *http.Request) (*http.Response, error)) setup {
	s.platform.Network.WrapTransport = func(next http.RoundTripper) http.RoundTripper {
		return tripper(func(r *http.Request) (*http.Response, error) { return f(next, r) })
	}
	return s
}
