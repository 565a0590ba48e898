package ap2

import (
	"fmt"
)

// These types hold mandates, keys, ids or personal details, so they print a summary.

// String returns a form that is safe to log.
func (c IssuerConfig) String() string {
	return "IssuerConfig(" + c.Key.String() + ")"
}

// String returns a form that is safe to log.
func (c AgentConfig) String() string {
	return "AgentConfig(" + c.Key.String() + ")"
}

// String returns a form that is safe to log.
func (s SignedCheckout) String() string {
	return fmt.Sprintf("SignedCheckout(%d bytes)", len(s.payload))
}

// String returns a form that is safe to log.
func (p Purchase) String() string {
	return "Purchase(" + p.Payment.String() + ")"
}

// String returns a form that is safe to log.
func (p Proposal) String() string {
	return fmt.Sprintf("Proposal(%s, %d lines, %.40q)", p.Business, len(p.Terms.Lines), p.Terms.Total)
}

// String returns a form that is safe to log.
func (o OpenMandates) String() string {
	return "OpenMandates([redacted])"
}

// String returns a form that is safe to log.
func (c ClosedMandates) String() string {
	return "ClosedMandates([redacted])"
}

// String returns a form that is safe to log.
func (r WalletRequest) String() string {
	return "WalletRequest([redacted])"
}

// String returns a form that is safe to log.
func (m CheckoutMandate) String() string {
	return fmt.Sprintf("CheckoutMandate(%d lines, %.40q)", len(m.Terms.Lines), m.Terms.Total)
}

// String returns a form that is safe to log.
func (m PaymentMandate) String() string {
	return fmt.Sprintf("PaymentMandate(%.40q)", m.Payment.Amount)
}

// String returns a form that is safe to log.
func (v Verified) String() string {
	return fmt.Sprintf("Verified(%v, %v)", v.Checkout, v.Payments)
}

// String returns a form that is safe to log.
func (r SignedReceipt) String() string {
	return "SignedReceipt([redacted])"
}

// String returns a form that is safe to log.
func (e Evidence) String() string {
	return fmt.Sprintf("Evidence(%s, %d receipts)", formatDate(e.At), len(e.Receipts))
}

// String returns a form that is safe to log.
func (in Intent) String() string {
	return fmt.Sprintf("Intent(%d items, at most %.40q)", len(in.Items), in.MaxAmount)
}

// String returns a form that is safe to log.
func (i Instrument) String() string { return fmt.Sprintf("Instrument(%.40q [redacted])", i.Type) }

// String returns a form that is safe to log.
func (p Payment) String() string { return fmt.Sprintf("Payment(%.40q, %v)", p.Amount, p.Instrument) }

// String returns a form that is safe to log.
func (r Receipt) String() string {
	return fmt.Sprintf("Receipt(accepted: %t, %.80q)", r.Accepted, r.Code)
}

// String returns a form that is safe to log.
func (e Expect) String() string { return "Expect([redacted])" }

// String returns a form that is safe to log.
func (a *Agent) String() string { return "Agent" }

// String returns a form that is safe to log.
func (i *Issuer) String() string { return "Issuer" }
