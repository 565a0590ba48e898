package catalog

import (
	"slices"

	"github.com/ucpkit/ucpkit/ucp"
)

// A Product is an entry of a catalog. Its text is untrusted.
type Product struct {
	ID             string          `json:"id"`
	Handle         string          `json:"handle,omitzero"`
	Title          string          `json:"title"`
	Description    ucp.Description `json:"description,omitzero"`
	URL            string          `json:"url,omitzero"`
	Categories     []Category      `json:"categories,omitzero"`
	PriceRange     PriceRange      `json:"price_range,omitzero"`
	ListPriceRange *PriceRange     `json:"list_price_range,omitzero"` // before reductions
	Media          []Media         `json:"media,omitzero"`            // the first is featured
	Options        []Option        `json:"options,omitzero"`
	// Selected is set by Client.Product: the selections that Variants match.
	Selected []Selection `json:"selected,omitzero"`
	// Variants need not be all that the product has. The first is featured.
	Variants []Variant `json:"variants,omitzero"`
	Rating   *Rating   `json:"rating,omitzero"`
	Tags     []string  `json:"tags,omitzero"`
	Metadata ucp.Extra `json:"metadata,omitzero"` // defined by the business
	Extra    ucp.Extra `json:"-"`
}

// Featured returns the variant that the business puts first, if it sent any.
func (p Product) Featured() (Variant, bool) { return p.Variant() }

// Variant returns the first of Variants that has all these selections.
func (p Product) Variant(selections ...Selection) (Variant, bool) {
	for _, v := range p.Variants {
		if len(unmet(selections, v.Options)) == 0 {
			return v, true
		}
	}
	return Variant{}, false
}

// A Variant is something that can be bought.
type Variant struct {
	ID          string          `json:"id"`
	SKU         string          `json:"sku,omitzero"`
	Barcodes    []Barcode       `json:"barcodes,omitzero"`
	Handle      string          `json:"handle,omitzero"`
	Title       string          `json:"title"`
	Description ucp.Description `json:"description,omitzero"`
	URL         string          `json:"url,omitzero"`
	Categories  []Category      `json:"categories,omitzero"`
	// Price is for one whole unit.
	Price ucp.Money `json:"price" ucp:"required"`
	// QuantityUnit is nil for what is sold by the piece.
	QuantityUnit *ucp.QuantityUnit `json:"quantity_unit,omitzero"`
	ListPrice    *ucp.Money        `json:"list_price,omitzero"` // before reductions
	UnitPrice    *ucp.UnitPrice    `json:"unit_price,omitzero"`
	Availability *Availability     `json:"availability,omitzero"`
	Options      []Selection       `json:"options,omitzero"`
	Media        []Media           `json:"media,omitzero"`
	Rating       *Rating           `json:"rating,omitzero"`
	Tags         []string          `json:"tags,omitzero"`
	Metadata     ucp.Extra         `json:"metadata,omitzero"` // defined by the business
	Seller       *Seller           `json:"seller,omitzero"`
	Fulfillment  *Fulfillment      `json:"fulfillment,omitzero"`
	// Inputs is set by Client.Lookup: the ids that led to this variant.
	Inputs []Input   `json:"inputs,omitzero"`
	Extra  ucp.Extra `json:"-"`
}

// LineItem returns a line for a cart or a checkout. quantity counts steps of
// QuantityUnit, which the line asserts so that it cannot be read in another.
func (v Variant) LineItem(quantity int64) ucp.LineItem {
	line := ucp.NewLineItem(v.ID, quantity)
	if u := v.QuantityUnit; u != nil {
		line.Item.QuantityUnit = &ucp.QuantityUnit{Unit: u.Unit, Scale: u.Scale, DisplayText: u.DisplayText}
	}
	return line
}

// Available is false only if the business says that the variant cannot be bought.
func (v Variant) Available() bool {
	switch a := v.Availability; {
	case a == nil:
		return true
	case a.Available != nil:
		return *a.Available
	default:
		return a.Status != "out_of_stock" && a.Status != "discontinued"
	}
}

// Availability says whether something can be had.
type Availability struct {
	Available *bool `json:"available,omitzero"` // nil if the business does not say
	// Status is such as in_stock, backorder, preorder, out_of_stock or discontinued.
	Status string    `json:"status,omitzero"`
	Extra  ucp.Extra `json:"-"`
}

