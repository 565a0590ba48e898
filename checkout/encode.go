package checkout

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/ucpkit/ucpkit/internal/basket"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// maxReference is the platform reference proposal's limit, in characters.
const maxReference = 512

// encode writes a create or an update in the business's release.
func (c *Client) encode(op ucp.Operation, id string, req Request, o call.Options) (*basket.Written, []byte, error) {
	if err := basket.RefuseCompletionMembers(req.Extra); err != nil {
		return nil, nil, err
	}
	if req.RequireAP2 {
		if err := c.link.Require(ucp.CapabilityAP2Mandate, "a checkout under AP2"); err != nil {
			return nil, nil, err
		}
	}
	r := c.link.Release()
	t := release.Target{Create: op == opCreate, REST: c.shop.Transport() == ucp.TransportREST}
	w, err := basket.Write(c.link, basket.Draft(req), t, o.BuyerIP)
	if err != nil {
		return nil, nil, err
	}
	d := &w.Draft
	if r.January && !t.Create {
		wire.Put(&d.Extra, "id", id)
	}
	// The first release demands both. So do the official servers of the second.
	if r.FirstShape || r.Version == ucp.Version20260123 && t.REST {
		preferred := cmp.Or(w.Memory.Context, &ucp.Context{}).Currency
		wire.Put(&d.Extra, "currency", cmp.Or(req.Currency, preferred, "USD"))
		d.Payment = cmp.Or(d.Payment, &ucp.Payment{})
	}
	body, err := wire.MarshalRequest(d)
	return w, body, err
}

// encodeComplete writes a completion in the business's release.
func (c *Client) encodeComplete(reviewed *Checkout, request CompleteRequest, o call.Options) (*transport.Call, error) {
	memory := reviewed.remembered()
	request.Signals = cmp.Or(request.Signals, memory.Signals)
	if request.Attribution == nil {
		request.Attribution = memory.Attribution
	}
	req, err := wire.Writable(request) // a copy to mend
	if err != nil {
		return nil, err
	}
	r, rest := c.link.Release(), c.shop.Transport() == ucp.TransportREST
	if err := c.checkComplete(&req); err != nil {
		return nil, err
	}
	wire.Drop(&req.Extra, "id", "loyalty")
	req.Payment.SelectedTermID = "" // chosen by an update, and part of what was reviewed
	chosen := markChosen(req.Payment.Instruments)
	if err := cmp.Or(r.WritePayment(&req.Payment), r.WriteBuyer(req.Buyer)); err != nil {
		return nil, err
	}

	req.Signals = basket.WithBuyerIP(req.Signals, o.BuyerIP)
	switch {
	case req.Extra["risk_signals"] != nil:
	case r.January && (rest || req.Signals != nil):
		wire.Put(&req.Extra, "risk_signals", cmp.Or(req.Signals, &ucp.Signals{}))
	case rest && !r.August: // the official server demands it still
		wire.Put(&req.Extra, "risk_signals", ucp.Signals{})
	}
	if r.January {
		req.Signals, req.Attribution = nil, nil
	}

	o.Once = true
	out := &transport.Call{Op: opComplete, ID: reviewed.ID, Options: o}
	var members ucp.Extra
	if out.Body, err = wire.MarshalRequest(&req); err != nil || !r.FirstShape {
		return out, err
	}
	if out.Op.Argument = ""; c.shop.Transport() == ucp.TransportMCP {
		return out, nil // the first release's tool takes "payment" beside the id
	}
	if err := wire.Unmarshal(out.Body, &members); err != nil {
		return nil, err
	}
	if delete(members, "payment"); chosen >= 0 {
		wire.Put(&members, "payment_data", req.Payment.Instruments[chosen])
	}
	out.Body, err = wire.Marshal(members)
	return out, err
}

// markChosen returns the index of the instrument to charge, or -1. A lone one
// is selected whether or not it says so.
func markChosen(instruments ucp.Instruments) int {
	if len(instruments) == 1 {
		instruments[0].Selected = true
	}
	return slices.IndexFunc(instruments, func(in ucp.Instrument) bool { return in.Selected })
}

func (c *Client) checkComplete(req *CompleteRequest) error {
	if n := utf8.RuneCountInString(req.PlatformReference); n > maxReference {
		return fmt.Errorf("platform_reference has %d characters, and at most %d are allowed", n, maxReference)
	}
	r := c.link.Release()
	if req.Buyer != nil {
		if !r.August {
			return fmt.Errorf("release %s takes no buyer on completion; send it in an update", r.Version)
		}
		if err := c.link.Require(ucp.CapabilityBuyerConsent, "buyer"); err != nil {
			return err
		}
	}
	selected, amounts := 0, false
	for _, in := range req.Payment.Instruments {
		if in.Selected {
			selected++
		}
		amounts = amounts || in.Amount != 0
	}
	several := len(req.Payment.Instruments) > 1
	switch {
	case amounts || selected > 1 || several && r.August:
		return c.link.Require(ucp.CapabilitySplitPayments, "a payment with several instruments or with amounts")
	case several && selected == 0:
		return errors.New("none of payment.instruments is selected")
	}
	return nil
}
