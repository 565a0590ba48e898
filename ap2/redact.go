package ap2

import (
	"fmt"
	"io"
	"log/slog"
)

// These types hold mandates, keys, ids or personal details, so they print a summary.

// String returns a form that is safe to log.
func (c IssuerConfig) String() string {
	return "IssuerConfig(" + c.Key.String() + ")"
}

// Format prints String under every verb.
func (c IssuerConfig) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, c.String()) }

// LogValue logs String.
func (c IssuerConfig) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String returns a form that is safe to log.
func (c AgentConfig) String() string {
	return "AgentConfig(" + c.Key.String() + ")"
}

// Format prints String under every verb.
func (c AgentConfig) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, c.String()) }

// LogValue logs String.
func (c AgentConfig) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String returns a form that is safe to log.
func (s SignedCheckout) String() string {
	return fmt.Sprintf("SignedCheckout(%d bytes)", len(s.payload))
}

// Format prints String under every verb.
func (s SignedCheckout) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, s.String()) }

// LogValue logs String.
func (s SignedCheckout) LogValue() slog.Value { return slog.StringValue(s.String()) }

// String returns a form that is safe to log.
func (p Purchase) String() string {
	return "Purchase(" + p.Payment.String() + ")"
}

// Format prints String under every verb.
func (p Purchase) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, p.String()) }

// LogValue logs String.
func (p Purchase) LogValue() slog.Value { return slog.StringValue(p.String()) }

// String returns a form that is safe to log.
func (p Proposal) String() string {
	return fmt.Sprintf("Proposal(%s, %d lines, %.40q)", p.Business, len(p.Terms.Lines), p.Terms.Total)
}

// Format prints String under every verb.
func (p Proposal) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, p.String()) }

// LogValue logs String.
func (p Proposal) LogValue() slog.Value { return slog.StringValue(p.String()) }

// String returns a form that is safe to log.
func (o OpenMandates) String() string {
	return "OpenMandates([redacted])"
}

// Format prints String under every verb.
func (o OpenMandates) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, o.String()) }

// LogValue logs String.
func (o OpenMandates) LogValue() slog.Value { return slog.StringValue(o.String()) }

// String returns a form that is safe to log.
func (c ClosedMandates) String() string {
	return "ClosedMandates([redacted])"
}

// Format prints String under every verb.
func (c ClosedMandates) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, c.String()) }

// LogValue logs String.
func (c ClosedMandates) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String returns a form that is safe to log.
func (r WalletRequest) String() string {
	return "WalletRequest([redacted])"
}

// Format prints String under every verb.
func (r WalletRequest) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, r.String()) }

// LogValue logs String.
func (r WalletRequest) LogValue() slog.Value { return slog.StringValue(r.String()) }

// String returns a form that is safe to log.
func (m CheckoutMandate) String() string {
	return fmt.Sprintf("CheckoutMandate(%d lines, %.40q)", len(m.Terms.Lines), m.Terms.Total)
}

// Format prints String under every verb.
func (m CheckoutMandate) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, m.String()) }

// LogValue logs String.
func (m CheckoutMandate) LogValue() slog.Value { return slog.StringValue(m.String()) }

// String returns a form that is safe to log.
func (m PaymentMandate) String() string {
	return fmt.Sprintf("PaymentMandate(%.40q)", m.Payment.Amount)
}

// Format prints String under every verb.
func (m PaymentMandate) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, m.String()) }

// LogValue logs String.
func (m PaymentMandate) LogValue() slog.Value { return slog.StringValue(m.String()) }

// String returns a form that is safe to log.
func (v Verified) String() string {
	return fmt.Sprintf("Verified(%v, %v)", v.Checkout, v.Payments)
}

// Format prints String under every verb.
func (v Verified) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, v.String()) }

// LogValue logs String.
func (v Verified) LogValue() slog.Value { return slog.StringValue(v.String()) }

// String returns a form that is safe to log.
func (r SignedReceipt) String() string {
	return "SignedReceipt([redacted])"
}

// Format prints String under every verb.
func (r SignedReceipt) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, r.String()) }

// LogValue logs String.
func (r SignedReceipt) LogValue() slog.Value { return slog.StringValue(r.String()) }

// String returns a form that is safe to log.
func (e Evidence) String() string {
	return fmt.Sprintf("Evidence(%s, %d receipts)", formatDate(e.At), len(e.Receipts))
}

// Format prints String under every verb.
func (e Evidence) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, e.String()) }

// LogValue logs String.
func (e Evidence) LogValue() slog.Value { return slog.StringValue(e.String()) }