// A PriceRange spans a product's variants.
type PriceRange struct {
	Min   ucp.Money `json:"min" ucp:"required"`
	Max   ucp.Money `json:"max" ucp:"required"`
	Extra ucp.Extra `json:"-"`
}

// An Option is a way in which a product's variants differ, such as size.
type Option struct {
	Name   string        `json:"name"`
	Values []OptionValue `json:"values"`
	Extra  ucp.Extra     `json:"-"`
}

// An OptionValue is one choice for an Option.
type OptionValue struct {
	ID    string `json:"id,omitzero"`
	Label string `json:"label"`
	// Available and Exists hold for this value together with the product's
	// other selections. They are nil if the business does not say.
	Available *bool     `json:"available,omitzero"`
	Exists    *bool     `json:"exists,omitzero"`
	Extra     ucp.Extra `json:"-"`
}

// A Selection is an option's value, such as Size: Large.
type Selection struct {
	Name  string    `json:"name"`
	ID    string    `json:"id,omitzero"`
	Label string    `json:"label"`
	Extra ucp.Extra `json:"-"`
}

// unmet returns those of want that are not in have. Ids outrank labels, which
// may be translated.
func unmet(want, have []Selection) (list []Selection) {
	for _, w := range want {
		if !slices.ContainsFunc(have, func(h Selection) bool {
			if w.ID != "" && h.ID != "" {
				return w.Name == h.Name && w.ID == h.ID
			}
			return w.Name == h.Name && w.Label == h.Label
		}) {
			list = append(list, w)
		}
	}
	return list
}

// An Input is an id of a lookup, and how it led to a variant.
type Input struct {
	ID string `json:"id"`
	// Match is "exact", or "featured" if the id is the product's and the
	// business chose the variant.
	Match string    `json:"match,omitzero"`
	Extra ucp.Extra `json:"-"`
}

// A Category places a product in a taxonomy.
type Category struct {
	Value    string    `json:"value"`
	Taxonomy string    `json:"taxonomy,omitzero"`
	Extra    ucp.Extra `json:"-"`
}

// A Barcode is a trade identifier, such as an EAN.
type Barcode struct {
	Type  string    `json:"type"`
	Value string    `json:"value"`
	Extra ucp.Extra `json:"-"`
}

// A Rating sums up reviews.
type Rating struct {
	Value    float64   `json:"value"`
	ScaleMin *float64  `json:"scale_min,omitzero"` // nil means 1
	ScaleMax float64   `json:"scale_max"`
	Count    int       `json:"count,omitzero"`
	Extra    ucp.Extra `json:"-"`
}

// A Seller is who sells a variant in a marketplace.
type Seller struct {
	Name  string     `json:"name,omitzero"`
	Links []ucp.Link `json:"links,omitzero"`
	Extra ucp.Extra  `json:"-"`
}

// Media is a picture, a film or a model.
type Media struct {
	// Type is such as image, video, external_video or model_3d.
	Type     string        `json:"type"`
	URL      string        `json:"url"`
	Name     string        `json:"name,omitzero"`
	AltText  string        `json:"alt_text,omitzero"`
	Width    int           `json:"width,omitzero"`
	Height   int           `json:"height,omitzero"`
	Duration int           `json:"duration,omitzero"` // in seconds
	Preview  *MediaSource  `json:"preview,omitzero"`  // a still
	Sources  []MediaSource `json:"sources,omitzero"`
	Extra    ucp.Extra     `json:"-"`
}

// A MediaSource is one rendition of Media.
type MediaSource struct {
	URL      string    `json:"url"`
	MIMEType string    `json:"mime_type,omitzero"`
	Format   string    `json:"format,omitzero"`
	Width    int       `json:"width,omitzero"`
	Height   int       `json:"height,omitzero"`
	FileSize int64     `json:"filesize,omitzero"` // in bytes
	Extra    ucp.Extra `json:"-"`
}

// Fulfillment previews how a variant could reach the buyer.
type Fulfillment struct {
	Methods []FulfillmentMethod `json:"methods,omitzero"`
	Extra   ucp.Extra           `json:"-"`
}

// A FulfillmentMethod is one way to get a variant. Its options have no prices
// before checkout.
type FulfillmentMethod struct {
	Type         ucp.MethodType          `json:"type"`
	Description  ucp.Description         `json:"description,omitzero"`
	Availability *Availability           `json:"availability,omitzero"`
	Location     string                  `json:"location,omitzero"` // the id of a location
	Options      []ucp.FulfillmentOption `json:"options,omitzero"`
	Extra        ucp.Extra               `json:"-"`
}
