package commands

import (
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/shopify"
)

// A globalSearch is the part of a search that only Shopify's Global Catalog takes.
type globalSearch struct {
	on                                 bool
	shipsTo                            string
	shipsFrom, conditions, shops, like []string
}

var conditions = []shopify.Condition{shopify.ConditionNew, shopify.ConditionSecondhand}

func (g *globalSearch) flags(c *cobra.Command) {
	f := c.Flags()
	f.BoolVar(&g.on, "shopify", false, "search all of Shopify's shops, and give no BUSINESS")
	f.StringVar(&g.shipsTo, "ships-to", "", "with --shopify: only what ships to the country of this `CODE`")
	f.StringArrayVar(&g.shipsFrom, "ships-from", nil, "with --shopify: only what ships from the country of this `CODE`")
	f.StringArrayVar(&g.conditions, "condition", nil, "with --shopify: only this `KIND`: new or secondhand")
	f.StringArrayVar(&g.shops, "shop", nil, "with --shopify: only the `SELLER` with this host or id")
	f.StringArrayVar(&g.like, "like", nil, "with --shopify: what resembles the product with this `ID`")
}

// filters reports whether any filter was given.
func (g *globalSearch) filters() bool {
	return g.shipsTo != "" || slices.Concat(g.shipsFrom, g.conditions, g.shops) != nil
}

func (g *globalSearch) check(global bool) error {
	if !global && (g.filters() || g.like != nil) {
		return exit.BadInput("--ships-to, --ships-from, --condition, --shop and --like need --shopify")
	}
	if g.shipsTo != "" && len(g.shipsTo) != 2 {
		return exit.BadInput("--ships-to is %q, want two letters such as US", g.shipsTo)
	}
	for _, country := range g.shipsFrom {
		if len(country) != 2 {
			return exit.BadInput("--ships-from is %q, want two letters such as US", country)
		}
	}
	_, err := choices("--condition", conditions, g.conditions...)
	return err
}

func (s *search) runGlobal(ctx context.Context, conn connection) (*catalog.Result, error) {
	g := &s.global
	filters := shopify.Filters{Categories: s.req.Filters.Categories, Price: s.req.Filters.Price}
	filters.Conditions, _ = choices("--condition", conditions, g.conditions...) // check has passed them
	if g.shipsTo != "" {
		filters.ShipsTo = &shopify.Place{Country: strings.ToUpper(g.shipsTo)}
	}
	for _, country := range g.shipsFrom {
		filters.ShipsFrom = append(filters.ShipsFrom, shopify.Place{Country: strings.ToUpper(country)})
	}
	for _, seller := range g.shops {
		id, err := sellerID(ctx, conn.client, seller)
		if err != nil {
			return nil, err
		}
		filters.Shops = append(filters.Shops, id)
	}
	if s.ids != nil {
		return conn.client.Lookup(ctx, shopify.LookupRequest{IDs: s.ids, Filters: filters}, conn.opts...)
	}
	req := shopify.SearchRequest{Query: s.req.Query, Filters: filters, Page: s.req.Page}
	for _, id := range g.like {
		req.Like = append(req.Like, shopify.Example{ID: id})
	}
	return conn.client.Search(ctx, req, conn.opts...)
}

const shopIDPrefix = "gid://shopify/Shop/"

// sellerID returns the id that the catalog filters by. Results show a seller by
// its host, and a shop's profile has its number in Shop Pay's config.
func sellerID(ctx context.Context, client *shopify.Client, seller string) (string, error) {
	if strings.HasPrefix(seller, shopIDPrefix) {
		return seller, nil
	}
	if !strings.Contains(seller, ".") {
		return "", exit.BadInput("--shop is %q, want a shop's host, or an id such as %s1", seller, shopIDPrefix)
	}
	shop, err := client.Connect(ctx, seller)
	if err != nil {
		return "", err
	}
	for _, handler := range shop.PaymentHandlers()[shopify.ShopPayName] {
		var config struct {
			ShopID string `json:"shop_id"`
		}
		if json.Unmarshal(handler.Config, &config) == nil && config.ShopID != "" {
			return shopIDPrefix + config.ShopID, nil
		}
	}
	return "", exit.BadInput("the profile of %s has no shop id; give --shop the seller.id that a search prints with --json", shop.Origin())
}

// printAfterGlobalSearch suggests commands for the first variant that can be
// bought, and that nobody has paid to put first.
func (a *app) printAfterGlobalSearch(p *output.Printer, result *catalog.Result) {
	var buyable []catalog.Variant
	for _, product := range result.Products {
		for _, v := range product.Variants {
			if v.Available() && shopify.OfferOf(v).Seller.Domain != "" {
				buyable = append(buyable, v)
			}
		}
	}
	if buyable == nil {
		return
	}
	v := buyable[max(0, slices.IndexFunc(buyable, func(v catalog.Variant) bool { return !shopify.OfferOf(v).Paid }))]
	p.Line("")
	p.Line("For details: ucpkit product --shopify %s", output.QuoteAll(append([]string{v.ID}, a.carriedFlags()...)))
	a.printCartCommand(p, shopify.OfferOf(v).Seller.Domain, v, true)
}

// printCartCommand suggests a cart with one of a variant.
func (a *app) printCartCommand(p *output.Printer, business string, v catalog.Variant, atShopify bool) {
	item := v.ID
	if id, _, err := parseItem(item); err != nil || id != item {
		item += "=1"
	}
	words := append([]string{business, item}, a.carriedFlags()...)
	if atShopify && a.shopifyClientID() != "" && a.settings.buyerIP == "" {
		words = append(words, "--buyer-ip", "ADDRESS")
	}
	p.Line("Next: ucpkit cart create %s", output.QuoteAll(words))
}

// carriedFlags are those of this command that the next one needs too.
func (a *app) carriedFlags() (words []string) {
	s := &a.settings
	if s.trialProfile {
		words = append(words, "--trial-profile")
	}
	for _, flag := range [][]string{
		{"--profile-url", s.profileURL}, {"--country", s.context.Country}, {"--currency", s.context.Currency}, {"--buyer-ip", s.buyerIP},
	} {
		if flag[1] != "" {
			words = append(words, flag...)
		}
	}
	return words
}
