package agent

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/ucp"
)

// Found holds the products that a search or a lookup showed the model.
type Found struct {
	// Listings are in the order in which the model sees them.
	Listings []Listing
	// Unanswered has the origins of the businesses that failed or were too slow.
	Unanswered []string
}

// A Listing is a product as one shop sells it.
type Listing struct {
	// Shop is the model's handle for the shop. It is empty if there is only one.
	Shop string
	// Business is the shop's origin, and Seller its name if a catalog gave one.
	Business string
	Seller   string
	// Paid says that the seller pays for this placement. Label it as such.
	Paid bool
	// Product has only this shop's variants.
	Product catalog.Product
	// Picture is the URL of the product's first image, if that is safe to load.
	Picture string
	// Messages has the disclosures and warnings to show beside the product.
	Messages []ucp.Message
}

// A hit is a product in a source's answer, with the variants of one seller.
type hit struct {
	from     *source
	index    int
	part     display.Part
	product  *catalog.Product
	variants []int
	origin   string
	seller   Seller
}

// hitsOf splits a source's products by seller, and drops the sellers that the
// application refuses.
func (s *session) hitsOf(ctx context.Context, from *source, part func(int) display.Part) (hits []hit) {
	allowed := map[string]bool{"": false}
	for i := range from.result.Products {
		p := &from.result.Products[i]
		own := hit{from: from, index: i, part: part(i), product: p, origin: from.shop.Origin()}
		place := map[string]int{}
		for j, v := range p.Variants {
			if !from.isCatalog {
				own.variants = append(own.variants, j)
				continue
			}
			seller := s.cfg.Catalog.Seller(v)
			origin := s.sellerOrigin(seller)
			if _, isKnown := allowed[origin]; !isKnown {
				allowed[origin] = s.allows(ctx, origin)
			}
			if !allowed[origin] {
				continue
			}
			if _, isKnown := place[origin]; !isKnown {
				own.origin, own.seller, place[origin] = origin, seller, len(hits)
				hits = append(hits, own)
			}
			h := &hits[place[origin]]
			h.variants, h.seller.Paid = append(h.variants, j), h.seller.Paid || seller.Paid
		}
		if !from.isCatalog {
			hits = append(hits, own)
		}
	}
	return hits
}

// rank puts first what matches best, then what is in stock, then what is
// cheapest. It uses nothing that a seller can pay for, not even a source's order.
func rank(hits []hit, query string) {
	type score struct {
		hit
		match, inStock int
		price          ucp.Money
	}
	words := strings.Fields(strings.ToLower(query))
	words = words[:min(len(words), 16)]
	scores := make([]score, len(hits))
	for i, h := range hits {
		sc := score{hit: h}
		title, description := strings.ToLower(h.product.Title), strings.ToLower(display.Description(h.product.Description))
		for _, word := range words {
			if strings.Contains(title, word) {
				sc.match += 2
			} else if strings.Contains(description, word) {
				sc.match++
			}
		}
		for n, j := range h.variants {
			v := h.product.Variants[j]
			if n == 0 || v.Price.Amount < sc.price.Amount {
				sc.price = v.Price
			}
			if v.Available() {
				sc.inStock = 1
			}
		}
		scores[i] = sc
	}
	currencies := map[string]int{}
	for _, sc := range scores {
		currencies[sc.price.Currency]++
	}
	slices.SortFunc(scores, func(a, b score) int {
		return cmp.Or(
			cmp.Compare(b.match, a.match), cmp.Compare(b.inStock, a.inStock),
			// Prices compare only within a currency. The commonest comes first.
			cmp.Compare(currencies[b.price.Currency], currencies[a.price.Currency]), cmp.Compare(a.price.Currency, b.price.Currency),
			cmp.Compare(a.price.Amount, b.price.Amount), cmp.Compare(a.product.Title, b.product.Title),
			cmp.Compare(a.origin, b.origin), cmp.Compare(a.product.ID, b.product.ID),
		)
	})
	for i, sc := range scores {
		hits[i] = sc.hit
	}
}

// listings returns the first hits of each source, for the application.
func (r *reply) listings(hits []hit) (all []Listing) {
	counts := map[*source]int{}
	for _, h := range hits {
		if counts[h.from]++; counts[h.from] > maxEntries {
			continue
		}
		r.origin = h.from.shop.Origin()
		l := Listing{Business: h.origin, Seller: h.seller.Name, Paid: h.seller.Paid, Product: *h.product, Messages: h.from.result.MessagesFor(h.index)}
		if r.many {
			l.Shop = r.handles.of(kindShop, h.origin)
		}
		l.Product.Variants = nil
		media := slices.Clip(h.product.Media)
		for _, j := range h.variants {
			l.Product.Variants = append(l.Product.Variants, h.product.Variants[j])
			media = append(media, h.product.Variants[j].Media...)
		}
		if i := slices.IndexFunc(media, func(m catalog.Media) bool { return m.Type == "image" && r.isSafe(m.URL) }); i >= 0 {
			l.Picture = media[i].URL
		}
		all = append(all, l)
	}
	return all
}

// seller says whose a hit is, if there are several shops.
func (r *reply) seller(h hit) string {
	if !r.many {
		return ""
	}
	text := "at " + r.shop(h.origin, h.seller.Name)
	if h.seller.Paid {
		text += ", PAID PLACEMENT"
	}
	return text
}

// A sourceView shows one source's answer.
type sourceView struct {
	display.View
	// notes keeps a product's own, which go with each of its sellers.
	notes       map[int][]ucp.Message
	shown, left int
}

// sourceView drops the notes on variants that are in no hit, whose sellers the model may not see.
func (r *reply) sourceView(from *source, resource any, hits []hit) *sourceView {
	v := &sourceView{View: r.view(resource, from.result.Messages, ""), notes: map[int][]ucp.Message{}}
	if !from.isCatalog {
		return v
	}
	_, isDetail := resource.(*catalog.Detail)
	inHit := map[display.Part]bool{}
	for _, h := range hits {
		for _, j := range h.variants {
			if h.from == from {
				inHit[h.part], inHit[h.part.Variant(j)] = true, true
			}
		}
	}
	for i, p := range from.result.Products {
		parts := []display.Part{display.Product(i)}
		if isDetail {
			parts[0] = display.OnlyProduct
		}
		for j := range p.Variants {
			parts = append(parts, parts[0].Variant(j))
		}
		for _, part := range parts {
			if !inHit[part] {
				v.Notes.Take(part)
			}
		}
	}
	return v
}

// admits counts a hit, and reports whether it is among the first or has a disclosure.
func (v *sourceView) admits(h hit) bool {
	discloses := v.Notes.Discloses(h.part) || slices.ContainsFunc(h.variants, func(j int) bool { return v.Notes.Discloses(h.part.Variant(j)) })
	if v.shown++; v.shown > maxEntries && !discloses {
		v.left++
		return false
	}
	return true
}

func (v *sourceView) about(h hit) []ucp.Message {
	if _, isTaken := v.notes[h.index]; !isTaken {
		v.notes[h.index] = v.Notes.Take(h.part)
	}
	return v.notes[h.index]
}
