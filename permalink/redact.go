package permalink

import (
	"fmt"
	"io"
	"log/slog"
)

// A link can hold personal details, so it prints a summary.

// String returns a form that is safe to log.
func (l Link) String() string { return fmt.Sprintf("Link(%d lines)", len(l.Request.LineItems)) }

// Format prints String under every verb.
func (l Link) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, l.String()) }

// LogValue logs String.
func (l Link) LogValue() slog.Value { return slog.StringValue(l.String()) }
