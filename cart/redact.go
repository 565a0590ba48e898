package cart

import (
	"fmt"
)

// These types hold ids and personal details, so they print a summary.

// String returns a form that is safe to log.
func (c Cart) String() string { return fmt.Sprintf("Cart(%d lines)", len(c.LineItems)) }

// String returns a form that is safe to log.
func (r Request) String() string { return fmt.Sprintf("Request(%d lines)", len(r.LineItems)) }

// String returns a form that is safe to log.
func (c *Client) String() string { return "Client" }

// String returns a form that is safe to log.
func (r RejectedCode) String() string { return "RejectedCode([redacted])" }
