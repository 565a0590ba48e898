package ucp

import (
	"fmt"
	"io"
	"log/slog"
)

// Each type that can hold a credential or a personal detail prints a summary.
// Containers need their own methods, because slog's JSON handler would
// otherwise marshal them whole. A line's id can hold its cart's secret, and the
// config of a checkout's payment handler can hold a session's token.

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

// String returns a form that is safe to log.
func (a Attribution) String() string { return "Attribution(" + redacted + ")" }

// String returns a form that is safe to log.
func (c Context) String() string { return fmt.Sprintf("Context(%.40q %s)", c.Country, redacted) }

// String returns a form that is safe to log.
func (d Discounts) String() string {
	return fmt.Sprintf("Discounts(%d codes, %d applied)", len(d.Codes), len(d.Applied))
}

// String returns a form that is safe to log.
func (a AppliedDiscount) String() string {
	return fmt.Sprintf("AppliedDiscount(%d %s)", a.Amount, redacted)
}

// String returns a form that is safe to log.
func (e Extra) String() string { return fmt.Sprintf("Extra(%d members)", len(e)) }

// String returns a form that is safe to log.
func (l LineItem) String() string { return fmt.Sprintf("LineItem(%d of %.80q)", l.Quantity, l.Item.ID) }

// String returns a form that is safe to log.
func (g FulfillmentGroup) String() string {
	return fmt.Sprintf("FulfillmentGroup(%d lines, %d options)", len(g.LineItemIDs), len(g.Options))
}

// String returns a form that is safe to log.
func (a AvailableMethod) String() string {
	return fmt.Sprintf("AvailableMethod(%.40q, %d lines)", a.Type, len(a.LineItemIDs))
}

// String returns a form that is safe to log.
func (l Loyalty) String() string { return fmt.Sprintf("Loyalty(%d memberships)", len(l)) }

// String returns a form that is safe to log.
func (m Membership) String() string { return "Membership(" + redacted + ")" }

// String returns a form that is safe to log.
func (m Message) String() string { return fmt.Sprintf("Message(%.40q, %.80q)", m.Type, m.Code) }

// String returns a form that is safe to log.
func (a Actions) String() string { return fmt.Sprintf("Actions(%d types)", len(a)) }

// String returns a form that is safe to log.
func (a Action) String() string { return "Action(" + redacted + ")" }

// String returns a form that is safe to log.
func (i InstrumentDisplay) String() string {
	return fmt.Sprintf("InstrumentDisplay(%.40q %s)", i.Brand, redacted)
}

// String returns a form that is safe to log.
func (p PaymentHandler) String() string {
	return fmt.Sprintf("PaymentHandler(%.80q %s)", p.ID, redacted)
}

// String returns a form that is safe to log.
func (hs PaymentHandlers) String() string { return fmt.Sprintf("PaymentHandlers(%d names)", len(hs)) }

// String returns a form that is safe to log.
func (m Metadata) String() string {
	return fmt.Sprintf("Metadata(%.40q, %d capabilities, %d payment handlers)", m.Version, len(m.Capabilities), len(m.PaymentHandlers))
}

// String returns a form that is safe to log.
func (p Profile) String() string { return fmt.Sprintf("Profile(%v, %d keys)", p.UCP, len(p.Keys)) }
