package catalog

import "github.com/ucpkit/ucpkit/ucp"

// A SearchRequest needs a query, a filter, or an extension's input in Extra.
type SearchRequest struct {
	Query       string          `json:"query,omitzero"`
	Filters     Filters         `json:"filters,omitzero"`
	Page        ucp.PageRequest `json:"pagination,omitzero"`
	Context     *ucp.Context    `json:"context,omitzero"`
	Signals     *ucp.Signals    `json:"signals,omitzero"`
	Attribution ucp.Attribution `json:"attribution,omitzero"`
	Extra       ucp.Extra       `json:"-"`
}

// A LookupRequest names products or variants. Businesses take at least ten ids
// at once, and some also take SKUs, handles or URLs.
type LookupRequest struct {
	IDs         []string        `json:"ids"`
	Filters     Filters         `json:"filters,omitzero"`
	Context     *ucp.Context    `json:"context,omitzero"`
	Signals     *ucp.Signals    `json:"signals,omitzero"`
	Attribution ucp.Attribution `json:"attribution,omitzero"`
	Extra       ucp.Extra       `json:"-"`
}

// A ProductRequest asks for one product in detail.
type ProductRequest struct {
	// ID is a product's, or a variant's, which then outranks Selected.
	ID string `json:"id"`
	// Selected is what the buyer has chosen so far.
	Selected []Selection `json:"selected,omitzero"`
	// Preferences lists option names, the most important first. If no variant has every
	// selection, the business gives them up from the end.
	Preferences []string        `json:"preferences,omitzero"`
	Filters     Filters         `json:"filters,omitzero"`
	Context     *ucp.Context    `json:"context,omitzero"`
	Signals     *ucp.Signals    `json:"signals,omitzero"`
	Attribution ucp.Attribution `json:"attribution,omitzero"`
	Extra       ucp.Extra       `json:"-"`
}

// Filters narrow results. All must hold. A business's own go in Extra.
type Filters struct {
	Categories []string    `json:"categories,omitzero"` // any one of them
	Price      PriceFilter `json:"price,omitzero"`
	// FulfillsTo and Methods need the business to extend its catalog with
	// fulfillment, which release 2026-08-25 allows.
	FulfillsTo *Destination     `json:"fulfills_to,omitzero"`
	Methods    []ucp.MethodType `json:"methods,omitzero"`
	Extra      ucp.Extra        `json:"-"`
}

// A PriceFilter is in minor units of the context's currency, so set that too.
// Zero is no bound.
type PriceFilter struct {
	Min   int64     `json:"min,omitzero"`
	Max   int64     `json:"max,omitzero"`
	Extra ucp.Extra `json:"-"`
}

// A Destination is an area, or one of the business's locations.
type Destination struct {
	Country    string    `json:"address_country,omitzero"`
	Region     string    `json:"address_region,omitzero"`
	PostalCode string    `json:"postal_code,omitzero"`
	Location   string    `json:"location,omitzero"`
	Extra      ucp.Extra `json:"-"`
}
