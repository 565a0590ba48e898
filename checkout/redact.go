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
