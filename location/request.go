package location

import (
	"errors"
	"math"
	"time"

	"github.com/ucpkit/ucpkit/internal/readonly"
	"github.com/ucpkit/ucpkit/ucp"
)

// A SearchRequest may be empty, to browse. Distance, Serves and every filter
// must hold; Query and Context only rank, so "near me" proves no nearness.
type SearchRequest struct {
	Query    string          `json:"query,omitzero"`
	Distance *Distance       `json:"distance,omitzero"`
	Serves   *Target         `json:"serves,omitzero"`
	Filters  Filters         `json:"filters,omitzero"`
	Page     ucp.PageRequest `json:"pagination,omitzero"`
	Context  *ucp.Context    `json:"context,omitzero"`
	Signals  *ucp.Signals    `json:"signals,omitzero"`
	Extra    ucp.Extra       `json:"-"`
}

// A LookupRequest names locations, and may narrow them as a search does.
type LookupRequest struct {
	IDs      []string     `json:"ids"`
	Distance *Distance    `json:"distance,omitzero"`
	Serves   *Target      `json:"serves,omitzero"`
	Filters  Filters      `json:"filters,omitzero"`
	Context  *ucp.Context `json:"context,omitzero"`
	Signals  *ucp.Signals `json:"signals,omitzero"`
	Extra    ucp.Extra    `json:"-"`
}

// A Distance is a circle. It implies no order.
type Distance struct {
	Center Point     `json:"center"`
	Max    float64   `json:"max"` // in metres
	Extra  ucp.Extra `json:"-"`
}

// A Target is a place that a location must serve: exactly one of Point, Area,
// or an extension's form in Extra.
type Target struct {
	Point *Point    `json:"point,omitzero"`
	Area  *Area     `json:"address,omitzero"`
	Extra ucp.Extra `json:"-"`
}

// An Area needs at least one of its fields.
type Area struct {
	Country    string    `json:"address_country,omitzero"`
	Region     string    `json:"address_region,omitzero"`
	PostalCode string    `json:"postal_code,omitzero"`
	Extra      ucp.Extra `json:"-"`
}

// Filters narrow results. A business's own go in Extra.
type Filters struct {
	Hours     HoursFilter `json:"hours,omitzero"`
	Amenities []string    `json:"amenities,omitzero"` // all of them
	// Items are ids, such as variants', that must all be there now. A match
	// reserves nothing.
	Items []string  `json:"items,omitzero"`
	Extra ucp.Extra `json:"-"`
}

// An HoursFilter keeps the locations that are open at an instant.
type HoursFilter struct {
	OpenAt time.Time `json:"open_at"`
	Extra  ucp.Extra `json:"-"`
}

func (p Point) valid() bool { return math.Abs(p.Latitude) <= 90 && math.Abs(p.Longitude) <= 180 }

// checkConstraints also makes f's items distinct, as the schema demands.
func checkConstraints(d *Distance, t *Target, f *Filters) (err error) {
	switch {
	case d != nil && !d.Center.valid(), t != nil && t.Point != nil && !t.Point.valid():
		return errors.New("a point's latitude must be within ±90 and its longitude within ±180")
	case d != nil && d.Max < 0:
		return errors.New("distance.max is negative")
	case t != nil && t.forms() != 1:
		return errors.New("serves needs exactly one target")
	case t != nil && t.Area != nil && t.Area.Country+t.Area.Region+t.Area.PostalCode == "":
		return errors.New("serves.address needs a country, a region or a postal code")
	}
	f.Items, err = readonly.Distinct("filters.items", f.Items)
	return err
}

func (t Target) forms() int {
	n := len(t.Extra)
	if t.Point != nil {
		n++
	}
	if t.Area != nil {
		n++
	}
	return n
}
