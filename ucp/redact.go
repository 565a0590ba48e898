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

// String returns a form that is safe to log.
func (c Credential) String() string { return "Credential(" + c.Type + " " + redacted + ")" }

// String returns a form that is safe to log.
func (i Instrument) String() string {
	return "Instrument(" + i.Type + " via " + i.HandlerID + " " + redacted + ")"
}

// String returns a form that is safe to log.
func (s Instruments) String() string { return fmt.Sprint([]Instrument(s)) }

// String returns a form that is safe to log.
func (p Payment) String() string { return "Payment(" + p.Instruments.String() + ")" }

// String returns a form that is safe to log.
func (a AP2) String() string { return "AP2(" + redacted + ")" }

// String returns a form that is safe to log.
func (a AffiliateAttribution) String() string {
	return "AffiliateAttribution(" + a.Provider + " " + redacted + ")"
}

// String returns a form that is safe to log.
func (b Buyer) String() string { return "Buyer(" + redacted + ")" }

// String returns a form that is safe to log.
func (a Address) String() string { return "Address(" + a.Country + " " + redacted + ")" }

// String returns a form that is safe to log.
func (d Destination) String() string { return "Destination(" + string(d.Type) + " " + redacted + ")" }

// String returns a form that is safe to log.
func (v Fulfillment) String() string { return fmt.Sprintf("Fulfillment(%d methods)", len(v.Methods)) }

// String returns a form that is safe to log.
func (s Signals) String() string { return "Signals(" + redacted + ")" }

// String returns a form that is safe to log.
func (t Terms) String() string { return fmt.Sprintf("Terms(%d lines, %v)", len(t.Lines), t.Total) }

// String returns a form that is safe to log.
func (r Response) String() string {
	return fmt.Sprintf("Response(HTTP %d, %d bytes, request %s)", r.Status, len(r.Body), r.RequestID)
}

// Format prints String under every verb.
func (c Change) Format(f fmt.State, _ rune) { summary(f, c) }

// LogValue logs String.
func (c Change) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String returns a form that is safe to log.
func (k Key) String() string { return "Key(" + k.ID + " " + redacted + ")" }

// String returns a form that is safe to log.
func (c Changes) String() string { return fmt.Sprint([]Change(c)) }

// String returns a form that is safe to log.
func (m FulfillmentMethod) String() string {
	return "FulfillmentMethod(" + string(m.Type) + " " + redacted + ")"
}

// String returns a form that is safe to log.
func (d Delivery) String() string { return "Delivery(" + string(d.Method) + " " + redacted + ")" }
