package commands

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/shopify"
)

// A search is what the flags and words of "search" ask for.
type search struct {
	req         catalog.SearchRequest
	ids         []string
	least, most string
	global      globalSearch
}

func (a *app) searchCommand() *cobra.Command {
	var s search
	c := &cobra.Command{
		Use:   "search {BUSINESS[,BUSINESS...] | --shopify} [WORD...]",
		Short: "Find products, and the ids to buy them by",
		Long: `Find products, and the ids to buy them by.

Several businesses, joined by commas, are searched at once. With --shopify, all of
Shopify's shops are, and each result names its seller.

` + trialHelp,
		Example: `  ucpkit search shop.example green tea --country US --max-price 20USD
  ucpkit search shop.example,other.example teapot
  ucpkit search --shopify tea --ships-to US --trial-profile
  ucpkit search shop.example --id product_cup`,
	}
	f := c.Flags()
	f.StringArrayVar(&s.ids, "id", nil, "look up the product or variant with this `ID`, and do not search")
	f.StringArrayVar(&s.req.Filters.Categories, "category", nil, "only the category of this `NAME`")
	f.StringVar(&s.least, "min-price", "", "nothing below this `AMOUNT`, such as 5USD")
	f.StringVar(&s.most, "max-price", "", "nothing above this `AMOUNT`")
	f.IntVar(&s.req.Page.Limit, "limit", 0, "the number of products to ask for")
	f.StringVar(&s.req.Page.Cursor, "cursor", "", "go on from an earlier page")
	s.global.flags(c)
	for _, name := range []string{"category", "min-price", "max-price", "limit", "cursor", "like"} {
		c.MarkFlagsMutuallyExclusive("id", name)
	}
	return a.command(a.calling(c, a.contextFlags, a.choiceFlags), 0, -1, func(ctx context.Context, args []string) error {
		target, words, err := businessOrCatalog(c, s.global.on, args)
		if err != nil {
			return err
		}
		businesses := strings.Split(target, ",")
		if err := a.readSearch(&s, businesses, words); err != nil {
			return err
		}
		if len(businesses) > 1 {
			return a.searchSeveral(ctx, businesses, &s)
		}
		conn, err := a.connect(ctx, a.begin(target))
		if err != nil {
			return err
		}
		result, err := s.run(ctx, conn)
		if err != nil {
			return err
		}
		a.warn(result.Response)
		a.show(result, func(p *output.Printer) {
			printProducts(p, result, isGlobalCatalog(target))
			printCursor(p, "", result)
			if isGlobalCatalog(target) {
				a.printAfterGlobalSearch(p, result)
			}
		})
		return nil
	})
}

// readSearch checks the arguments, and completes s.
func (a *app) readSearch(s *search, businesses, words []string) (err error) {
	for _, business := range businesses {
		if err := checkBusiness(business); err != nil {
			return err
		}
	}
	s.req.Query = strings.Join(words, " ")
	if s.req.Filters.Price.Min, err = a.priceBound("--min-price", s.least); err != nil {
		return err
	}
	if s.req.Filters.Price.Max, err = a.priceBound("--max-price", s.most); err != nil {
		return err
	}
	switch searching := s.req.Query+s.least+s.most != "" || s.req.Filters.Categories != nil || s.global.like != nil; {
	case searching && s.ids != nil, !searching && s.ids == nil && !s.global.filters():
		return exit.BadInput("give words or filters to search by, or else --id")
	case s.req.Page.Limit < 0:
		return exit.BadInput("--limit is negative")
	}
	return s.global.check(len(businesses) == 1 && isGlobalCatalog(businesses[0]))
}

func (s *search) run(ctx context.Context, conn connection) (*catalog.Result, error) {
	switch client := catalog.NewClient(conn.shop, conn.opts...); {
	case conn.shop.Origin() == shopify.CatalogOrigin:
		return s.runGlobal(ctx, conn)
	case s.ids != nil:
		return client.Lookup(ctx, catalog.LookupRequest{IDs: s.ids})
	default:
		return client.Search(ctx, s.req)
	}
}

// priceBound reads a filter, whose currency the protocol puts in the context.
func (a *app) priceBound(flag, text string) (int64, error) {
	if text == "" {
		return 0, nil
	}
	currency := strings.ToUpper(a.settings.context.Currency)
	bound, err := parseAmount(flag, text, currency)
	if err == nil && currency != "" && bound.Currency != currency {
		err = exit.BadInput("%s is in %s, and the search in %s", flag, bound.Currency, currency)
	}
	a.settings.context.Currency = bound.Currency
	return bound.Amount, err
}

// printProducts lists a result. sellers adds who sells each variant.
func printProducts(p *output.Printer, result *catalog.Result, sellers bool) {
	p.Line("%s", output.Count(len(result.Products), "product"))
	view := output.NewView(result, result.Messages, "")
	if len(result.Products) == 0 {
		output.PrintRest(p, view)
		return
	}
	t := newVariantTable(sellers)
	for i, product := range result.Products {
		t.addProduct(view, display.Product(i), product)
	}
	t.Print(p)
	output.PrintRows(p, "Memberships", view.Memberships(result.Loyalty))
	output.PrintRest(p, view)
}

// printCursor says how to get the next page. before is what else that takes.
func printCursor(p *output.Printer, before string, result *catalog.Result) {
	if page := result.Pagination; page.HasNextPage && page.Cursor != "" {
		p.Lines("", "", "There are more: "+before+"--cursor "+output.Quote(page.Cursor))
	}
}
