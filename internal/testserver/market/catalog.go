package market

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"slices"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/internal/testserver/goods"
)

const (
	maxPage    = 50
	maxResults = 1000
)

// A query is the "catalog" of any of the three tools.
type query struct {
	Query, ID   string
	IDs         []string
	Selected    []goods.Selection
	Preferences []string
	Filters     filters
	Pagination  struct {
		Cursor string
		Limit  int
	}
	Like []struct {
		ID    string
		Image struct{ Data string }
	}
	View      string
	CatalogID string `json:"catalog_id"`
}

// An offer is one shop's listing.
type offer struct {
	goods.Listing
	shop *shop
}

// A product is a shop's one offer, or at the Global Catalog all those of one title.
type product struct {
	id     string
	offers []offer
}

func universalID(title string) string {
	sum := sha256.Sum256([]byte(strings.ToLower(title)))
	return gid("p", base64URL.EncodeToString(sum[:15]))
}

// products returns what passes the filters.
func (c *call) products(f filters) (all []product, _ *result) {
	shops, savedID := c.m.shops, c.args.Catalog.CatalogID
	if c.shop != nil {
		shops, savedID, f.globalFilters = []*shop{c.shop}, "", globalFilters{}
	}
	saved, known := c.m.cfg.SavedCatalogs[savedID]
	if savedID != "" && !known {
		return nil, c.fail("not_found", "$.catalog_id", "There is no such saved catalog.")
	}
	index := map[string]int{}
	for _, s := range shops {
		if !f.admitShop(s) || !admits(saved, s.Handle) {
			continue
		}
		for _, l := range goods.Group(slices.DeleteFunc(slices.Clone(s.Items), func(item goods.Item) bool { return !f.admitItem(item) })) {
			id := l.ID
			if c.shop == nil {
				id = universalID(l.Title)
			}
			if _, seen := index[id]; !seen {
				index[id], all = len(all), append(all, product{id: id})
			}
			all[index[id]].offers = append(all[index[id]].offers, offer{l, s})
		}
	}
	return all, nil
}

func (p product) mentions(words []string) bool {
	return slices.ContainsFunc(p.offers, func(o offer) bool {
		var text strings.Builder
		for _, v := range o.Variants {
			text.WriteString(strings.ToLower(v.Title + " " + v.Description + " "))
		}
		return !slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(text.String(), w) })
	})
}

func (p product) shape() string { return p.offers[0].Variants[0].Picture.Shape }

// alike returns the shapes of the products that a search should resemble. An image resembles everything.
func (c *call) alike() (shapes []string, _ *result) {
	all, _ := c.products(filters{}) // the search has met any failure
	for _, like := range c.args.Catalog.Like {
		if like.ID == "" {
			if data, err := base64.StdEncoding.DecodeString(like.Image.Data); err != nil || len(data) == 0 {
				return nil, c.fail("invalid", "$.like", "Give an id, or an image in base64.")
			}
			continue
		}
		found, exists := c.resolve(all, like.ID)
		if !exists {
			return nil, c.fail("not_found", "$.like", "There is no product %s.", like.ID)
		}
		shapes = append(shapes, found.product.shape())
	}
	return shapes, nil
}

func searchCatalog(c *call) *result {
	q := c.args.Catalog
	q.Filters.Available = cmp.Or(q.Filters.Available, new(true))
	all, res := c.products(q.Filters)
	if res != nil {
		return res
	}
	shapes, res := c.alike()
	if res != nil {
		return res
	}
	words := strings.Fields(strings.ToLower(q.Query))
	all = slices.DeleteFunc(all, func(p product) bool { return !p.mentions(words) || !admits(shapes, p.shape()) })

	from, err := strconv.Atoi(strings.TrimPrefix(cmp.Or(q.Pagination.Cursor, "0"), "after_"))
	end := min(len(all), maxResults)
	if err != nil || from < 0 || from > end {
		return c.fail("invalid", "$.pagination.cursor", "The cursor is not valid.")
	}
	to := min(from+min(cmp.Or(q.Pagination.Limit, 10), maxPage), end)
	pagination := obj{"has_next_page": to < end, "total_count": len(all)}
	if to < end {
		pagination["cursor"] = "after_" + strconv.Itoa(to)
	}
	products := []obj{}
	for _, p := range all[from:to] {
		var shown []pick
		for _, o := range p.offers {
			for i, v := range o.Variants {
				if i == 0 || c.shop != nil { // the Global Catalog features one variant of each seller
					shown = append(shown, pick{p, o, v, false})
				}
			}
		}
		products = append(products, c.renderProduct(shown))
	}
	return structured(obj{"ucp": c.meta(), "products": products, "pagination": pagination}, false)
}

// A pick is a variant, and whether it was asked for by its own id.
type pick struct {
	product product
	offer   offer
	variant goods.Item
	exact   bool
}

// resolve finds what an id or a product's URL names. For a product of several
// sellers it features the last, where a search has the first.
func (c *call) resolve(all []product, id string) (pick, bool) {
	for _, p := range all {
		for _, o := range slices.Backward(p.offers) {
			page := c.m.productURL(o)
			for _, v := range o.Variants {
				if bare(id) == v.ID || strings.HasPrefix(id+"&", page+"?variant="+number(v.ID)+"&") {
					return pick{p, o, v, true}, true
				}
			}
			if bare(id) == p.id || bare(id) == page {
				return pick{p, o, o.Variants[0], false}, true
			}
		}
	}
	return pick{}, false
}

func lookupCatalog(c *call) *result {
	all, res := c.products(c.args.Catalog.Filters)
	if res != nil {
		return res
	}
	var order []string
	picks, inputs, messages := map[string][]pick{}, map[string][]obj{}, []message{}
	for _, id := range c.args.Catalog.IDs {
		found, exists := c.resolve(all, id)
		if !exists {
			messages = append(messages, message{Type: "info", ContentType: "plain", Code: "not_found", Content: id})
			continue
		}
		productID, variantID, match := found.product.id, found.variant.ID, "featured"
		if picks[productID] == nil {
			order = append(order, productID)
		}
		if inputs[variantID] == nil {
			picks[productID] = append(picks[productID], found)
		}
		if found.exact {
			match = "exact"
		}
		inputs[variantID] = append(inputs[variantID], obj{"id": id, "match": match})
	}
	products := []obj{}
	for _, id := range order {
		rendered := c.renderProduct(picks[id])
		for i, v := range rendered["variants"].([]obj) {
			v["inputs"] = inputs[picks[id][i].variant.ID]
		}
		products = append(products, rendered)
	}
	return structured(obj{"ucp": c.meta(), "products": products, "messages": messages}, false)
}

func getProduct(c *call) *result {
	q := c.args.Catalog
	all, res := c.products(q.Filters)
	if res != nil {
		return res
	}
	found, exists := c.resolve(all, q.ID)
	if !exists {
		return c.fail("not_found", "", "There is no product %s.", q.ID)
	}
	selected := found.variant.Options
	if !found.exact {
		selected = found.offer.Relax(q.Selected, q.Preferences)
	}
	var shown []pick
	for _, found.variant = range found.offer.Matching(selected) {
		shown = append(shown, found)
	}
	rendered := c.renderProduct(shown)
	if selected != nil {
		rendered["selected"], rendered["options"] = selected, found.offer.Options(selected)
	}
	return structured(obj{"ucp": c.meta(), "product": rendered}, false)
}
