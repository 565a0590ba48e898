package basket

import (
	"cmp"
	"errors"
	"maps"
	"net/netip"

	"github.com/ucpkit/ucpkit/internal/link"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Written is a request in the business's release.
type Written struct {
	// Draft is a private copy. Add what only one resource needs, then encode it
	// with wire.MarshalRequest.
	Draft  Draft
	Memory Memory
	// HeldConsent is what a create could not carry: from August on, consent
	// may only answer what the business has asked.
	HeldConsent ucp.Consent
}

// Write checks a request and converts it for the business.
func Write(b link.Business, request Draft, t release.Target, buyerIP netip.Addr) (*Written, error) {
	for _, e := range extensions {
		if e.present(&request) {
			if err := b.Require(e.capability, e.member); err != nil {
				return nil, err
			}
		}
	}
	if len(request.LineItems) == 0 && request.CartID == "" && t.Create {
		return nil, errors.New("line_items is empty")
	}
	sent, err := wire.Writable(request)
	if err != nil {
		return nil, err
	}
	sent.Context = b.Context(sent.Context)
	wire.Drop(&sent.Extra, "id", "loyalty")
	w := &Written{Memory: Memory{
		Context: sent.Context, Signals: sent.Signals, Attribution: sent.Attribution, Buyer: sent.Buyer,
		Members: maps.Clone(sent.Extra), Asked: sent.LineItems,
	}}
	if sent.Payment != nil {
		w.Memory.Instruments = sent.Payment.Instruments
	}

	if w.Draft, err = wire.Writable(sent); err != nil { // a second copy, to mend
		return nil, err
	}
	r, d := b.Release(), &w.Draft
	if err := r.WriteBuyer(d.Buyer); err != nil {
		return nil, err
	}
	if t.Create && r.August && d.Buyer != nil {
		w.HeldConsent, d.Buyer.Consent = d.Buyer.Consent, nil
		w.Memory.Buyer.Consent = nil
	}
	if d.Payment != nil && t.Create && d.Payment.SelectedTermID != "" {
		return nil, errors.New("payment.selected_term_id can be sent only on an update, once the business has listed its terms")
	}
	if !t.Create {
		d.CartID = ""
	}
	d.Context, d.Signals = r.WriteContext(d.Context), WithBuyerIP(d.Signals, buyerIP)
	if r.January {
		d.Signals, d.Attribution = nil, nil
	}
	return w, cmp.Or(r.WriteFulfillment(d.Fulfillment, d.LineItems, t), r.WriteLines(d.LineItems, t), r.WritePayment(d.Payment))
}

// WithBuyerIP adds the address of ucp.WithBuyerIP to signals, which it may change.
func WithBuyerIP(s *ucp.Signals, ip netip.Addr) *ucp.Signals {
	if !ip.IsValid() {
		return s
	}
	s = cmp.Or(s, &ucp.Signals{})
	s.BuyerIP = cmp.Or(s.BuyerIP, ip.String())
	return s
}
