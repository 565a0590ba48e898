package embedded

import (
	"fmt"
	"io"
	"log/slog"
)

// These types hold ids, personal details or credentials, so they print a summary.

// String returns a form that is safe to log.
func (e Event) String() string { return "Event(" + string(e.Type) + ")" }

// Format prints String under every verb.
func (e Event) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, e.String()) }

// LogValue logs String.
func (e Event) LogValue() slog.Value { return slog.StringValue(e.String()) }

// String returns a form that is safe to log.
func (p Payment) String() string { return fmt.Sprintf("Payment(%v, %v)", p.Checkout, p.Instrument) }

// Format prints String under every verb.
func (p Payment) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, p.String()) }

// LogValue logs String.
func (p Payment) LogValue() slog.Value { return slog.StringValue(p.String()) }

// String returns a form that is safe to log.
func (s *Session) String() string {
	return "Session(" + string(s.frame.Kind) + " at " + s.frame.Origin + ")"
}

// Format prints String under every verb.
func (s *Session) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, s.String()) }

// LogValue logs String.
func (s *Session) LogValue() slog.Value { return slog.StringValue(s.String()) }
