package identity

import (
	"fmt"
	"io"
	"log/slog"
)

// String returns a form that is safe to log.
func (l Link) String() string { return fmt.Sprintf("Link(%s %q)", l.Business, l.Scopes) }

// Format prints String under every verb.
func (l Link) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, l.String()) }

// LogValue logs String.
func (l Link) LogValue() slog.Value { return slog.StringValue(l.String()) }

// String returns a form that is safe to log.
func (c Registration) String() string { return fmt.Sprintf("Registration(%s [redacted])", c.ID) }

// Format prints String under every verb.
func (c Registration) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, c.String()) }

// LogValue logs String.
func (c Registration) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String returns a form that is safe to log.
func (r Request) String() string { return fmt.Sprintf("Request(%q)", r.Scopes) }

// Format prints String under every verb.
func (r Request) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, r.String()) }

// LogValue logs String.
func (r Request) LogValue() slog.Value { return slog.StringValue(r.String()) }
