package shopify

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/ucp"
)

// The Global Catalog's limits.
const (
	maxPage      = 50
	maxLookupIDs = 50
	maxShops     = 1000
	maxLike      = 2
)

// A SearchRequest needs a query, a filter, or something in Like or SavedCatalog.
type SearchRequest struct {
	Query string `json:"query,omitzero"`
	// Like finds what resembles one or two products or pictures.
	Like    []Example `json:"like,omitzero"`
	Filters Filters   `json:"filters,omitzero"`
	// Page.Limit is 10 by default, and is cut to 50. Paging ends at 1,000 results.
	Page ucp.PageRequest `json:"pagination,omitzero"`
	// SavedCatalog is the id of a catalog that you saved in the Dev Dashboard.
	SavedCatalog string `json:"catalog_id,omitzero"`
	// Placements names the kinds of paid placement to mix in, such as "affiliate".
	// You must label them: see Offer.Paid.
	Placements []string `json:"placements,omitzero"`
	// View names a form of result, such as "offer".
	View string `json:"view,omitzero"`
	// Context guides ranking, currency and language. Only Filters exclude.
	Context     *ucp.Context    `json:"context,omitzero"`
	Signals     *ucp.Signals    `json:"signals,omitzero"`
	Attribution ucp.Attribution `json:"attribution,omitzero"`
	Extra       ucp.Extra       `json:"-"`
}

// An Example is a product or a picture. Set one of the two.
type Example struct {
	ID    string    `json:"id,omitzero"`
	Image *Image    `json:"image,omitzero"`
	Extra ucp.Extra `json:"-"`
}

// An Image is a picture's file.
type Image struct {
	ContentType string    `json:"content_type"` // such as "image/jpeg"
	Data        []byte    `json:"data"`
	Extra       ucp.Extra `json:"-"`
}

// A LookupRequest names up to 50 products or variants, by id or by URL.
type LookupRequest struct {
	IDs         []string        `json:"ids"`
	Filters     Filters         `json:"filters,omitzero"`
	View        string          `json:"view,omitzero"`
	Context     *ucp.Context    `json:"context,omitzero"`
	Signals     *ucp.Signals    `json:"signals,omitzero"`
	Attribution ucp.Attribution `json:"attribution,omitzero"`
	Extra       ucp.Extra       `json:"-"`
}

// A ProductRequest asks for one product in detail.
type ProductRequest struct {
	// ID is a product's or a variant's. A product can have several sellers, so
	// give the variant's to keep the seller that a search showed.
	ID string `json:"id"`
	// Selected and Preferences are as in catalog.ProductRequest.
	Selected    []catalog.Selection `json:"selected,omitzero"`
	Preferences []string            `json:"preferences,omitzero"`
	Filters     Filters             `json:"filters,omitzero"`
	View        string              `json:"view,omitzero"`
	Context     *ucp.Context        `json:"context,omitzero"`
	Signals     *ucp.Signals        `json:"signals,omitzero"`
	Attribution ucp.Attribution     `json:"attribution,omitzero"`
	Extra       ucp.Extra           `json:"-"`
}

// Filters narrow results. All must hold, and within a list any one entry will do.
type Filters struct {
	// Available is true if it is nil. False includes what cannot be bought.
	Available  *bool               `json:"available,omitzero"`
	Conditions []Condition         `json:"condition,omitzero"`
	Price      catalog.PriceFilter `json:"price,omitzero"`
	ShipsTo    *Place              `json:"ships_to,omitzero"`
	// ShipsFrom takes only countries.
	ShipsFrom []Place `json:"ships_from,omitzero"`
	// Shops are up to 1,000 values of Seller.ID.
	Shops []string `json:"shop_ids,omitzero"`
	// Categories are ids of Shopify's taxonomy.
	Categories []string `json:"categories,omitzero"`

	// The rest are for a search only.

	// Attributes must all hold.
	Attributes []AttributeFilter `json:"attributes,omitzero"`
	Rating     RatingFilter      `json:"rating,omitzero"`
	PriceTiers []PriceTier       `json:"price_tier,omitzero"`
	Extra      ucp.Extra         `json:"-"`
}

