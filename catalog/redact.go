package catalog

import (
	"fmt"
)

// Requests can hold what the buyer said and where they are, so they print a summary.

// String returns a form that is safe to log.
func (r SearchRequest) String() string {
	return fmt.Sprintf("SearchRequest(query of %d bytes)", len(r.Query))
}

// String returns a form that is safe to log.
func (r LookupRequest) String() string { return fmt.Sprintf("LookupRequest(%d ids)", len(r.IDs)) }

// String returns a form that is safe to log.
func (r ProductRequest) String() string {
	return fmt.Sprintf("ProductRequest(%d selections)", len(r.Selected))
}
