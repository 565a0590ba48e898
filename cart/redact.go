package cart

import (
	"fmt"
	"io"
	"log/slog"
)

// These types hold ids and personal details, so they print a summary.

// String returns a form that is safe to log.
func (c Cart) String() string { return fmt.Sprintf("Cart(%d lines)", len(c.LineItems)) }

// Format prints String under every verb.
func (c Cart) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, c.String()) }

// LogValue logs String.
func (c Cart) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String returns a form that is safe to log.
func (r Request) String() string { return fmt.Sprintf("Request(%d lines)", len(r.LineItems)) }

// Format prints String under every verb.
func (r Request) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, r.String()) }

// LogValue logs String.
func (r Request) LogValue() slog.Value { return slog.StringValue(r.String()) }
