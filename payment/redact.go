package payment

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
)

// Each type that can hold card data, a credential or a checkout's id prints a summary.

func summary(f fmt.State, s fmt.Stringer) { _, _ = io.WriteString(f, s.String()) }

// String returns a form that is safe to log.
func (c Card) String() string { return "Card(" + c.brand() + " [redacted])" }

// Format prints String under every verb.
func (c Card) Format(f fmt.State, _ rune) { summary(f, c) }

// LogValue logs String.
func (c Card) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String returns a form that is safe to log.
func (a Acquired) String() string { return "Acquired(" + a.Instrument.String() + ")" }

// Format prints String under every verb.
func (a Acquired) Format(f fmt.State, _ rune) { summary(f, a) }

// LogValue logs String.
func (a Acquired) LogValue() slog.Value { return slog.StringValue(a.String()) }

// String returns a form that is safe to log.
func (s Source) String() string { return fmt.Sprintf("Source(%v [redacted])", s.Handlers) }

// Format prints String under every verb.
func (s Source) Format(f fmt.State, _ rune) { summary(f, s) }

// LogValue logs String.
func (s Source) LogValue() slog.Value { return slog.StringValue(s.String()) }

// String returns a form that is safe to log.
func (r Request) String() string { return fmt.Sprintf("Request(%v)", r.Sources) }

// Format prints String under every verb.
func (r Request) Format(f fmt.State, _ rune) { summary(f, r) }

// LogValue logs String.
func (r Request) LogValue() slog.Value { return slog.StringValue(r.String()) }

// String returns a form that is safe to log.
func (o Offer) String() string { return fmt.Sprintf("Offer(%s, %v)", o.Name, o.Amount) }

// Format prints String under every verb.
func (o Offer) Format(f fmt.State, _ rune) { summary(f, o) }

// LogValue logs String.
func (o Offer) LogValue() slog.Value { return slog.StringValue(o.String()) }

// String returns a form that is safe to log.
func (c Challenge) String() string { return "Challenge(" + string(c.Kind) + " [redacted])" }

// Format prints String under every verb.
func (c Challenge) Format(f fmt.State, _ rune) { summary(f, c) }

// LogValue logs String.
func (c Challenge) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String returns a form that is safe to log.
func (b Binding) String() string { return "Binding([redacted])" }

// Format prints String under every verb.
func (b Binding) Format(f fmt.State, _ rune) { summary(f, b) }

// LogValue logs String.
func (b Binding) LogValue() slog.Value { return slog.StringValue(b.String()) }

// String returns a form that is safe to log.
func (c ProcessorConfig) String() string {
	return "ProcessorConfig(" + c.Declaration.Name + " [redacted])"
}

// Format prints String under every verb.
func (c ProcessorConfig) Format(f fmt.State, _ rune) { summary(f, c) }

// LogValue logs String.
func (c ProcessorConfig) LogValue() slog.Value { return slog.StringValue(c.String()) }

// MarshalJSON writes String, so that a logged slice of them shows nothing either.
func (s Source) MarshalJSON() ([]byte, error) { return json.Marshal(s.String()) }

// MarshalJSON writes String, so that a logged slice of them shows nothing either.
func (o Offer) MarshalJSON() ([]byte, error) { return json.Marshal(o.String()) }
