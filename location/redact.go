package location

import (
	"fmt"
)

// Requests can say where the buyer is, so they print a summary.

// String returns a form that is safe to log.
func (r SearchRequest) String() string {
	return fmt.Sprintf("SearchRequest(query of %d bytes)", len(r.Query))
}

// String returns a form that is safe to log.
func (r LookupRequest) String() string { return fmt.Sprintf("LookupRequest(%d ids)", len(r.IDs)) }
