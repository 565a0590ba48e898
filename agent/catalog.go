package agent

import (
	"context"
	"strings"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/ucp"
)

const pageSize = 8

type searchArguments struct {
	Query    string `json:"query"`
	MaxPrice string `json:"max_price"`
	Page     string `json:"page"`
}

func (ts *Toolset) searchProducts(ctx context.Context, r *reply, a searchArguments) (err error) {
	req := catalog.SearchRequest{Query: a.Query, Page: ucp.PageRequest{Limit: pageSize}}
	if a.MaxPrice != "" {
		amount, currency, _ := strings.Cut(strings.TrimSpace(a.MaxPrice), " ")
		limit, err := ucp.ParseMoney(amount, currency)
		if err != nil || limit.Amount <= 0 {
			return toolErrorf(`max_price must be a positive amount and a currency, such as "25.00 USD"`)
		}
		req.Filters.Price.Max, req.Context = limit.Amount, &ucp.Context{Currency: limit.Currency}
	}
	if a.Page != "" {
		if req.Page.Cursor, err = ts.handles.id(kindPage, a.Page); err != nil {
			return err
		}
	}
	result, err := catalog.NewClient(ts.cfg.Business, ts.cfg.CallOptions...).Search(ctx, req)
	if err != nil {
		return err
	}
	if len(result.Products) == 0 {
		r.linef("Nothing matches. Try fewer or other words.")
	}
	v := r.view(result, result.Messages, "")
	discloses := func(i int) bool {
		found := v.Notes.Discloses(display.Product(i))
		for j := range result.Products[i].Variants {
			found = found || v.Notes.Discloses(display.Product(i).Variant(j))
		}
		return found
	}
	r.more(eachPart(result.Products, maxEntries, discloses, func(i int, p catalog.Product) {
		title := r.quote(p.Title, shortText)
		r.linef("%s, product %s", title, r.handles.item(p.ID))
		r.warnings(v.Notes.Take(display.Product(i)), []string{title})
		r.variants(v.Notes, display.Product(i), p, 3)
	}))
	r.benefits(v, nil, result.Loyalty)
	r.warnings(v.Notes.Rest(), nil)
	if p := result.Pagination; p.HasNextPage && p.Cursor != "" {
		r.linef("More with page %s.", ts.handles.of(kindPage, p.Cursor))
	}
	return nil
}

type productArguments struct {
	ID      string              `json:"id"`
	Options []catalog.Selection `json:"options"`
}

func (ts *Toolset) getProduct(ctx context.Context, r *reply, a productArguments) error {
	req := catalog.ProductRequest{ID: ts.handles.itemID(a.ID), Selected: a.Options}
	detail, err := catalog.NewClient(ts.cfg.Business, ts.cfg.CallOptions...).Product(ctx, req)
	if err != nil {
		return err
	}
	p := detail.Product
	v, title := r.view(detail, detail.Messages, ""), r.quote(p.Title, shortText)
	r.linef("%s", display.Join(": ", title, r.quote(display.Description(p.Description), longText)))
	r.warnings(v.Notes.Take(display.OnlyProduct), []string{title})
	each(r, p.Options, func(o catalog.Option) {
		var labels []string
		for _, value := range o.Values[:min(len(o.Values), maxEntries)] {
			labels = append(labels, r.quote(value.Label, 60))
		}
		r.linef("Option %s: %s", r.quote(o.Name, 40), display.Join(", ", labels...))
		r.more(len(o.Values) - maxEntries)
	})
	each(r, detail.Relaxed(a.Options), func(s catalog.Selection) {
		r.linef("No variant has %s with the other choices.", r.echo(s.Name+": "+s.Label))
	})
	r.variants(v.Notes, display.OnlyProduct, p, maxEntries)
	r.benefits(v, nil, detail.Loyalty)
	r.warnings(v.Notes.Rest(), nil)
	return nil
}

func (r *reply) variants(notes *display.Notes, product display.Part, p catalog.Product, most int) {
	productTitle := r.quote(p.Title, shortText)
	discloses := func(i int) bool { return notes.Discloses(product.Variant(i)) }
	left := eachPart(p.Variants, most, discloses, func(i int, v catalog.Variant) {
		title := ""
		if v.Title != p.Title {
			title = r.quote(v.Title, shortText)
		}
		parts := []string{"- id " + r.handles.item(v.ID), title, r.money(v.Price.Amount, v.Price.Currency)}
		if u := v.QuantityUnit; u != nil && u.Unit != ucp.UnitEach {
			parts = append(parts, "priced by "+r.quote(u.DisplayText, 20)+", and a quantity of 1 is "+r.measure(u.Text(1)))
		}
		if !v.Available() {
			parts = append(parts, "unavailable")
		}
		r.linef("%s", display.Join(", ", parts...))
		r.warnings(notes.Take(product.Variant(i)), []string{productTitle, title})
	})
	if left > 0 {
		r.linef("(and %d more variants; get_product with options narrows them)", left)
	}
}
