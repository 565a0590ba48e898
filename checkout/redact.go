package checkout

import (
	"fmt"
	"io"
	"log/slog"
)

// These types hold ids, personal details or credentials, so they print a summary.

// String returns a form that is safe to log.
func (co Checkout) String() string {
	total, _ := co.Total()
	return fmt.Sprintf("Checkout(%.40q, %d lines, %q)", co.Status, len(co.LineItems), total)
}

// Format prints String under every verb.
func (co Checkout) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, co.String()) }

// LogValue logs String.
func (co Checkout) LogValue() slog.Value { return slog.StringValue(co.String()) }

// String returns a form that is safe to log.
func (r Request) String() string {
	return fmt.Sprintf("Request(%d lines)", len(r.LineItems))
}

// Format prints String under every verb.
func (r Request) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, r.String()) }

// LogValue logs String.
func (r Request) LogValue() slog.Value { return slog.StringValue(r.String()) }

// String returns a form that is safe to log.
func (r CompleteRequest) String() string {
	return "CompleteRequest(" + r.Payment.String() + ")"
}

// Format prints String under every verb.
func (r CompleteRequest) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, r.String()) }

// LogValue logs String.
func (r CompleteRequest) LogValue() slog.Value { return slog.StringValue(r.String()) }

// String returns a form that is safe to log.
func (s Step) String() string {
	return fmt.Sprintf("Step(%s, %d messages)", s.Next, len(s.Messages))
}

// Format prints String under every verb.
func (s Step) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, s.String()) }

// LogValue logs String.
func (s Step) LogValue() slog.Value { return slog.StringValue(s.String()) }

// String returns a form that is safe to log.
func (d Deviation) String() string {
	return "Deviation(" + string(d.Kind) + ")"
}

// Format prints String under every verb.
func (d Deviation) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, d.String()) }

// LogValue logs String.
func (d Deviation) LogValue() slog.Value { return slog.StringValue(d.String()) }

// String returns a form that is safe to log.
func (d Deviations) String() string { return fmt.Sprint([]Deviation(d)) }

// Format prints String under every verb.
func (d Deviations) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, d.String()) }

// LogValue logs String.
func (d Deviations) LogValue() slog.Value { return slog.StringValue(d.String()) }

// String returns a form that is safe to log.
func (p Prepared) String() string {
	return fmt.Sprintf("Prepared(%v, %v, %v)", p.Checkout, p.Step, p.Deviations)
}

// Format prints String under every verb.
func (p Prepared) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, p.String()) }

// LogValue logs String.
func (p Prepared) LogValue() slog.Value { return slog.StringValue(p.String()) }

// String returns a form that is safe to log.
func (p Plan) String() string {
	return fmt.Sprintf("Plan(%v, %v, %d codes)", p.Buyer, p.Address, len(p.DiscountCodes))
}

// Format prints String under every verb.
func (p Plan) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, p.String()) }

// LogValue logs String.
func (p Plan) LogValue() slog.Value { return slog.StringValue(p.String()) }
