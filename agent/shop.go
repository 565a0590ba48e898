package agent

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A route is how a business was reached, so that a checkout ends as it began.
type route struct {
	Origin    string        `json:"origin"`
	Version   ucp.Version   `json:"version,omitzero"`
	Transport ucp.Transport `json:"transport,omitzero"`
}

func routeOf(shop *negotiate.Business) route {
	return route{shop.Origin(), shop.Version(), shop.Transport()}
}

func (r route) options() []negotiate.ConnectOption {
	return []negotiate.ConnectOption{negotiate.WithVersion(r.Version), negotiate.WithTransport(r.Transport)}
}

// listed returns the application's own business of that origin, or nil.
func (ts *Toolset) listed(origin string) *negotiate.Business {
	for _, shop := range ts.cfg.shops() {
		if shop.Origin() == origin {
			return shop
		}
	}
	return nil
}

// connect reaches a business that has been allowed.
func (ts *Toolset) connect(ctx context.Context, origin string, opts ...negotiate.ConnectOption) (*negotiate.Business, error) {
	if shop := ts.listed(origin); shop != nil {
		return shop, nil
	}
	connect := ts.vault.Connect
	if c := ts.cfg.Catalog; c != nil && c.Connect != nil {
		connect = c.Connect
	}
	shop, err := connect(ctx, origin, opts...)
	if err == nil && shop == nil {
		return nil, errors.New("agent: Connect returned no business")
	}
	return shop, err
}

func (ts *Toolset) allows(ctx context.Context, origin string) bool {
	c := ts.cfg.Catalog
	return ts.listed(origin) != nil || c != nil && (c.Allow == nil || c.Allow(ctx, origin))
}

// sellerOrigin returns "" for a seller that the platform could not connect to.
func (ts *Toolset) sellerOrigin(seller Seller) string {
	business := strings.TrimSpace(seller.Business)
	if !strings.Contains(business, "://") {
		business = "https://" + business
	}
	origin, _ := peer.Of(ts.cfg.Catalog.Business).Platform.Origin(business)
	u, err := url.Parse(origin)
	if err != nil {
		return ""
	}
	hasOddPort := strings.HasSuffix(u.Host, ":") || strings.HasPrefix(u.Port(), "0")
	if hasOddPort || strings.HasSuffix(u.Hostname(), ".") { // Allow must see one spelling of each host
		return ""
	}
	return origin
}

// anyShopSupports counts on a catalog to have a seller for everything.
func (ts *Toolset) anyShopSupports(capabilities ...string) bool {
	return ts.cfg.Catalog != nil || slices.ContainsFunc(ts.cfg.shops(), func(shop *negotiate.Business) bool {
		return !slices.ContainsFunc(capabilities, func(name string) bool { return !shop.Supports(name) })
	})
}

var errRefusedShop = toolErrorf("that shop is not available to this buyer. Choose another")

// reach returns the business of a handle, if the application still allows it.
// What the reply shows from then on is that business's.
func (s *session) reach(ctx context.Context, to route) (*negotiate.Business, error) {
	shop := s.sellers[to]
	if shop == nil {
		if !s.allows(ctx, to.Origin) {
			return nil, errRefusedShop
		}
		var err error
		if shop, err = s.connect(ctx, to.Origin, to.options()...); err != nil {
			return nil, err
		}
		s.sellers[to] = shop
	}
	s.r.origin = shop.Origin()
	return shop, nil
}

// shopNamed returns the business that a model means. Only a handle can name one.
func (s *session) shopNamed(ctx context.Context, name string) (*negotiate.Business, error) {
	if !s.cfg.many() {
		return s.reach(ctx, route{Origin: s.cfg.shops()[0].Origin()})
	}
	if name == "" {
		return nil, toolErrorf("say which shop, by the handle that a search or list_shops gave")
	}
	h, err := s.Handles.named(kindShop, name)
	if err != nil {
		return nil, err
	}
	return s.reach(ctx, route{Origin: h.ID})
}

// sameShop returns a toolError if a model names one shop and another's cart.
func (s *session) sameShop(name string, cart handle) error {
	if h, _ := s.Handles.named(kindShop, name); name != "" && h.ID != cart.Shop.Origin {
		return toolErrorf("%s is at another shop than %.60q, and each shop needs a cart of its own", cart.Name, name)
	}
	return nil
}

func (s *session) listShops(ctx context.Context, _ struct{}) error {
	return s.show(ctx, func() {
		for _, shop := range s.cfg.shops() {
			note := ""
			if !shop.Supports(ucp.CapabilityCatalogSearch) {
				note = "(cannot be searched)"
			}
			s.r.linef("%s %s", s.r.shop(shop.Origin(), ""), note)
		}
		if s.cfg.Catalog != nil {
			s.r.linef("search_products finds more shops, through a catalog.")
		}
	})
}
