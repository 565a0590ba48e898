package location

import (
	"fmt"
)

// Requests, their parts and their results can say where the buyer is, so they print a summary.

// String returns a form that is safe to log.
func (r SearchRequest) String() string {
	return fmt.Sprintf("SearchRequest(query of %d bytes)", len(r.Query))
}

// String returns a form that is safe to log.
func (r LookupRequest) String() string { return fmt.Sprintf("LookupRequest(%d ids)", len(r.IDs)) }

// String returns a form that is safe to log.
func (p Point) String() string { return "Point([redacted])" }

// String returns a form that is safe to log.
func (d Distance) String() string { return "Distance([redacted])" }

// String returns a form that is safe to log.
func (t Target) String() string { return "Target([redacted])" }

// String returns a form that is safe to log.
func (a Area) String() string { return fmt.Sprintf("Area(%.40q [redacted])", a.Country) }

// String returns a form that is safe to log.
func (l Location) String() string { return fmt.Sprintf("Location(%.80q)", l.Name) }

// String returns a form that is safe to log.
func (r Result) String() string {
	return fmt.Sprintf("Result(%d locations, %d messages)", len(r.Locations), len(r.Messages))
}

// String returns a form that is safe to log.
func (c *Client) String() string { return "Client" }
