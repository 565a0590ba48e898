package testserver

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

const (
	capCatalogSearch = "dev.ucp.shopping.catalog.search"
	capCatalogLookup = "dev.ucp.shopping.catalog.lookup"
	catalogMaxLookup = 25
)

// A listing is an entry of the catalog. Its variants are what lines buy.
type listing struct {
	id, title string
	variants  []Product
}

// cupOptions holds the one listing that has several variants.
var cupOptions = map[string]map[string]string{
	"cup_blue_small": {"Color": "Blue", "Size": "Small"},
	"cup_blue_large": {"Color": "Blue", "Size": "Large"},
	"cup_red_small":  {"Color": "Red", "Size": "Small"},
}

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

func (p Product) category() string {
	if p.Digital {
		return "digital"
	}
	return "goods"
}

// listings returns the catalog, narrowed by the request's filters.
func (r *request) listings() (all []listing) {
	categories, price := r.body.obj("filters").strs("categories"), r.body.obj("filters").obj("price")
	for _, p := range r.s.Products {
		if len(categories) > 0 && !slices.Contains(categories, p.category()) || p.Price < price.int("min") || price.has("max") && p.Price > price.int("max") {
			continue
		}
		l := listing{"product_" + p.ID, p.Title, []Product{p}}
		if cupOptions[p.ID] != nil {
			l.id, l.title = "product_cup", "Glazed cup"
		}
		if i := slices.IndexFunc(all, func(earlier listing) bool { return earlier.id == l.id }); i >= 0 {
			all[i].variants = append(all[i].variants, p)
		} else {
			all = append(all, l)
		}
	}
	return all
}

func searchCatalog(r *request) *reply {
	words := strings.Fields(strings.ToLower(r.body.str("query")))
	if len(words) == 0 && len(r.body.obj("filters")) == 0 {
		return invalid("a search needs a query or a filter")
	}
	found, pagination, rep := searchPage(r, slices.DeleteFunc(r.listings(), func(l listing) bool {
		text := strings.ToLower(l.title + " " + l.variants[0].Description)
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
	var found []listing
	inputs := map[string][]obj{}
	for _, l := range r.listings() {
		for i, v := range l.variants {
			if slices.Contains(ids, v.ID) {
				inputs[v.ID] = append(inputs[v.ID], obj{"id": v.ID, "match": "exact"})
			}
			if i == 0 && slices.Contains(ids, l.id) {
				inputs[v.ID] = append(inputs[v.ID], obj{"id": l.id, "match": "featured"})
			}
		}
		if l.variants = slices.DeleteFunc(l.variants, func(v Product) bool { return inputs[v.ID] == nil }); len(l.variants) > 0 {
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
	for _, l := range r.listings() {
		selected := map[string]string{}
		if l.id == id {
			selected = l.relax(r.body.objs("selected"), r.body.strs("preferences"))
		} else if !slices.ContainsFunc(l.variants, func(v Product) bool { return v.ID == id }) {
			continue
		}
		if len(selected) == 0 {
			if selected = cupOptions[id]; selected == nil {
				selected = cupOptions[l.variants[0].ID]
			}
		}
		product := r.renderListing(listing{l.id, l.title, l.matching(selected)})
		if selected != nil {
			product["selected"], product["options"] = renderSelections(selected), l.options(selected)
		}
		out := r.catalogReply([]listing{l}, func(int) string { return "$.product" })
		out["product"] = product
		return ok(out)
	}
	return fail("not_found", "there is no product %q", id)
}

func (l listing) matching(selected map[string]string) []Product {
	return slices.DeleteFunc(slices.Clone(l.variants), func(v Product) bool {
		for name, label := range selected {
			if cupOptions[v.ID][name] != label {
				return true
			}
		}
		return false
	})
}

// relax keeps, dearest first, each selection that still leaves a variant.
func (l listing) relax(asked []obj, preferences []string) map[string]string {
	for _, s := range asked {
		preferences = append(preferences, s.str("name"))
	}
	kept := map[string]string{}
	for _, name := range preferences {
		if i := slices.IndexFunc(asked, func(s obj) bool { return s.str("name") == name }); i >= 0 {
			if kept[name] = asked[i].str("label"); len(l.matching(kept)) == 0 {
				delete(kept, name)
			}
		}
	}
	return kept
}

// options says what each value would give, with the other selection kept.
func (l listing) options(selected map[string]string) (options []obj) {
	for _, o := range [][]string{{"Color", "Size", "Blue", "Red"}, {"Size", "Color", "Small", "Large"}} {
		var values []obj
		for _, label := range o[2:] {
			with := map[string]string{o[0]: label}
			if other := selected[o[1]]; other != "" {
				with[o[1]] = other
			}
			variants := l.matching(with)
			values = append(values, obj{
				"label": label, "exists": len(variants) > 0, "available": slices.ContainsFunc(variants, func(v Product) bool { return v.Stock > 0 }),
			})
		}
		options = append(options, obj{"name": o[0], "values": values})
	}
	return options
}

func renderSelections(selected map[string]string) (list []obj) {
	for _, name := range []string{"Color", "Size"} {
		if label := selected[name]; label != "" {
			list = append(list, obj{"name": name, "label": label})
		}
	}
	return list
}

func (r *request) renderListings(found []listing) obj {
	out, products := r.catalogReply(found, func(i int) string { return fmt.Sprintf("$.products[%d]", i) }), []obj{}
	for _, l := range found {
		products = append(products, r.renderListing(l))
	}
	out["products"] = products
	return out
}

// catalogReply is a reply without its products.
func (r *request) catalogReply(found []listing, path func(int) string) obj {
	out, messages := obj{"ucp": r.meta(r.op.capability)}, []obj{}
	for i, l := range found {
		if text := l.variants[0].Disclosure; text != "" {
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

func (r *request) renderListing(l listing) obj {
	money := func(amount int64) obj { return obj{"amount": amount, "currency": r.s.Currency} }
	member, _ := r.membership(&session{context: r.body.obj("context")})
	var variants []obj
	var prices []int64
	for _, p := range l.variants {
		v, price := obj{"id": p.ID, "title": p.Title, "description": obj{"plain": p.Description}, "availability": obj{"available": p.Stock > 0}}, p.Price
		if member {
			v["list_price"], price = money(price), price-price*memberPercent/100
		}
		if p.ByWeight && r.release >= august {
			v["quantity_unit"] = obj{"unit": "KGM", "scale": 2, "display_text": "kg"}
		}
		if options := cupOptions[p.ID]; options != nil {
			v["options"] = renderSelections(options)
		}
		v["price"] = money(price)
		variants, prices = append(variants, v), append(prices, price)
	}
	return obj{
		"id": l.id, "title": l.title, "description": obj{"plain": l.variants[0].Description}, "variants": variants,
		"categories":  []obj{{"value": l.variants[0].category()}},
		"price_range": obj{"min": money(slices.Min(prices)), "max": money(slices.Max(prices))},
	}
}
