package location

import "github.com/ucpkit/ucpkit/ucp"

// The well-known amenities.
const (
	AmenityWiFi           = "dev.ucp.amenity.wi_fi"
	AmenityParking        = "dev.ucp.amenity.parking"
	AmenityCurbsidePickup = "dev.ucp.amenity.shopping.curbside_pickup"
	AmenityInStorePickup  = "dev.ucp.amenity.shopping.in_store_pickup"
)

// A Location is a place on a map.
type Location struct {
	ID      string       `json:"id"`
	Name    string       `json:"name"`
	Address *ucp.Address `json:"address,omitzero"`
	Geo     *Point       `json:"geo,omitzero"`
	// Amenities are keyed by reverse-domain name. Show their descriptions,
	// whether or not you know the name.
	Amenities map[string]Amenity `json:"amenities,omitzero"`
	// Hours is nil if they are unknown. See OpenAt.
	Hours          []Hours          `json:"hours,omitzero"`
	ExceptionHours []ExceptionHours `json:"exception_hours,omitzero"`
	Timezone       string           `json:"timezone,omitzero"` // an IANA name, in which the hours are meant
	// Inputs is set by Client.Lookup: the ids that led here.
	Inputs []Input   `json:"inputs,omitzero"`
	Extra  ucp.Extra `json:"-"`
}

// A Point is in WGS 84 decimal degrees.
type Point struct {
	Latitude  float64   `json:"latitude" ucp:"required"`
	Longitude float64   `json:"longitude" ucp:"required"`
	Extra     ucp.Extra `json:"-"`
}

// An Amenity is a feature of a location.
type Amenity struct {
	Description string    `json:"description"`
	Extra       ucp.Extra `json:"-"`
}

// Hours are one weekly interval. If Closes is before Opens, it ends the next day.
type Hours struct {
	Day    string    `json:"day"`   // "monday" to "sunday"
	Opens  string    `json:"opens"` // HH:MM
	Closes string    `json:"closes"`
	Extra  ucp.Extra `json:"-"`
}

// ExceptionHours replace the weekly hours on some dates. With neither Opens nor
// Closes, the location is closed.
type ExceptionHours struct {
	Title        string    `json:"title,omitzero"`
	ValidFrom    string    `json:"valid_from"`    // YYYY-MM-DD
	ValidThrough string    `json:"valid_through"` // inclusive
	Opens        string    `json:"opens,omitzero"`
	Closes       string    `json:"closes,omitzero"`
	Extra        ucp.Extra `json:"-"`
}

// An Input is an id of a lookup.
type Input struct {
	ID    string    `json:"id"`
	Extra ucp.Extra `json:"-"`
}
