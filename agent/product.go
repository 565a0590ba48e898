package agent

import (
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/ucp"
)

type productArguments struct {
	ID      string              `json:"id"`
	Shop    string              `json:"shop"`
	Options []catalog.Selection `json:"options"`
}

func (s *session) getProduct(ctx context.Context, a productArguments) error {
	from, detail, err := s.lookUp(ctx, a)
	if err != nil {
		return err
	}
	from.result = &catalog.Result{Products: []catalog.Product{detail.Product}, Messages: detail.Messages}
	hits := s.hitsOf(ctx, from, func(int) display.Part { return display.OnlyProduct })
	if len(hits) == 0 {
		return toolErrorf("no shop that is available to this buyer sells that product. Choose another")
	}
	rank(hits, "")
	s.r.result.Found = &Found{}
	return s.show(ctx, func() {
		s.r.result.Found.Listings = s.r.listings(hits)
		s.r.product(from, detail, hits, a.Options)
	})
}

// lookUp asks the catalog about its sellers' products, since the ids of its
// results are its own.
func (s *session) lookUp(ctx context.Context, a productArguments) (*source, *catalog.Detail, error) {
	read := func(from *source) (*source, *catalog.Detail, error) {
		s.r.origin = from.shop.Origin()
		req := catalog.ProductRequest{ID: s.Handles.itemID(a.ID), Selected: a.Options}
		detail, err := catalog.NewClient(from.shop, s.cfg.options(s.r.origin)...).Product(ctx, req)
		return from, detail, err
	}
	named, _ := s.Handles.named(kindShop, a.Shop) // shopNamed reports a wrong one
	if c := s.cfg.Catalog; c != nil && (a.Shop == "" || named.ID != "") {
		isListed := s.listed(named.ID) != nil
		if isListed { // the product may have come from either
			if from, detail, err := read(&source{shop: s.listed(named.ID)}); !errors.Is(err, ucp.ErrNotFound) {
				return from, detail, err
			}
		}
		if from, detail, err := read(&source{shop: c.Business, isCatalog: true}); isListed || a.Shop == "" || !errors.Is(err, ucp.ErrNotFound) {
			return from, detail, err
		}
	}
	shop, err := s.shopNamed(ctx, a.Shop)
	if err != nil {
		return nil, nil, err
	}
	return read(&source{shop: shop})
}

func (r *reply) product(from *source, detail *catalog.Detail, hits []hit, asked []catalog.Selection) {
	p := detail.Product
	v, title := r.sourceView(from, detail, hits), r.quote(p.Title, shortText)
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
	each(r, detail.Relaxed(asked), func(s catalog.Selection) {
		r.linef("No variant has %s with the other choices.", r.echo(s.Name+": "+s.Label))
	})
	for _, h := range hits {
		if !v.admits(h) {
			continue
		}
		if r.many {
			r.linef("Sold %s:", r.seller(h))
		}
		r.variants(v.Notes, h, maxEntries)
	}
	r.more(v.left)
	r.benefits(v.View, nil, detail.Loyalty)
	r.warnings(v.Notes.Rest(), nil)
}

func (r *reply) variants(notes *display.Notes, h hit, most int) {
	p := h.product
	productTitle := r.quote(p.Title, shortText)
	discloses := func(n int) bool { return notes.Discloses(h.part.Variant(h.variants[n])) }
	left := eachPart(h.variants, most, discloses, func(_, i int) {
		v, title := p.Variants[i], ""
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
		r.warnings(notes.Take(h.part.Variant(i)), []string{productTitle, title})
	})
	if left > 0 {
		r.linef("(and %d more variants; get_product with options narrows them)", left)
	}
}
