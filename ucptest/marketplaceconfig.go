package ucptest

import (
	"cmp"
	"fmt"
	"maps"
	"net"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/testserver/market"
)

// GeneralClientID is the marketplace's default client that may not complete
// checkouts, like most of Shopify's. ClientID may. Both have ClientSecret, and may read orders.
const GeneralClientID = "ucptest-general"

// A MarketplaceConfig describes a [Marketplace]. The zero value works.
type MarketplaceConfig struct {
	// Shops replaces the three default shops.
	Shops []MarketShop
	// Clients replaces ClientID and GeneralClientID.
	Clients []MarketClient
	// SavedCatalogs gives the handles of the shops in each catalog_id.
	SavedCatalogs map[string][]string

	// TokenLifetime defaults to an hour.
	TokenLifetime time.Duration
	// ExpiresIn makes the reply with a token state expires_in and scope.
	ExpiresIn bool
	// OrderDelay is how long a new order is not found. Zero means 10 seconds,
	// and negative no time. Its event is sent at once.
	OrderDelay time.Duration
	// CatalogRate is how many calls a second the Global Catalog takes from one
	// client. Zero means 5, and negative any number.
	CatalogRate int
	// WrapCarts puts a cart under structuredContent.cart, as Shopify's pages
	// have it. Its recordings have the cart bare.
	WrapCarts bool
	// BareCheckoutIDs leaves ?key= out of an order's checkout_id.
	BareCheckoutIDs bool

	// Listener also serves the marketplace there, for other processes; see
	// [ToMarketplace]. Links and pictures then point to it. Close closes it.
	Listener net.Listener
}

// A MarketShop is one seller of a marketplace.
type MarketShop struct {
	// Handle gives the host of its tools, Handle.myshopify.com.
	Handle string
	// Name defaults to the handle.
	Name string
	// Domain, if set, is a host of its own, with its profile and its pages.
	Domain string
	// Currency and Country default to USD and US.
	Currency, Country string
	// ShipsTo lists countries. Empty means all but AQ.
	ShipsTo []string
	// Listings are what it sells. Those of one title in several shops are one
	// product of the Global Catalog. Bulky and ByWeight have no effect.
	Listings []Listing

	// HandOffOnly turns every completion over to the buyer, whatever the token.
	HandOffOnly bool
	Secondhand  bool
	// Rating, from 1 to 5, is that of all its products if RatingCount is positive.
	Rating      float64
	RatingCount int
	// Commission, a percentage, makes its variants paid placements.
	Commission float64
	// Rate is how many calls a second each tool takes from one client. A signed
	// caller gets half, and anonymous ones share a quarter. Zero means any number.
	Rate int
}

// A MarketClient is an application that is registered with the marketplace.
type MarketClient struct {
	ID, Secret string
	// Orders lets its tokens read orders, and Complete lets them complete checkouts.
	Orders, Complete bool
}

func (cfg MarketplaceConfig) internal() (market.Config, error) {
	out := market.Config{
		SavedCatalogs: maps.Clone(cfg.SavedCatalogs), TokenLifetime: cmp.Or(cfg.TokenLifetime, time.Hour), ExpiresIn: cfg.ExpiresIn,
		OrderDelay: cmp.Or(cfg.OrderDelay, 10*time.Second), CatalogRate: cmp.Or(cfg.CatalogRate, 5), WrapCarts: cfg.WrapCarts, BareIDs: cfg.BareCheckoutIDs,
	}
	if cfg.Listener != nil {
		out.URL = "http://" + cfg.Listener.Addr().String()
	}
	if cfg.Clients == nil {
		cfg.Clients = []MarketClient{{ClientID, ClientSecret, true, true}, {GeneralClientID, ClientSecret, true, false}}
	}
	for _, c := range cfg.Clients {
		out.Clients = append(out.Clients, market.Client(c))
	}
	if cfg.Shops == nil {
		cfg.Shops = defaultShops()
	}
	for _, s := range cfg.Shops {
		items, err := itemsOf(s.Listings)
		if err != nil {
			return out, fmt.Errorf("shop %q: %w", s.Handle, err)
		}
		out.Shops = append(out.Shops, market.Shop{
			Handle: s.Handle, Name: cmp.Or(s.Name, s.Handle), Domain: s.Domain, Currency: cmp.Or(s.Currency, "USD"), Country: cmp.Or(s.Country, "US"),
			ShipsTo: slices.Clone(s.ShipsTo), Items: items, HandOffOnly: s.HandOffOnly, Secondhand: s.Secondhand,
			Rating: s.Rating, RatingCount: s.RatingCount, Commission: s.Commission, Rate: s.Rate,
		})
	}
	return out, nil
}

func defaultShops() []MarketShop {
	const plenty = 1_000_000
	listing := func(id, title, description string, price int64, color string) Listing {
		return Listing{Product: Product{ID: id, Title: title, Description: description, Price: price, Stock: plenty}, Picture: Picture{Color: color}}
	}
	cup := listing("cup", "Glazed cup", "A tea cup without a handle.", 900, "#3d5a98")
	cup.Options, cup.Variants = []string{"Color", "Size"}, []Variant{
		{ID: "cup_blue_small", Labels: []string{"Blue", "Small"}, Stock: plenty},
		{ID: "cup_blue_large", Labels: []string{"Blue", "Large"}, Price: 1100},
		{ID: "cup_red_small", Labels: []string{"Red", "Small"}, Price: 950, Stock: plenty, Picture: Picture{Color: "#b5533c"}},
	}
	guide := listing("guide", "Brewing guide (e-book)", "How to make tea well.", 500, "#7b4b78")
	guide.Digital = true
	caddy := listing("caddy", "Antique tea caddy", "Painted tin, and only three are left.", 9000, "#7b4b78")
	caddy.Stock = 3
	return []MarketShop{{
		Handle: "leaf-and-kettle", Name: "Leaf & Kettle", Domain: "leafandkettle.example", Rating: 4.7, RatingCount: 312,
		Listings: []Listing{
			listing("teapot", "Ceramic teapot", "Brews tea for four.", 3500, "#2f6f73"),
			listing("mug", "Enamel mug", "A 350 ml mug for tea or coffee.", 1200, "#b5533c"),
			listing("sencha", "Loose sencha", "Green tea, 100 g.", 800, "#6a8a3f"),
			cup, guide,
		},
	}, {
		Handle: "north-pottery", Name: "North Pottery", Domain: "northpottery.example", Rating: 4.2, RatingCount: 48, Commission: 5,
		Listings: []Listing{
			listing("teapot", "Ceramic teapot", "Brews tea for four.", 3900, "#2f6f73"),
			listing("bowl", "Tea bowl", "Wide enough for a whisk.", 2400, "#3d5a98"),
			listing("vase", "Stoneware vase", "Holds one branch.", 5200, "#c08a2d"),
		},
	}, {
		Handle: "old-caddy", Name: "The Old Caddy", Currency: "GBP", Country: "GB", ShipsTo: []string{"GB", "US"}, Secondhand: true, HandOffOnly: true,
		Listings: []Listing{caddy, listing("samovar", "Brass samovar", "Keeps tea hot all day.", 18000, "#c08a2d")},
	}}
}
