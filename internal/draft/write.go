package draft

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A written is a request in the business's release.
type written struct {
	Body   []byte
	Memory Memory
	// HeldConsent is what a create could not carry, where consent may only
	// answer what the business has asked.
	HeldConsent ucp.Consent
}

// write checks a create or an update, and encodes it for the business.
func write(b *peer.Business, id string, request Draft, t release.Target, o call.Options) (*written, error) {
	if err := check(b, &request, t); err != nil {
		return nil, err
	}
	sent, err := wire.CloneRequest(request)
	if err != nil {
		return nil, err
	}
	sent.Context = b.Context(sent.Context)
	wire.Drop(&sent.Extra, "id", "loyalty")
	for i := range cmp.Or(sent.Fulfillment, &ucp.Fulfillment{}).Methods {
		NameDestinations(&sent.Fulfillment.Methods[i], cmp.Or(id, o.IdempotencyKey))
	}
	w := &written{Memory: remember(request, sent)}
	w.Memory.created = t.Create

	d, err := wire.CloneRequest(sent) // a second copy, to convert
	if err != nil {
		return nil, err
	}
	r := b.Release
	if err := r.WriteBuyer(d.Buyer); err != nil {
		return nil, err
	}
	if t.Create && r.ConsentByPurpose && d.Buyer != nil {
		w.HeldConsent, d.Buyer.Consent = d.Buyer.Consent, nil
		w.Memory.Buyer.Consent = nil
	}
	d.Signals = WithBuyerIP(d.Signals, o.BuyerIP)
	currency := cmp.Or(request.Currency, cmp.Or(sent.Context, &ucp.Context{}).Currency)
	if err := d.convert(b, id, currency, t); err != nil {
		return nil, err
	}
	w.Body, err = wire.MarshalRequest(&d)
	return w, err
}

func check(b *peer.Business, d *Draft, t release.Target) error {
	for _, member := range []string{"platform_reference", "affiliate_attribution", "ap2"} {
		if d.Extra[member] != nil {
			return fmt.Errorf("%s can be sent only with Complete", member)
		}
	}
	if d.RequireAP2 {
		if err := b.Require(ucp.CapabilityAP2Mandate, "a checkout under AP2"); err != nil {
			return err
		}
	}
	for _, e := range extensions {
		if !e.present(d) {
			continue
		}
		if err := e.require(b, t.Cart); err != nil {
			return err
		}
	}
	switch {
	case !t.Create:
	case len(d.LineItems) == 0 && d.CartID == "":
		return errors.New("line_items is empty")
	case d.Payment != nil && d.Payment.SelectedTermID != "":
		return errors.New("payment.selected_term_id can be sent only on an update, once the business has listed its terms")
	}
	return nil
}

// convert gives a private copy of a request the release's shape.
func (d *Draft) convert(b *peer.Business, id, currency string, t release.Target) error {
	r := b.Release
	if !t.Create {
		d.CartID = ""
	}
	d.Context = r.WriteContext(d.Context, b.Supports(ucp.CapabilityLoyalty))
	d.Signals, d.Attribution = r.WriteSignals(d.Signals, d.Attribution)
	err := cmp.Or(r.WriteFulfillment(d.Fulfillment, d.LineItems, t), r.WriteLines(d.LineItems, t), r.WritePayment(d.Payment))
	r.WriteID(&d.Extra, id, t)
	r.WriteCheckoutMembers(&d.Extra, &d.Payment, currency, t)
	return err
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
