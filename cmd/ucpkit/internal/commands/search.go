package commands

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/display"
)

func (a *app) searchCommand() *cobra.Command {
	var req catalog.SearchRequest
	var ids []string
	var least, most string
	c := &cobra.Command{
		Use:   "search BUSINESS [WORD...]",
		Short: "Find products, and the ids to buy them by",
		Example: `  ucpkit search shop.example green tea --country US --max-price 20USD
  ucpkit search shop.example --id product_cup`,
	}
	f := c.Flags()
	f.StringArrayVar(&ids, "id", nil, "look up the product or variant with this `ID`, and do not search")
	f.StringArrayVar(&req.Filters.Categories, "category", nil, "only the category of this `NAME`")
	f.StringVar(&least, "min-price", "", "nothing below this `AMOUNT`, such as 5USD")
	f.StringVar(&most, "max-price", "", "nothing above this `AMOUNT`")
	f.IntVar(&req.Page.Limit, "limit", 0, "the number of products to ask for")
	f.StringVar(&req.Page.Cursor, "cursor", "", "go on from an earlier page")
	for _, name := range []string{"category", "min-price", "max-price", "limit", "cursor"} {
		c.MarkFlagsMutuallyExclusive("id", name)
	}
	return a.command(a.calling(c, a.contextFlags, a.choiceFlags), 1, -1, func(ctx context.Context, args []string) (err error) {
		if err := checkBusiness(args[0]); err != nil {
			return err
		}
		req.Query = strings.Join(args[1:], " ")
		if req.Filters.Price.Min, err = a.priceBound("--min-price", least); err != nil {
			return err
		}
		if req.Filters.Price.Max, err = a.priceBound("--max-price", most); err != nil {
			return err
		}
		switch searching := req.Query+least+most != "" || req.Filters.Categories != nil; {
		case searching == (ids != nil):
			return exit.BadInput("give words or filters to search by, or else --id")
		case req.Page.Limit < 0:
			return exit.BadInput("--limit is negative")
		}
		conn, err := a.connect(ctx, a.begin(args[0]))
		if err != nil {
			return err
		}
		var result *catalog.Result
		if client := catalog.NewClient(conn.shop, conn.opts...); ids != nil {
			result, err = client.Lookup(ctx, catalog.LookupRequest{IDs: ids})
		} else {
			result, err = client.Search(ctx, req)
		}
		if err != nil {
			return err
		}
		a.warn(result.Response)
		a.show(result, func(p *output.Printer) { printProducts(p, result) })
		return nil
	})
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

func printProducts(p *output.Printer, result *catalog.Result) {
	p.Line("%s", output.Count(len(result.Products), "product"))
	view := output.NewView(result, result.Messages, "")
	if len(result.Products) == 0 {
		output.PrintRest(p, view)
		return
	}
	var t output.Table
	t.Add(nil, "ITEM", "TITLE", "PRICE", "")
	for i, product := range result.Products {
		notes := view.Notes.Take(display.Product(i))
		// A product's messages are about all its variants, so they head the list.
		if notes != nil && len(product.Variants) > 1 {
			t.Add(notes, "", product.Title, "", "")
			notes = nil
		}
		name := output.Short(product.Title)
		for j, v := range product.Variants {
			title, price, note := v.Title, v.Price.String(), ""
			if !strings.Contains(title, name) {
				title = display.Join(", ", name, title)
			}
			if u := v.QuantityUnit; u != nil {
				price, note = price+" per "+u.DisplayText, "a quantity of 1 is "+u.Text(1)
			}
			if !v.Available() {
				note = "unavailable"
			}
			t.Add(slices.Concat(notes, view.Notes.Take(display.Product(i).Variant(j))), v.ID, title, price, note)
		}
		if len(product.Variants) == 0 {
			t.Add(notes, "", product.Title, "", "for its variants: --id "+output.Quote(product.ID))
		}
	}
	t.Print(p)
	output.PrintRows(p, "Memberships", view.Memberships(result.Loyalty))
	output.PrintRest(p, view)
	if page := result.Pagination; page.HasNextPage && page.Cursor != "" {
		p.Lines("", "", "There are more: --cursor "+output.Quote(page.Cursor))
	}
}
