package order

import (
	"fmt"
	"io"
	"log/slog"
)

// These types hold ids or addresses, so they print a summary.

// String returns a form that is safe to log.
func (o Order) String() string {
	return fmt.Sprintf("Order(%d lines, %d events, %d adjustments)", len(o.LineItems), len(o.Fulfillment.Events), len(o.Adjustments))
}

// Format prints String under every verb.
func (o Order) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, o.String()) }

// LogValue logs String.
func (o Order) LogValue() slog.Value { return slog.StringValue(o.String()) }

// String returns a form that is safe to log.
func (v Fulfillment) String() string {
	return fmt.Sprintf("Fulfillment(%d expectations, %d events)", len(v.Expectations), len(v.Events))
}

// Format prints String under every verb.
func (v Fulfillment) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, v.String()) }

// LogValue logs String.
func (v Fulfillment) LogValue() slog.Value { return slog.StringValue(v.String()) }

// String returns a form that is safe to log.
func (e Expectation) String() string {
	return fmt.Sprintf("Expectation(%.40q, %d lines)", e.MethodType, len(e.LineItems))
}

// Format prints String under every verb.
func (e Expectation) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, e.String()) }

// LogValue logs String.
func (e Expectation) LogValue() slog.Value { return slog.StringValue(e.String()) }

// String returns a form that is safe to log.
func (c Changes) String() string {
	return fmt.Sprintf("Changes(%d lines, %d expectations, %d events, %d adjustments)",
		len(c.LineItems), len(c.Expectations)+len(c.Withdrawn), len(c.Events), len(c.Adjustments))
}

// Format prints String under every verb.
func (c Changes) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, c.String()) }

// LogValue logs String.
func (c Changes) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String returns a form that is safe to log.
func (e Event) String() string {
	return fmt.Sprintf("Event(%.80q from %s)", e.ID, e.Business)
}

// Format prints String under every verb.
func (e Event) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, e.String()) }

// LogValue logs String.
func (e Event) LogValue() slog.Value { return slog.StringValue(e.String()) }

// String returns a form that is safe to log.
func (d Delivery) String() string {
	return fmt.Sprintf("Delivery(%d bytes)", len(d.Body))
}

// Format prints String under every verb.
func (d Delivery) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, d.String()) }

// LogValue logs String.
func (d Delivery) LogValue() slog.Value { return slog.StringValue(d.String()) }
