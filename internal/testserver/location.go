package testserver

import (
	"encoding/json"
	"math"
	"net/http"
	"slices"
	"time"
)

const (
	capLocationSearch = "dev.ucp.common.location.search"
	capLocationLookup = "dev.ucp.common.location.lookup"
)

// A storeDetail is what locations say about one of the stores.
type storeDetail struct {
	latitude, longitude float64
	opens, closes       string // every day, in UTC
	amenities           obj
	bulky               bool // it has room for bulky goods
}

var storeDetails = map[string]storeDetail{
	"store_north": {39.82, -89.65, "09:00", "17:00", obj{"dev.ucp.amenity.parking": obj{"description": "Parking"}}, true},
	"store_mall":  {39.76, -89.70, "10:00", "21:00", obj{"dev.ucp.amenity.wi_fi": obj{"description": "Free Wi-Fi"}}, false},
}

func init() {
	extend(extension{
		capabilities: func(_ *Server, release string) []capability {
			return capabilitiesSince(release, august,
				capability{name: capLocationSearch, schema: "common/location_search"},
				capability{name: capLocationLookup, schema: "common/location_lookup"})
		},
		operations: []operation{
			{capLocationSearch, "search_locations", "location", http.MethodPost, "/locations/search", false, searchLocations},
			{capLocationLookup, "lookup_locations", "location", http.MethodPost, "/locations/lookup", false, lookupLocations},
		},
		profile: addCommonService,
	})
}

func addCommonService(s *Server, release string, p *profileParts) {
	for _, transport := range s.Transports {
		if file := map[string]string{"rest": "rest.openapi.json", "mcp": "mcp.openrpc.json"}[transport]; file != "" && release >= august {
			p.services["dev.ucp.common"] = append(p.services["dev.ucp.common"], obj{
				"transport": transport, "endpoint": s.endpoint(release, transport), "schema": site(release, "services/common/"+file),
			})
		}
	}
}

func searchLocations(r *request) *reply {
	found, rep := r.locations()
	if rep != nil {
		return rep
	}
	found, pagination, rep := searchPage(r, found)
	if rep != nil {
		return rep
	}
	return ok(obj{"ucp": r.meta(capLocationSearch), "locations": found, "pagination": pagination})
}

func lookupLocations(r *request) *reply {
	found, rep := r.locations()
	if rep != nil {
		return rep
	}
	found = slices.DeleteFunc(found, func(l obj) bool { return !slices.Contains(r.body.strs("ids"), l.str("id")) })
	for _, l := range found {
		l["inputs"] = []obj{{"id": l["id"]}}
	}
	return ok(obj{"ucp": r.meta(capLocationLookup), "locations": found})
}

// locations returns the stores that meet the request's constraints.
func (r *request) locations() ([]obj, *reply) {
	filters, found := r.body.obj("filters"), []obj{}
	at, err := time.Parse(time.RFC3339, filters.obj("hours").str("open_at"))
	if filters.has("hours") && err != nil || len(filters.without("hours", "amenities", "items")) > 0 {
		return nil, invalid("a filter is malformed or not supported")
	}
	if r.body.has("serves") && r.body.obj("serves").obj("address").str("address_country") == "" {
		return nil, invalid("only a country can be a target of serves")
	}
	for _, store := range stores {
		d, clock := storeDetails[store.str("id")], at.UTC().Format("15:04")
		lacks := func(id string) bool {
			p := r.s.product(id)
			return p == nil || p.Stock < 1 || p.Bulky && !d.bulky
		}
		switch {
		case filters.has("hours") && (clock < d.opens || clock >= d.closes):
		case slices.ContainsFunc(filters.strs("amenities"), func(name string) bool { return !d.amenities.has(name) }):
		case slices.ContainsFunc(filters.strs("items"), lacks):
		case r.body.has("serves") && r.body.obj("serves").obj("address").str("address_country") != "US":
		case r.body.has("distance") && !d.within(r.body.obj("distance")):
		default:
			found = append(found, d.render(store))
		}
	}
	return found, nil
}

// within takes the earth for a sphere, which is near enough for a test.
func (d storeDetail) within(distance obj) bool {
	number := func(o obj, name string) float64 {
		text, _ := o[name].(json.Number)
		f, _ := text.Float64()
		return f
	}
	const radius, radian = 6_371_000, math.Pi / 180
	a, b := d.latitude*radian, number(distance.obj("center"), "latitude")*radian
	across := (d.longitude - number(distance.obj("center"), "longitude")) * radian
	return radius*math.Acos(min(1, math.Sin(a)*math.Sin(b)+math.Cos(a)*math.Cos(b)*math.Cos(across))) <= number(distance, "max")
}

func (d storeDetail) render(store obj) obj {
	var hours []obj
	for _, day := range []string{"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"} {
		hours = append(hours, obj{"day": day, "opens": d.opens, "closes": d.closes})
	}
	out := store.without()
	out["geo"], out["amenities"] = obj{"latitude": d.latitude, "longitude": d.longitude}, d.amenities
	out["timezone"], out["hours"] = "UTC", hours
	return out
}
