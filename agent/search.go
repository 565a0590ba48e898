package agent

import (
	"context"
	"errors"
	"strings"
	"sync"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

const pageSize = 8

type searchArguments struct {
	Query    string `json:"query"`
	MaxPrice string `json:"max_price"`
	Shop     string `json:"shop"`
	Page     string `json:"page"`
}

// A source is a business that is searched, and its answer.
type source struct {
	shop      *negotiate.Business
	isCatalog bool
	result    *catalog.Result
	err       error
}

func (s *session) searchProducts(ctx context.Context, a searchArguments) error {
	req := catalog.SearchRequest{Query: a.Query}
	if a.MaxPrice != "" {
		amount, currency, _ := strings.Cut(strings.TrimSpace(a.MaxPrice), " ")
		limit, err := ucp.ParseMoney(amount, currency)
		if err != nil || limit.Amount <= 0 {
			return toolErrorf(`max_price must be a positive amount and a currency, such as "25.00 USD"`)
		}
		req.Filters.Price.Max, req.Context = limit.Amount, &ucp.Context{Currency: limit.Currency}
	}
	sources, cursor, err := s.sources(ctx, a)
	if err != nil {
		return err
	}
	req.Page = ucp.PageRequest{Cursor: cursor, Limit: min(pageSize, max(3, maxEntries/len(sources)))}
	s.searchAll(ctx, sources, req)
	if errors.Is(ctx.Err(), context.Canceled) { // so no shop is to blame for its silence
		return ctx.Err()
	}

	found := &Found{}
	var hits []hit
	for _, from := range sources {
		if from.err != nil {
			found.Unanswered = append(found.Unanswered, from.shop.Origin())
			continue
		}
		hits = append(hits, s.hitsOf(ctx, from, display.Product)...)
	}
	if len(found.Unanswered) == len(sources) {
		s.r.origin = sources[0].shop.Origin()
		return sources[0].err
	}
	if s.cfg.many() {
		rank(hits, a.Query)
	}
	s.r.result.Found = found
	return s.show(ctx, func() {
		if found.Listings = s.r.listings(hits); len(hits) == 0 {
			s.r.linef("Nothing matches. Try fewer or other words.")
		}
		s.r.searchResults(sources, hits)
	})
}

// sources returns whom a search asks: the business of its page, the one that it
// names, or all.
func (s *session) sources(ctx context.Context, a searchArguments) (all []*source, cursor string, err error) {
	var shop *negotiate.Business
	switch c := s.cfg.Catalog; {
	case a.Page != "":
		var page handle
		if page, err = s.Handles.named(kindPage, a.Page); err != nil {
			return nil, "", err
		}
		if cursor = page.ID; c != nil && page.Shop.Origin == c.Business.Origin() {
			return []*source{{shop: c.Business, isCatalog: true}}, cursor, nil
		}
		shop, err = s.reach(ctx, page.Shop)
	case a.Shop != "":
		shop, err = s.shopNamed(ctx, a.Shop)
	default:
		for _, shop := range s.cfg.shops() {
			if shop.Supports(ucp.CapabilityCatalogSearch) {
				all = append(all, &source{shop: shop})
			}
		}
		if c != nil {
			all = append(all, &source{shop: c.Business, isCatalog: true})
		}
		if all == nil {
			err = toolErrorf("no shop can be searched any longer")
		}
		return all, "", err
	}
	return []*source{{shop: shop}}, cursor, err
}

func (s *session) searchAll(ctx context.Context, sources []*source, req catalog.SearchRequest) {
	if len(sources) > 1 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.cfg.SearchTimeout)
		defer cancel()
	}
	var searches sync.WaitGroup
	for _, from := range sources {
		client := catalog.NewClient(from.shop, s.cfg.options(from.shop.Origin())...)
		searches.Go(func() { from.result, from.err = client.Search(ctx, req) })
	}
	searches.Wait()
}

func (r *reply) searchResults(sources []*source, hits []hit) {
	views := map[*source]*sourceView{}
	for _, from := range sources {
		if from.err == nil {
			views[from] = r.sourceView(from, from.result, hits)
		}
	}
	for _, h := range hits {
		if v := views[h.from]; v.admits(h) {
			r.origin = h.from.shop.Origin()
			title := r.quote(h.product.Title, shortText)
			r.linef("%s", display.Join(", ", title, "product "+r.handles.item(h.product.ID), r.seller(h)))
			r.warnings(v.about(h), []string{title})
			r.variants(v.Notes, h, 3)
		}
	}
	for _, from := range sources {
		r.origin = from.shop.Origin()
		name := "the catalog"
		if r.many && !from.isCatalog {
			name = r.handles.of(kindShop, r.origin)
		}
		if from.err != nil {
			r.linef("There was no answer from %s, so its products are missing.", name)
			continue
		}
		r.searchFooter(views[from], from, name)
	}
}

// searchFooter shows what a source says beside its products.
func (r *reply) searchFooter(v *sourceView, from *source, name string) {
	start := len(r.lines)
	r.more(v.left)
	r.benefits(v.View, nil, from.result.Loyalty)
	r.warnings(v.Notes.Rest(), nil)
	if p := from.result.Pagination; p.HasNextPage && p.Cursor != "" {
		r.linef("More with page %s.", r.handles.at(routeOf(from.shop), kindPage, p.Cursor))
	}
	if r.many && len(r.lines) > start {
		r.lines = append(r.lines[:start:start], append([]string{"From " + name + ":"}, r.lines[start:]...)...)
	}
}
