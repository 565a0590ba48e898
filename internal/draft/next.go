package draft

import (
	"cmp"
	"slices"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// NextRequest returns the request that keeps a resource as it is, and that the
// business's release can carry. It shares nothing with its arguments.
func (m Memory) NextRequest(current Draft) Draft {
	current.Context, current.Signals = cmp.Or(m.Context, current.Context), cmp.Or(m.Signals, current.Signals)
	current.Buyer = m.buyer(current.Buyer)
	current.Fulfillment, _ = restoreFulfillment(current, m.Fulfillment)
	if m.Payment != nil && m.Payment.Extra != nil {
		p := *cmp.Or(current.Payment, &ucp.Payment{})
		p.Extra, current.Payment = withMissing(p.Extra, m.Payment.Extra), &p
	}
	current.Discounts = m.discounts(current.Discounts)
	if m.Attribution != nil {
		current.Attribution = m.Attribution
	}
	d, err := wire.CloneEcho(current)
	if err != nil { // the caller has put something invalid in; sending it will say what
		return current
	}
	if m.Members != nil {
		d.Extra, _ = wire.CloneRequest(m.Members) // they have been sent
	}
	d.LineItems = m.nextLines(d.LineItems)
	if d.Fulfillment != nil {
		d.Fulfillment.Methods = nextMethods(d.Fulfillment.Methods)
	}
	if d.Buyer != nil {
		echoConsent(d.Buyer.Consent, m.release())
		ApplyChoices(d.Buyer, m.HeldConsent) // the create has warned of any that do not fit
	}
	m.restoreInstruments(d.Payment)
	m.dropUnwritable(&d)
	return d
}

// dropUnwritable removes what was not negotiated, and what is left empty.
func (m Memory) dropUnwritable(d *Draft) {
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
}

// restoreInstruments puts back the credential, amount and members that we sent.
// A reply has no token, and its amounts must not be echoed.
func (m Memory) restoreInstruments(p *ucp.Payment) {
	if p == nil {
		return
	}
	p.Instruments = slices.DeleteFunc(p.Instruments, func(in ucp.Instrument) bool {
		return in.ID == "" || in.HandlerID == "" || in.Type == "" // no request can hold it
	})
	byID := map[string]*ucp.Instrument{}
	for _, sent := range cmp.Or(m.Payment, &ucp.Payment{}).Instruments {
		byID[sent.ID] = &sent
	}
	for i := range p.Instruments {
		in := &p.Instruments[i]
		in.Amount = 0
		if in.Credential != nil && (in.Credential.Token.IsZero() || completion.CheckCardNumbers(p.Instruments[i:i+1], false) != nil) {
			in.Credential = nil
		}
		if sent := byID[in.ID]; sent != nil {
			in.Amount, in.Extra = sent.Amount, withCopyOfMissing(in.Extra, sent.Extra)
			in.Credential, _ = wire.CloneRequest(sent.Credential) // it has been encoded before
			delete(byID, in.ID)                                   // a reply that repeats the id must not multiply either
		}
	}
}
