package ask

import (
	"fmt"
	"io"
	"log/slog"
)

// These types hold what a buyer said, or give access to it, so they print a summary.

// String returns a form that is safe to log.
func (r Request) String() string { return fmt.Sprintf("Request(query of %d bytes)", len(r.Query)) }

// Format prints String under every verb.
func (r Request) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, r.String()) }

// LogValue logs String.
func (r Request) LogValue() slog.Value { return slog.StringValue(r.String()) }

// String returns a form that is safe to log.
func (c Conversation) String() string { return "Conversation([redacted])" }

// Format prints String under every verb.
func (c Conversation) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, c.String()) }

// LogValue logs String.
func (c Conversation) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String returns a form that is safe to log.
func (r Result) String() string {
	return fmt.Sprintf("Result(answer of %d bytes)", len(r.Answer.Plain))
}

// Format prints String under every verb.
func (r Result) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, r.String()) }

// LogValue logs String.
func (r Result) LogValue() slog.Value { return slog.StringValue(r.String()) }
