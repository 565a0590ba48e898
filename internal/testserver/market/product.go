package market

import (
	"path"
	"regexp"
	"strings"
)

// attributionQuery is on the Global Catalog's links, which must be used as they are.
const attributionQuery = "utm_source=shopify&utm_medium=catalog"

var notWord = regexp.MustCompile(`[^\pL\pN]+`)

func handle(title string) string {
	return strings.Trim(notWord.ReplaceAllString(strings.ToLower(title), "-"), "-")
}

// number returns the last part of an id.
func number(id string) string { return path.Base(id) }

func (m *Market) productURL(o offer) string {
	return m.link(o.shop.storefront(), "/products/"+handle(o.Title))
}

func (s *shop) money(amount int64) obj { return obj{"amount": amount, "currency": s.Currency} }

func (s *shop) rating() obj {
	return obj{"value": s.Rating, "scale_min": 1, "scale_max": 5, "count": s.RatingCount}
}

// renderProduct writes a product with some of its variants. The first is the featured one.
func (c *call) renderProduct(shown []pick) obj {
	first := shown[0]
	seller, low, high := first.offer.shop, first.variant.Price, first.variant.Price
	var variants []obj
	for _, p := range shown {
		variants = append(variants, c.renderVariant(p))
		if p.offer.shop.Currency == seller.Currency {
			low, high = min(low, p.variant.Price), max(high, p.variant.Price)
		}
	}
	out := obj{
		"id": first.product.id, "title": first.offer.Title, "handle": handle(first.offer.Title), "description": obj{"plain": first.variant.Description},
		"media": variants[0]["media"], "categories": []obj{{"value": category(first.variant), "taxonomy": "shopify"}},
		"price_range": obj{"min": seller.money(low), "max": seller.money(high)}, "variants": variants,
	}
	if options := first.offer.Options(nil); options != nil {
		out["options"] = options
	}
	if c.has(capStorefront) {
		out["gift_card"] = false
	}
	if !c.has(capGlobal) {
		return out
	}
	if seller.RatingCount > 0 {
		out["rating"] = seller.rating()
	}
	var features any = []string{first.variant.Description}
	if c.args.Catalog.View == "compact" {
		features = first.variant.Description
	}
	out["metadata"] = obj{"top_features": features, "unique_selling_points": features}
	return out
}

func (c *call) renderVariant(p pick) obj {
	s, v := p.offer.shop, p.variant
	availability, page := obj{"available": v.Stock > 0}, c.m.productURL(p.offer)+"?variant="+number(v.ID)
	out := obj{
		"id": v.ID, "title": v.Title, "description": obj{"plain": v.Description}, "price": s.money(v.Price),
		"url": page, "availability": availability, "media": v.Media(c.m.link(picturesHost, "")),
	}
	if v.Options != nil {
		out["options"] = v.Options
	}
	if c.has(capGlobal) || c.has(capStorefront) {
		out["requires"] = obj{"shipping": !v.Digital, "selling_plan": false, "components": false}
		out["checkout_url"] = c.m.link(s.storefront(), "/cart/"+number(v.ID)+":1?"+attributionQuery)
	}
	if !c.has(capGlobal) {
		return out
	}
	availability["running_low"] = v.Stock > 0 && v.Stock <= 5
	out["url"], out["source"], out["condition"] = page+"&"+attributionQuery, "shopify", []string{s.condition()}
	out["eligible"] = obj{"native_checkout": !s.HandOffOnly && !v.Review}
	out["seller"] = obj{
		"id": gid("Shop", s.number), "name": s.Name, "url": c.m.link(s.storefront(), ""), "domain": s.host(),
		"links": []obj{{"type": "terms_of_service", "url": c.m.link(s.storefront(), "/policies/terms")}},
	}
	if s.RatingCount > 0 {
		out["rating"] = s.rating()
	}
	if s.Commission > 0 {
		out["placement"] = obj{"type": "affiliate", "commission": obj{"percentage": obj{"value": s.Commission}}}
	}
	return out
}
