package draft

import (
	"cmp"
	"slices"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// NextRequest returns the request that keeps a resource as it is. It shares nothing
// with its arguments.
func (m Memory) NextRequest(current Draft) Draft {
	current.Context, current.Signals = cmp.Or(m.Context, current.Context), cmp.Or(m.Signals, current.Signals)
	current.Buyer, current.Extra = withContact(current.Buyer, m.Buyer), m.Members
	if m.Attribution != nil {
		current.Attribution = m.Attribution
	}
	d, err := wire.CloneRequest(current)
	if err != nil { // the caller has put something invalid in; sending it will say what
		return current
	}
	if d.Discounts != nil && d.Discounts.Codes == nil {
		seen := map[string]bool{"": true}
		for _, applied := range current.Discounts.Applied { // some businesses do not echo the codes
			if !seen[applied.Code] {
				seen[applied.Code] = true
				d.Discounts.Codes = append(d.Discounts.Codes, applied.Code)
			}
		}
	}
	if d.Fulfillment != nil {
		for i := range d.Fulfillment.Methods {
			method := &d.Fulfillment.Methods[i]
			method.Destinations = slices.DeleteFunc(method.Destinations, func(to ucp.Destination) bool {
				return to.Type == ucp.DestinationBusinessLocation
			})
			if len(method.Destinations) == 0 {
				method.Destinations = nil
			}
		}
	}
	m.restoreInstruments(d.Payment)
	for _, member := range m.Unwritable {
		switch {
		case member == "fulfillment":
			d.Fulfillment = nil
		case member == "discounts":
			d.Discounts = nil
		case member == "buyer.consent" && d.Buyer != nil:
			d.Buyer.Consent = nil
		case member == "payment.selected_term_id" && d.Payment != nil:
			d.Payment.SelectedTermID = ""
		}
	}
	if p := d.Payment; p != nil && len(p.Instruments) == 0 && p.SelectedTermID == "" && p.Extra == nil {
		d.Payment = nil
	}
	if d.Discounts != nil && d.Discounts.Codes == nil && d.Discounts.Extra == nil {
		d.Discounts = nil
	}
	return d
}

// restoreInstruments puts back the credential and the amount that we sent. A
// reply has no token, and its amounts must not be echoed.
func (m Memory) restoreInstruments(p *ucp.Payment) {
	if p == nil {
		return
	}
	byID := map[string]*ucp.Instrument{}
	for i := range m.Instruments {
		byID[m.Instruments[i].ID] = &m.Instruments[i]
	}
	for i := range p.Instruments {
		in := &p.Instruments[i]
		in.Amount = 0
		if in.Credential != nil && in.Credential.Token.IsZero() {
			in.Credential = nil
		}
		if sent := byID[in.ID]; sent != nil {
			in.Amount = sent.Amount
			in.Credential, _ = wire.CloneRequest(sent.Credential) // it has been encoded before
			delete(byID, in.ID)                                   // a reply that repeats the id must not multiply either
		}
	}
}
