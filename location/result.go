package location

import (
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Result is a page of a search, or the locations of a lookup.
type Result struct {
	UCP        ucp.Metadata   `json:"ucp,omitzero"`
	Locations  []Location     `json:"locations"`
	Pagination ucp.Pagination `json:"pagination,omitzero"`
	Messages   []ucp.Message  `json:"messages,omitzero"`
	Extra      ucp.Extra      `json:"-"`

	// Response is the reply that this was read from. It is not stored.
	Response *ucp.Response `json:"-"`
}

// Truncated reports whether a lookup had more ids than the business takes at
// once. Those at the end were not looked up, so ask again for any not found.
func (r *Result) Truncated() bool {
	return slices.ContainsFunc(r.Messages, func(m ucp.Message) bool { return m.Code == "batch_limit_applied" })
}

// Find returns the first location that an id of a lookup led to. Not finding
// one means that the id is unknown, unless the result is Truncated.
func (r *Result) Find(id string) (Location, bool) {
	for _, l := range r.Locations {
		if l.ID == id || slices.ContainsFunc(l.Inputs, func(in Input) bool { return in.ID == id }) {
			return l, true
		}
	}
	return Location{}, false
}

// finish rejects what the specification tells a platform to: an amenity that
// has no description, and a location that lacks one that was asked for.
func (f Filters) finish(r *Result, resp *ucp.Response) error {
	r.Response = resp
	release.ReadMessages(r.Messages)
	for i, l := range r.Locations {
		if l.ID == "" {
			return fmt.Errorf("locations[%d] has no id", i)
		}
		for _, a := range l.Amenities {
			if a.Description == "" {
				return fmt.Errorf("locations[%d] has an amenity with no description", i)
			}
		}
		for _, name := range f.Amenities {
			if _, ok := l.Amenities[name]; !ok {
				return fmt.Errorf("locations[%d] lacks the amenity %q, which was asked for", i, name)
			}
		}
	}
	return nil
}
