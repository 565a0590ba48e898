package catalog

import (
	"fmt"
)

// Requests can hold what the buyer said and where they are, and results their
// memberships, so they print a summary.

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

// String returns a form that is safe to log.
func (f Filters) String() string { return "Filters([redacted])" }

// String returns a form that is safe to log.
func (d Destination) String() string { return fmt.Sprintf("Destination(%.40q [redacted])", d.Country) }

// String returns a form that is safe to log.
func (r Result) String() string {
	return fmt.Sprintf("Result(%d products, %d messages)", len(r.Products), len(r.Messages))
}

// String returns a form that is safe to log.
func (d Detail) String() string {
	return fmt.Sprintf("Detail(%.80q, %d messages)", d.Product.ID, len(d.Messages))
}

// String returns a form that is safe to log.
func (h Hit) String() string {
	return fmt.Sprintf("Hit(%.80q, %d messages)", h.Product.ID, len(h.Messages))
}

// String returns a form that is safe to log.
func (b BusinessResult) String() string {
	return fmt.Sprintf("BusinessResult(%s, %v, error: %v)", b.Business, b.Result, b.Err)
}

// String returns a form that is safe to log.
func (c *Client) String() string { return "Client" }
