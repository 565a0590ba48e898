package agent

import (
	"fmt"
)

// These hold a checkout, and a result's text can hold its hand-off URL.

// String returns a form that is safe to log.
func (r Result) String() string {
	return fmt.Sprintf("Result(%d bytes, %v, failed: %t)", len(r.Text), r.Checkout, r.Err != nil)
}

// String returns a form that is safe to log.
func (a Approval) String() string { return fmt.Sprintf("Approval(%s, %v)", a.Business, a.Terms) }

// String returns a form that is safe to log.
func (cfg Config) String() string { return "Config([redacted])" }

// String returns a form that is safe to log.
func (ts *Toolset) String() string { return "Toolset" }

// String returns a form that is safe to log.
func (s Status) String() string { return fmt.Sprintf("Status(%v)", s.Purchase) }

// String returns a form that is safe to log.
func (f Found) String() string { return fmt.Sprintf("Found(%d listings)", len(f.Listings)) }

// String returns a form that is safe to log.
func (l Listing) String() string { return fmt.Sprintf("Listing(%d variants)", len(l.Product.Variants)) }

// String returns a form that is safe to log.
func (s Seller) String() string { return fmt.Sprintf("Seller(paid: %t)", s.Paid) }