// A Condition says whether an item has been used.
type Condition string

// The well-known conditions.
const (
	ConditionNew        Condition = "new"
	ConditionSecondhand Condition = "secondhand"
)

// A PriceTier compares a price with others in its category.
type PriceTier string

// The tiers of price.
const (
	PriceLow    PriceTier = "low"
	PriceMedium PriceTier = "medium"
	PriceHigh   PriceTier = "high"
)

// A Place is a country, or a part of one.
type Place struct {
	Country    string    `json:"country"` // such as "US"
	Region     string    `json:"region,omitzero"`
	PostalCode string    `json:"postal_code,omitzero"`
	Extra      ucp.Extra `json:"-"`
}

// An AttributeFilter asks for any one of an attribute's values.
type AttributeFilter struct {
	Name   string    `json:"name"` // "Color", "Size" or "Target gender"
	Values []string  `json:"values"`
	Extra  ucp.Extra `json:"-"`
}

// A RatingFilter asks for good reviews.
type RatingFilter struct {
	Variant MinRating `json:"variant,omitzero"`
	Extra   ucp.Extra `json:"-"`
}

// A MinRating is the least score, out of 5, and the fewest reviews.
type MinRating struct {
	Value float64   `json:"min,omitzero"`
	Count int       `json:"min_count,omitzero"`
	Extra ucp.Extra `json:"-"`
}

func (r SearchRequest) check() error {
	if len(r.Like) > maxLike {
		return fmt.Errorf("Like has %d examples, and at most %d are allowed", len(r.Like), maxLike)
	}
	for i, e := range r.Like {
		if (e.ID == "") == (e.Image == nil) {
			return fmt.Errorf("Like[%d] needs either an ID or an Image", i)
		}
		if e.Image != nil && (e.Image.ContentType == "" || len(e.Image.Data) == 0) {
			return fmt.Errorf("Like[%d].Image needs a ContentType and Data", i)
		}
	}
	return r.Filters.check()
}

func (r LookupRequest) check() error {
	if n := len(slices.Compact(slices.Sorted(slices.Values(r.IDs)))); n > maxLookupIDs {
		return fmt.Errorf("IDs has %d ids, and at most %d are allowed", n, maxLookupIDs)
	}
	return cmp.Or(r.Filters.check(), r.Filters.checkOutsideSearch())
}

func (r ProductRequest) check() error {
	return cmp.Or(r.Filters.check(), r.Filters.checkOutsideSearch())
}

func (f Filters) check() error {
	lacksCountry := func(p Place) bool { return len(p.Country) != 2 }
	isHost := func(shop string) bool { return strings.Contains(shop, ".") }
	incomplete := func(a AttributeFilter) bool { return a.Name == "" || len(a.Values) == 0 }
	switch least := f.Rating.Variant; {
	case f.ShipsTo != nil && lacksCountry(*f.ShipsTo):
		return errors.New("Filters.ShipsTo needs a country of two letters, such as US")
	case slices.ContainsFunc(f.ShipsFrom, lacksCountry):
		return errors.New("each of Filters.ShipsFrom needs a country of two letters, such as US")
	case len(f.Shops) > maxShops:
		return fmt.Errorf("Filters.Shops has %d shops, and at most %d are allowed", len(f.Shops), maxShops)
	case slices.ContainsFunc(f.Shops, isHost):
		return errors.New("Filters.Shops has a host, and takes values of Seller.ID, such as gid://shopify/Shop/1")
	case slices.ContainsFunc(f.Attributes, incomplete):
		return errors.New("each of Filters.Attributes needs a name and a value")
	case least.Value < 0, least.Value > 5, least.Count < 0:
		return errors.New("Filters.Rating needs a value from 0 to 5, and a count that is not negative")
	}
	return nil
}

func (f Filters) checkOutsideSearch() error {
	if least := f.Rating.Variant; len(f.Attributes)+len(f.PriceTiers)+least.Count > 0 || least.Value > 0 {
		return errors.New("Filters.Attributes, Rating and PriceTiers are for a search only")
	}
	return nil
}
