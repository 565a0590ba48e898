package ucptest

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/internal/testserver/goods"
	"github.com/ucpkit/ucpkit/internal/testserver/market"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Marketplace plays Shopify: shops, the Global Catalog, the token endpoint
// and Shop accounts. It is an http.RoundTripper that answers for their real
// host names in memory, so it opens no socket and runs in testing/synctest.
//
// Unless given others, its shops are:
//
//	leaf-and-kettle  also at leafandkettle.example; sells teapot, mug, sencha, guide and the cup_* of a Business
//	north-pottery    also at northpottery.example; pays for placement; sells teapot, bowl and vase
//	old-caddy        in GBP, secondhand, and by hand-off only; sells caddy and samovar
//
// It follows Shopify's pages and captured replies, and was never compared with a live shop.
type Marketplace struct {
	// URL is where MarketplaceConfig.Listener is reached, and otherwise empty.
	URL string

	market *market.Market
	stop   func()
}

// NewMarketplace returns a marketplace. It panics if cfg is invalid.
func NewMarketplace(cfg MarketplaceConfig) *Marketplace {
	settings, err := cfg.internal()
	m := &Marketplace{URL: settings.URL, stop: func() {}}
	if err == nil {
		m.market, err = market.New(settings)
	}
	if err != nil {
		panic(named(err).Error())
	}
	if cfg.Listener != nil {
		m.stop = serve(cfg.Listener, m.market)
	}
	return m
}

// Close stops the marketplace, and gives up the events that it would have tried again.
func (m *Marketplace) Close() {
	m.stop()
	m.market.Close()
}

// RoundTrip answers an HTTPS request in memory. One for an unknown host is recorded, and fails.
func (m *Marketplace) RoundTrip(r *http.Request) (*http.Response, error) {
	return m.market.RoundTrip(r)
}

// Handle serves one more host in memory, such as a webhook's. For a host of the
// marketplace, h gets the paths that Shopify does not use.
func (m *Marketplace) Handle(host string, h http.Handler) { m.market.Handle(host, h) }

// NewPlatform returns a platform whose requests all go to the marketplace,
// inside cfg's own WrapTransport. With LoopbackOnly, those for loopback still
// reach a [Business]. Its Mux is served in memory at the host of cfg's
// ProfileURL, by default https://platform.example/ucp. Otherwise it is as the
// function [NewPlatform].
func (m *Marketplace) NewPlatform(cfg negotiate.Config) *Platform {
	cfg.ProfileURL = cmp.Or(cfg.ProfileURL, "https://platform.example/ucp")
	profiles, err := url.Parse(cfg.ProfileURL)
	if err != nil {
		panic("ucptest: the ProfileURL is not a URL")
	}
	outer := cfg.Network.WrapTransport
	cfg.Network.WrapTransport = func(guarded http.RoundTripper) http.RoundTripper {
		var transport http.RoundTripper = roundTripper(func(r *http.Request) (*http.Response, error) {
			if cfg.LoopbackOnly && market.IsLoopback(r.URL.Hostname()) {
				return guarded.RoundTrip(r)
			}
			return m.RoundTrip(r)
		})
		if outer != nil {
			transport = outer(transport)
		}
		return transport
	}
	p, err := newPlatform(cfg, profiles.Scheme+"://"+profiles.Host, strings.TrimSuffix(profiles.Path, "/"))
	if err != nil {
		panic(named(err).Error())
	}
	p.stop = func() {}
	m.Handle(profiles.Host, p.Mux)
	return p
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// ToMarketplace returns a WrapTransport for a marketplace that another process
// serves at origin, such as that of "ucpkit sandbox --shopify". It sends
// https://host/path to origin/host/path, and leaves requests for loopback as
// they are. The platform needs LoopbackOnly.
func ToMarketplace(origin string) func(http.RoundTripper) http.RoundTripper {
	return func(next http.RoundTripper) http.RoundTripper {
		return roundTripper(func(r *http.Request) (*http.Response, error) {
			if market.IsLoopback(r.URL.Hostname()) {
				return next.RoundTrip(r)
			}
			to, err := url.Parse(strings.TrimSuffix(origin, "/") + "/" + r.URL.Host + r.URL.RequestURI())
			if err != nil {
				return nil, named(err)
			}
			r = r.Clone(r.Context())
			r.URL, r.Host = to, to.Host
			return next.RoundTrip(r)
		})
	}
}

// Exchanges returns the last 1,000 requests that a host received, oldest first,
// or for "" those of each host in turn. An Operation is a tool's name,
// "discovery", "token", "oauth_authorize", "oauth_token" or "other".
func (m *Marketplace) Exchanges(host string) (list []Exchange) {
	hosts := []string{host}
	if host == "" {
		hosts = m.market.Hosts()
	}
	for _, host := range hosts {
		for _, e := range m.market.Recorder(host).Exchanges() {
			list = append(list, Exchange(e))
		}
	}
	return list
}

// Hosts returns, sorted, each host that was sent anything, unknown ones included.
func (m *Marketplace) Hosts() []string {
	return slices.DeleteFunc(m.market.Hosts(), func(host string) bool { return len(m.market.Recorder(host).Exchanges()) == 0 })
}

// Inject queues a fault at a host. A shop's tools are at its myshopify.com host.
func (m *Marketplace) Inject(host string, f Fault) {
	m.market.Recorder(host).Inject(testserver.Fault(f))
}

// ClearFaults removes the faults that are still queued.
func (m *Marketplace) ClearFaults() {
	for _, host := range m.market.Hosts() {
		m.market.Recorder(host).ClearFaults()
	}
}

// VariantID returns the id that lines and the catalog have for a shop's variant,
// or for its listing without variants. It panics if there is none.
func (m *Marketplace) VariantID(handle, id string) string {
	variantID := m.market.VariantID(handle, id)
	must(variantID != "", "shop or variant")
	return variantID
}

// SetPrice changes the price of a [Marketplace.VariantID], in open checkouts too. It panics if there is none.
func (m *Marketplace) SetPrice(variantID string, price int64) {
	must(m.market.ChangeItem(variantID, func(item *goods.Item) { item.Price = price }), "variant")
}

// SetStock is as SetPrice, for the stock.
func (m *Marketplace) SetStock(variantID string, stock int64) {
	must(m.market.ChangeItem(variantID, func(item *goods.Item) { item.Stock = stock }), "variant")
}

// ExpireTokens ends every token of the tools early, buyer-linked ones too.
func (m *Marketplace) ExpireTokens() { m.market.ExpireTokens() }

// RotateSecret replaces a client's secret. From now on only the new one gets
// tokens and signs events. It panics if there is no such client.
func (m *Marketplace) RotateSecret(clientID, secret string) {
	must(m.market.RotateSecret(clientID, secret), "client")
}

// ShopToken returns an account's access token at accounts.shop.app, as if the
// buyer had signed in and granted every scope. It lasts a day.
func (m *Marketplace) ShopToken(account string) ucp.Secret {
	return ucp.NewSecret(m.market.ShopToken(account))
}
