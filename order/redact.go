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

// String returns a form that is safe to log.
func (l LineItem) String() string {
	return fmt.Sprintf("LineItem(%d of %.80q, %.40q)", l.Quantity.Total, l.Item.ID, l.Status)
}

// String returns a form that is safe to log.
func (l LineQuantity) String() string { return fmt.Sprintf("LineQuantity(%d)", l.Quantity) }

// String returns a form that is safe to log.
func (e FulfillmentEvent) String() string {
	return fmt.Sprintf("FulfillmentEvent(%.40q, %d lines)", e.Type, len(e.LineItems))
}

// String returns a form that is safe to log.
func (a Adjustment) String() string { return fmt.Sprintf("Adjustment(%.40q, %.40q)", a.Type, a.Status) }

// String returns a form that is safe to log.
func (s Shipment) String() string {
	return fmt.Sprintf("Shipment(%.40q, %d lines)", s.Status, len(s.LineItems))
}

// String returns a form that is safe to log.
func (w WebhookConfig) String() string { return "WebhookConfig([redacted])" }

// String returns a form that is safe to log.
func (c *Client) String() string { return "Client" }

// String returns a form that is safe to log.
func (v *Verifier) String() string { return "Verifier" }

// String returns a form that is safe to log.
func (w *Webhook) String() string { return "Webhook" }
