package commands

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/shopify"
)

// toServe returns the businesses that mcp's arguments name.
func (a *app) toServe(c *cobra.Command, global bool, args []string) ([]string, error) {
	first, rest, err := businessOrCatalog(c, global, args)
	if err != nil {
		return nil, err
	}
	businesses := append([]string{first}, rest...)
	apiKey, badKey := a.secret("UCPKIT_API_KEY")
	token, badToken := a.secret("UCPKIT_BEARER_TOKEN")
	switch several := len(rest) > 0; {
	case several && slices.ContainsFunc(businesses, isGlobalCatalog):
		return nil, exit.BadInput("serve Shopify's catalog alone: give --shopify, and no BUSINESS")
	case (several || isGlobalCatalog(first)) && apiKey+token != "":
		return nil, exit.BadInput("UCPKIT_API_KEY and UCPKIT_BEARER_TOKEN would go to every shop; unset them, or serve one")
	case slices.ContainsFunc(rest, func(b string) bool { return onThisMachine(b) != onThisMachine(first) }):
		return nil, exit.BadInput("businesses on this machine cannot be served together with others")
	}
	for _, business := range rest {
		if err := checkBusiness(business); err != nil {
			return nil, err
		}
	}
	return businesses, cmp.Or(badKey, badToken)
}

// servedShops are those that the tools have reached. A checkout is saved with
// its own shop's settings.
type servedShops struct {
	settings saved.ConnectionSettings

	mu       sync.Mutex
	byOrigin map[string]*negotiate.Business
}

func (s *servedShops) add(shop *negotiate.Business) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.byOrigin[shop.Origin()] = shop
}

func (s *servedShops) at(origin string) (*negotiate.Business, *saved.ConnectionSettings) {
	s.mu.Lock()
	defer s.mu.Unlock()
	shop, d := s.byOrigin[origin], s.settings
	if shop == nil {
		return nil, nil
	}
	d.Business, d.Release, d.Transport = shop.Origin(), shop.Version(), shop.Transport()
	if d.Trial {
		d.ProfileURL = shop.PlatformProfileURL()
	}
	return shop, &d
}

// connectShops puts the businesses, or Shopify's catalog, in cfg. It fails only
// if none can be reached.
func (a *app) connectShops(ctx context.Context, businesses []string, cfg *agent.Config) (*servedShops, error) {
	d := a.begin(businesses[0])
	conn, err := a.prepare(ctx, d)
	if err != nil {
		return nil, err
	}
	cfg.CallOptions = conn.opts
	shops := &servedShops{settings: *d, byOrigin: map[string]*negotiate.Business{}}
	if isGlobalCatalog(d.Business) {
		cfg.Catalog, err = shops.catalog(ctx, conn.client)
		return shops, err
	}
	for _, business := range businesses {
		shop, err := a.discover(ctx, conn.client, a.begin(business))
		switch {
		case err != nil && len(businesses) == 1:
			return nil, err
		case err != nil:
			a.log.Line("Leaving out %s: %v", business, err)
		case shops.byOrigin[shop.Origin()] == nil:
			shops.add(shop)
			cfg.Businesses = append(cfg.Businesses, shop)
		}
	}
	if cfg.Businesses == nil {
		return nil, errors.New("no business could be reached")
	}
	return shops, nil
}

func (s *servedShops) catalog(ctx context.Context, client *shopify.Client) (*agent.Catalog, error) {
	global, err := client.ConnectCatalog(ctx)
	if err != nil {
		return nil, err
	}
	return &agent.Catalog{
		Business: global,
		Seller: func(v catalog.Variant) agent.Seller {
			offer := shopify.OfferOf(v)
			return agent.Seller{Business: offer.Seller.Domain, Name: offer.Seller.Name, Paid: offer.Paid}
		},
		Connect: func(ctx context.Context, business string, opts ...negotiate.ConnectOption) (*negotiate.Business, error) {
			shop, err := client.Connect(ctx, business, opts...)
			if err == nil {
				s.add(shop)
			}
			return shop, err
		},
	}, nil
}

func describeShops(cfg agent.Config) string {
	if cfg.Catalog != nil {
		return "the sellers of Shopify's catalog"
	}
	var names []string
	for _, shop := range cfg.Businesses {
		names = append(names, shop.String())
	}
	return strings.Join(names, ", ")
}
