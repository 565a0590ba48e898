package market

import (
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/testserver/goods"
)

type place struct{ Country string }

type filters struct {
	Categories []string
	Price      struct{ Min, Max *int64 }
	Available  *bool
	globalFilters
}

// globalFilters are those that only the Global Catalog has.
type globalFilters struct {
	Condition  []string
	ShipsTo    *place  `json:"ships_to"`
	ShipsFrom  []place `json:"ships_from"`
	Shops      []string
	ShopIDs    []string `json:"shop_ids"` // the name in Shopify's own clients
	PriceTier  []string `json:"price_tier"`
	Attributes []attribute
	Rating     struct {
		Variant struct {
			Min      float64
			MinCount int `json:"min_count"`
		}
	}
}

type attribute struct {
	Name   string
	Values []string
}

// admits reports whether a filter that lists values, or is empty, lets one pass.
func admits[T comparable](listed []T, value T) bool {
	return len(listed) == 0 || slices.Contains(listed, value)
}

func (f *filters) admitShop(s *shop) bool {
	return !slices.Contains([]bool{
		admits(f.Condition, s.condition()),
		admits(f.ShipsFrom, place{s.Country}),
		admits(slices.Concat(f.Shops, f.ShopIDs), gid("Shop", s.number)),
		f.ShipsTo == nil || s.shipsTo(f.ShipsTo.Country),
		s.Rating >= f.Rating.Variant.Min,
		s.RatingCount >= f.Rating.Variant.MinCount,
	}, false)
}

func (f *filters) admitItem(item goods.Item) bool {
	return !slices.Contains([]bool{
		admits(f.Categories, category(item)),
		admits(f.PriceTier, priceTier(item)),
		f.Price.Min == nil || item.Price >= *f.Price.Min,
		f.Price.Max == nil || item.Price <= *f.Price.Max,
		f.Available == nil || !*f.Available || item.Stock > 0,
		!slices.ContainsFunc(f.Attributes, func(a attribute) bool { return !slices.ContainsFunc(item.Options, a.matches) }),
	}, false)
}

func (a attribute) matches(s goods.Selection) bool {
	return strings.EqualFold(a.Name, s.Name) && slices.ContainsFunc(a.Values, func(v string) bool { return strings.EqualFold(v, s.Label) })
}

func (s *shop) condition() string {
	if s.Secondhand {
		return "secondhand"
	}
	return "new"
}

// category is Media, or else Home & Garden.
func category(item goods.Item) string {
	if item.Digital {
		return gid("TaxonomyCategory", "me")
	}
	return gid("TaxonomyCategory", "hg")
}

func priceTier(item goods.Item) string {
	switch {
	case item.Price < 20_00:
		return "low"
	case item.Price < 100_00:
		return "medium"
	}
	return "high"
}
