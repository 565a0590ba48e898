package ucp

import (
	"fmt"
	"io"
	"log/slog"
)

// Each type that can hold a credential or a personal detail prints a summary.
// Containers need their own methods, because slog's JSON handler would
// otherwise marshal them whole.

const redacted = "[redacted]"

func summary(f fmt.State, s fmt.Stringer) { _, _ = io.WriteString(f, s.String()) }

// String returns a form that is safe to log.
func (s Secret) String() string { return redacted }

// Format prints String under every verb.
func (s Secret) Format(f fmt.State, _ rune) { summary(f, s) }

// LogValue logs String.
func (s Secret) LogValue() slog.Value { return slog.StringValue(s.String()) }

// String returns a form that is safe to log.
func (c Credential) String() string { return "Credential(" + c.Type + " " + redacted + ")" }

// Format prints String under every verb.
func (c Credential) Format(f fmt.State, _ rune) { summary(f, c) }

// LogValue logs String.
func (c Credential) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String returns a form that is safe to log.
func (i Instrument) String() string {
	return "Instrument(" + i.Type + " via " + i.HandlerID + " " + redacted + ")"
}

// Format prints String under every verb.
func (i Instrument) Format(f fmt.State, _ rune) { summary(f, i) }

// LogValue logs String.
func (i Instrument) LogValue() slog.Value { return slog.StringValue(i.String()) }

// String returns a form that is safe to log.
func (s Instruments) String() string { return fmt.Sprint([]Instrument(s)) }

// Format prints String under every verb.
func (s Instruments) Format(f fmt.State, _ rune) { summary(f, s) }

// LogValue logs String.
func (s Instruments) LogValue() slog.Value { return slog.StringValue(s.String()) }

// String returns a form that is safe to log.
func (p Payment) String() string { return "Payment(" + p.Instruments.String() + ")" }

// Format prints String under every verb.
func (p Payment) Format(f fmt.State, _ rune) { summary(f, p) }

// LogValue logs String.
func (p Payment) LogValue() slog.Value { return slog.StringValue(p.String()) }

// String returns a form that is safe to log.
func (a AP2) String() string { return "AP2(" + redacted + ")" }

// Format prints String under every verb.
func (a AP2) Format(f fmt.State, _ rune) { summary(f, a) }

// LogValue logs String.
func (a AP2) LogValue() slog.Value { return slog.StringValue(a.String()) }

// String returns a form that is safe to log.
func (a AffiliateAttribution) String() string {
	return "AffiliateAttribution(" + a.Provider + " " + redacted + ")"
}

// Format prints String under every verb.
func (a AffiliateAttribution) Format(f fmt.State, _ rune) { summary(f, a) }

// LogValue logs String.
func (a AffiliateAttribution) LogValue() slog.Value { return slog.StringValue(a.String()) }

// String returns a form that is safe to log.
func (b Buyer) String() string { return "Buyer(" + redacted + ")" }

// Format prints String under every verb.
func (b Buyer) Format(f fmt.State, _ rune) { summary(f, b) }

// LogValue logs String.
func (b Buyer) LogValue() slog.Value { return slog.StringValue(b.String()) }

// String returns a form that is safe to log.
func (a Address) String() string { return "Address(" + a.Country + " " + redacted + ")" }

// Format prints String under every verb.
func (a Address) Format(f fmt.State, _ rune) { summary(f, a) }

// LogValue logs String.
func (a Address) LogValue() slog.Value { return slog.StringValue(a.String()) }

// String returns a form that is safe to log.
func (d Destination) String() string { return "Destination(" + string(d.Type) + " " + redacted + ")" }

// Format prints String under every verb.
func (d Destination) Format(f fmt.State, _ rune) { summary(f, d) }

// LogValue logs String.
func (d Destination) LogValue() slog.Value { return slog.StringValue(d.String()) }

// String returns a form that is safe to log.
func (v Fulfillment) String() string { return fmt.Sprintf("Fulfillment(%d methods)", len(v.Methods)) }

// Format prints String under every verb.
func (v Fulfillment) Format(f fmt.State, _ rune) { summary(f, v) }

// LogValue logs String.
func (v Fulfillment) LogValue() slog.Value { return slog.StringValue(v.String()) }

// String returns a form that is safe to log.
func (s Signals) String() string { return "Signals(" + redacted + ")" }

// Format prints String under every verb.
func (s Signals) Format(f fmt.State, _ rune) { summary(f, s) }

// LogValue logs String.
func (s Signals) LogValue() slog.Value { return slog.StringValue(s.String()) }

// String returns a form that is safe to log.
func (t Terms) String() string { return fmt.Sprintf("Terms(%d lines, %v)", len(t.Lines), t.Total) }

// Format prints String under every verb.
func (t Terms) Format(f fmt.State, _ rune) { summary(f, t) }

// LogValue logs String.
func (t Terms) LogValue() slog.Value { return slog.StringValue(t.String()) }

// String returns a form that is safe to log.
func (r Response) String() string {
	return fmt.Sprintf("Response(HTTP %d, %d bytes, request %s)", r.Status, len(r.Body), r.RequestID)
}

// Format prints String under every verb.
func (r Response) Format(f fmt.State, _ rune) { summary(f, r) }

// LogValue logs String.
func (r Response) LogValue() slog.Value { return slog.StringValue(r.String()) }

// Format prints String under every verb.
func (c Change) Format(f fmt.State, _ rune) { summary(f, c) }

// LogValue logs String.
func (c Change) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String returns a form that is safe to log.
func (k Key) String() string { return "Key(" + k.ID + " " + redacted + ")" }

// Format prints String under every verb.
func (k Key) Format(f fmt.State, _ rune) { summary(f, k) }

// LogValue logs String.
func (k Key) LogValue() slog.Value { return slog.StringValue(k.String()) }

// String returns a form that is safe to log.
func (c Changes) String() string { return fmt.Sprint([]Change(c)) }

// Format prints String under every verb.
func (c Changes) Format(f fmt.State, _ rune) { summary(f, c) }

// LogValue logs String.
func (c Changes) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String returns a form that is safe to log.
func (m FulfillmentMethod) String() string {
	return "FulfillmentMethod(" + string(m.Type) + " " + redacted + ")"
}

// Format prints String under every verb.
func (m FulfillmentMethod) Format(f fmt.State, _ rune) { summary(f, m) }

// LogValue logs String.
func (m FulfillmentMethod) LogValue() slog.Value { return slog.StringValue(m.String()) }

// String returns a form that is safe to log.
func (d Delivery) String() string { return "Delivery(" + string(d.Method) + " " + redacted + ")" }

// Format prints String under every verb.
func (d Delivery) Format(f fmt.State, _ rune) { summary(f, d) }

// LogValue logs String.
func (d Delivery) LogValue() slog.Value { return slog.StringValue(d.String()) }
