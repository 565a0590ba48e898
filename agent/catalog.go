package agent

import (
	"cmp"
	"context"
	"strings"

	"github.com/ucpkit/ucpkit/catalog"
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
		r.warnings(result.Messages, nil)
	}
	i := 0
	each(r, result.Products, func(p catalog.Product) {
		r.linef("%s, product %s", r.quote(p.Title, shortText), r.handles.item(p.ID))
		r.variants(p, 3)
		r.warnings(result.MessagesFor(i), nil)
		i++
	})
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
	r.linef("%s: %s", r.quote(p.Title, shortText), r.quote(cmp.Or(p.Description.Plain, p.Description.Markdown, p.Description.HTML), longText))
	each(r, p.Options, func(o catalog.Option) {
		var labels []string
		for _, v := range o.Values {
			labels = append(labels, v.Label)
		}
		r.linef("Option %s: %s", r.quote(o.Name, 40), r.quote(strings.Join(labels, ", "), longText))
	})
	each(r, detail.Relaxed(a.Options), func(s catalog.Selection) {
		r.linef("No variant has %s with the other choices.", r.quote(s.Name+": "+s.Label, shortText))
	})
	r.variants(p, maxEntries)
	r.warnings(detail.Messages, nil)
	return nil
}

func (r *reply) variants(p catalog.Product, most int) {
	for _, v := range p.Variants[:min(len(p.Variants), most)] {
		parts := []string{"- id " + r.handles.item(v.ID)}
		if v.Title != p.Title && v.Title != "" {
			parts = append(parts, r.quote(v.Title, shortText))
		}
		parts = append(parts, r.money(v.Price.Amount, v.Price.Currency))
		if u := v.QuantityUnit; u != nil && u.Unit != ucp.UnitEach {
			parts = append(parts, "priced by "+r.quote(u.DisplayText, 20)+", and a quantity of 1 is "+r.quote(u.Text(1), 40))
		}
		if !v.Available() {
			parts = append(parts, "unavailable")
		}
		r.linef("%s", strings.Join(parts, ", "))
	}
	if len(p.Variants) > most {
		r.linef("(and %d more variants; get_product with options narrows them)", len(p.Variants)-most)
	}
}
