package testserver

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/internal/testserver/goods"
)

const (
	capCatalogSearch = "dev.ucp.shopping.catalog.search"
	capCatalogLookup = "dev.ucp.shopping.catalog.lookup"
	catalogMaxLookup = 25
)

func init() {
	route := func(capability, name, path string, run func(*request) *reply) operation {
		return operation{capability, name, "catalog", http.MethodPost, "/catalog/" + path, false, run}
	}
	extend(extension{
		capabilities: func(_ *Server, release string) []capability {
			return capabilitiesSince(release, april,
				capability{name: capCatalogSearch, schema: "shopping/catalog_search"},
				capability{name: capCatalogLookup, schema: "shopping/catalog_lookup"})
		},
		operations: []operation{
			route(capCatalogSearch, "search_catalog", "search", searchCatalog),
			route(capCatalogLookup, "lookup_catalog", "lookup", lookupCatalog),
			route(capCatalogLookup, "get_product", "product", getCatalogProduct),
		},
	})
}

func category(p Product) string {
	if p.Digital {
		return "digital"
	}
	return "goods"
}

// listings returns the catalog, narrowed by the request's filters.
func (r *request) listings() []goods.Listing {
	categories, price := r.body.obj("filters").strs("categories"), r.body.obj("filters").obj("price")
	all := goods.Group(slices.DeleteFunc(slices.Clone(r.s.Products), func(p Product) bool {
		return len(categories) > 0 && !slices.Contains(categories, category(p)) || p.Price < price.int("min") || price.has("max") && p.Price > price.int("max")
	}))
	for i := range all {
		all[i].ID = "product_" + all[i].ID
	}
	return all
}

func searchCatalog(r *request) *reply {
	words := strings.Fields(strings.ToLower(r.body.str("query")))
	if len(words) == 0 && len(r.body.obj("filters")) == 0 {
		return invalid("a search needs a query or a filter")
	}
	found, pagination, rep := searchPage(r, slices.DeleteFunc(r.listings(), func(l goods.Listing) bool {
		text := strings.ToLower(l.Title + " " + l.Variants[0].Description)
		return slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(text, w) })
	}))
	if rep != nil {
		return rep
	}
	out := r.renderListings(found)
	out["pagination"] = pagination
	return ok(out)
}

// searchPage cuts out the page that the request asks for.
func searchPage[T any](r *request, all []T) (page []T, pagination obj, _ *reply) {
	asked, from, limit := r.body.obj("pagination"), 0, 10
	if asked.has("limit") {
		limit = int(min(asked.int("limit"), 50))
	}
	var err error
	if asked.has("cursor") {
		from, err = strconv.Atoi(strings.TrimPrefix(asked.str("cursor"), "after_"))
	}
	if err != nil || from < 0 || from > len(all) || limit < 1 {
		return nil, nil, invalid("the cursor or the limit is not valid")
	}
	to := min(from+limit, len(all))
	if pagination = (obj{"has_next_page": to < len(all), "total_count": len(all)}); to < len(all) {
		pagination["cursor"] = "after_" + strconv.Itoa(to)
	}
	return all[from:to], pagination, nil
}

func lookupCatalog(r *request) *reply {
	ids := r.body.strs("ids")
	if len(ids) == 0 {
		return invalid("ids is missing")
	} else if len(ids) > catalogMaxLookup {
		return refuse(http.StatusBadRequest, "request_too_large", "at most %d ids can be looked up at once", catalogMaxLookup)
	}
	var found []goods.Listing
	inputs := map[string][]obj{}
	for _, l := range r.listings() {
		for i, v := range l.Variants {
			if slices.Contains(ids, v.ID) {
				inputs[v.ID] = append(inputs[v.ID], obj{"id": v.ID, "match": "exact"})
			}
			if i == 0 && slices.Contains(ids, l.ID) {
				inputs[v.ID] = append(inputs[v.ID], obj{"id": l.ID, "match": "featured"})
			}
		}
		if l.Variants = slices.DeleteFunc(l.Variants, func(v Product) bool { return inputs[v.ID] == nil }); len(l.Variants) > 0 {
			found = append(found, l)
		}
	}
	out := r.renderListings(found)
	for _, p := range out["products"].([]obj) {
		for _, v := range p["variants"].([]obj) {
			v["inputs"] = inputs[v.str("id")]
		}
	}
	return ok(out)
}

func getCatalogProduct(r *request) *reply {
	id := r.body.str("id")
	var asked []goods.Selection
	for _, s := range r.body.objs("selected") {
		asked = append(asked, goods.Selection{Name: s.str("name"), Label: s.str("label")})
	}
	for _, l := range r.listings() {
		selected := l.Relax(asked, r.body.strs("preferences"))
		if i := slices.IndexFunc(l.Variants, func(v Product) bool { return v.ID == id }); i >= 0 {
			selected = l.Variants[i].Options
		} else if l.ID != id {
			continue
		}
		product := r.renderListing(goods.Listing{ID: l.ID, Title: l.Title, Variants: l.Matching(selected)})
		if selected != nil {
			product["selected"], product["options"] = selected, l.Options(selected)
		}
		out := r.catalogReply([]goods.Listing{l}, func(int) string { return "$.product" })
		out["product"] = product
		return ok(out)
	}
	return fail("not_found", "there is no product %q", id)
}

func (r *request) renderListings(found []goods.Listing) obj {
	out, products := r.catalogReply(found, func(i int) string { return fmt.Sprintf("$.products[%d]", i) }), []obj{}
	for _, l := range found {
		products = append(products, r.renderListing(l))
	}
	out["products"] = products
	return out
}

// catalogReply is a reply without its products.
func (r *request) catalogReply(found []goods.Listing, path func(int) string) obj {
	out, messages := obj{"ucp": r.meta(r.op.capability)}, []obj{}
	for i, l := range found {
		if text := l.Variants[0].Disclosure; text != "" {
			m := warning("allergens", path(i), text)
			m["presentation"] = "disclosure"
			messages = append(messages, m)
		}
	}
	if len(messages) > 0 {
		out["messages"] = messages
	}
	renderLoyalty(r, &session{context: r.body.obj("context")}, &quote{}, out)
	return out
}

func (r *request) renderListing(l goods.Listing) obj {
	money := func(amount int64) obj { return obj{"amount": amount, "currency": r.s.Currency} }
	member, _ := r.membership(&session{context: r.body.obj("context")})
	var variants []obj
	var prices []int64
	for _, p := range l.Variants {
		v, price := obj{"id": p.ID, "title": p.Title, "description": obj{"plain": p.Description}, "availability": obj{"available": p.Stock > 0}}, p.Price
		if member {
			v["list_price"], price = money(price), price-price*memberPercent/100
		}
		if p.ByWeight && r.release >= august {
			v["quantity_unit"] = obj{"unit": "KGM", "scale": 2, "display_text": "kg"}
		}
		if p.Options != nil {
			v["options"] = p.Options
		}
		if p.Picture.Shape != "" {
			v["media"] = p.Media(r.s.url)
		}
		v["price"] = money(price)
		variants, prices = append(variants, v), append(prices, price)
	}
	out := obj{
		"id": l.ID, "title": l.Title, "description": obj{"plain": l.Variants[0].Description}, "variants": variants,
		"categories":  []obj{{"value": category(l.Variants[0])}},
		"price_range": obj{"min": money(slices.Min(prices)), "max": money(slices.Max(prices))},
	}
	if options := l.Options(nil); options != nil {
		out["options"] = options
	}
	if variants[0].has("media") {
		out["media"] = variants[0]["media"]
	}
	return out
}
