package shopify

import "fmt"

// Requests can hold what the buyer said, showed and where they are, so they
// print a summary.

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
func (f AttributeFilter) String() string { return "AttributeFilter([redacted])" }

// String returns a form that is safe to log.
func (p Place) String() string { return fmt.Sprintf("Place(%.40q [redacted])", p.Country) }

// String returns a form that is safe to log.
func (e Example) String() string { return "Example([redacted])" }

// String returns a form that is safe to log.
func (i Image) String() string { return fmt.Sprintf("Image(%d bytes)", len(i.Data)) }

// String returns a form that is safe to log.
func (t ShopToken) String() string { return "ShopToken([redacted])" }

// String returns a form that is safe to log.
func (cfg Config) String() string { return "Config([redacted])" }

// String returns a form that is safe to log.
func (c *Client) String() string { return "Client" }

// String returns a form that is safe to log.
func (w *Webhook) String() string { return "Webhook" }
