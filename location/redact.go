package location

import (
	"fmt"
	"io"
	"log/slog"
)

// Requests can say where the buyer is, so they print a summary.

// String returns a form that is safe to log.
func (r SearchRequest) String() string {
	return fmt.Sprintf("SearchRequest(query of %d bytes)", len(r.Query))
}

// Format prints String under every verb.
func (r SearchRequest) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, r.String()) }

// LogValue logs String.
func (r SearchRequest) LogValue() slog.Value { return slog.StringValue(r.String()) }

// String returns a form that is safe to log.
func (r LookupRequest) String() string { return fmt.Sprintf("LookupRequest(%d ids)", len(r.IDs)) }

// Format prints String under every verb.
func (r LookupRequest) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, r.String()) }

// LogValue logs String.
func (r LookupRequest) LogValue() slog.Value { return slog.StringValue(r.String()) }
