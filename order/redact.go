package order

import (
	"fmt"
)

// These types hold ids or addresses, so they print a summary.

// String returns a form that is safe to log.
func (o Order) String() string {
	return fmt.Sprintf("Order(%d lines, %d events, %d adjustments)", len(o.LineItems), len(o.Fulfillment.Events), len(o.Adjustments))
}

// String returns a form that is safe to log.
func (v Fulfillment) String() string {
	return fmt.Sprintf("Fulfillment(%d expectations, %d events)", len(v.Expectations), len(v.Events))
}

// String returns a form that is safe to log.
func (e Expectation) String() string {
	return fmt.Sprintf("Expectation(%.40q, %d lines)", e.MethodType, len(e.LineItems))
}

// String returns a form that is safe to log.
func (c Changes) String() string {
	return fmt.Sprintf("Changes(%d lines, %d expectations, %d events, %d adjustments)",
		len(c.LineItems), len(c.Expectations)+len(c.Withdrawn), len(c.Events), len(c.Adjustments))
}

// String returns a form that is safe to log.
func (e Event) String() string {
	return fmt.Sprintf("Event(%.80q from %s)", e.ID, e.Business)
}

// String returns a form that is safe to log.
func (d Delivery) String() string {
	return fmt.Sprintf("Delivery(%d bytes)", len(d.Body))
}
