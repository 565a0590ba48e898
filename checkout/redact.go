package checkout

import (
	"fmt"
)

// These types hold ids, personal details or credentials, so they print a summary.

// String returns a form that is safe to log.
func (co Checkout) String() string {
	total, _ := co.Total()
	return fmt.Sprintf("Checkout(%.40q, %d lines, %q)", co.Status, len(co.LineItems), total)
}

// String returns a form that is safe to log.
func (r Request) String() string {
	return fmt.Sprintf("Request(%d lines)", len(r.LineItems))
}

// String returns a form that is safe to log.
func (r CompleteRequest) String() string {
	return "CompleteRequest(" + r.Payment.String() + ")"
}

// String returns a form that is safe to log.
func (s Step) String() string {
	return fmt.Sprintf("Step(%s, %d messages)", s.Next, len(s.Messages))
}

// String returns a form that is safe to log.
func (d Deviation) String() string {
	return "Deviation(" + string(d.Kind) + ")"
}

// String returns a form that is safe to log.
func (d Deviations) String() string { return fmt.Sprint([]Deviation(d)) }

// String returns a form that is safe to log.
func (p Prepared) String() string {
	return fmt.Sprintf("Prepared(%v, %v, %v)", p.Checkout, p.Step, p.Deviations)
}

// String returns a form that is safe to log.
func (p Plan) String() string {
	return fmt.Sprintf("Plan(%v, %v, %d codes)", p.Buyer, p.Address, len(p.DiscountCodes))
}

// String returns a form that is safe to log.
func (o Order) String() string { return "Order([redacted])" }

// String returns a form that is safe to log.
func (r RejectedCode) String() string { return "RejectedCode([redacted])" }

// String returns a form that is safe to log.
func (f Field) String() string { return "Field([redacted])" }

// String returns a form that is safe to log.
func (c *Client) String() string { return "Client" }
