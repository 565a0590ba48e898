package agent

import (
	"fmt"
	"io"
	"log/slog"
)

// These hold a checkout, and a result's text can hold its hand-off URL.

// String returns a form that is safe to log.
func (r Result) String() string {
	return fmt.Sprintf("Result(%d bytes, %v, failed: %t)", len(r.Text), r.Checkout, r.Err != nil)
}

// Format prints String under every verb.
func (r Result) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, r.String()) }

// LogValue logs String.
func (r Result) LogValue() slog.Value { return slog.StringValue(r.String()) }

// String returns a form that is safe to log.
func (a Approval) String() string { return fmt.Sprintf("Approval(%s, %v)", a.Business, a.Terms) }

// Format prints String under every verb.
func (a Approval) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, a.String()) }

// LogValue logs String.
func (a Approval) LogValue() slog.Value { return slog.StringValue(a.String()) }
