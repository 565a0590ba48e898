package checkout

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// maxReference is the platform reference proposal's limit, in characters.
const maxReference = 512

// encodeComplete writes a completion in the business's release.
func (c *Client) encodeComplete(reviewed *Checkout, request CompleteRequest, o call.Options) (*transport.Call, error) {
	memory := reviewed.remembered()
	request.Signals = cmp.Or(request.Signals, memory.Signals)
	if request.Attribution == nil {
		request.Attribution = memory.Attribution
	}
	req, err := wire.CloneRequest(request)
	if err != nil {
		return nil, err
	}
	if err := c.checkComplete(&req); err != nil {
		return nil, err
	}
	wire.Drop(&req.Extra, "id", "loyalty")
	req.Payment.SelectedTermID = "" // chosen by an update, and part of what was reviewed
	chosen := markChosen(req.Payment.Instruments)

	r := c.business.Release
	if err := cmp.Or(r.WritePayment(&req.Payment), r.WriteBuyer(req.Buyer)); err != nil {
		return nil, err
	}
	req.Signals = draft.WithBuyerIP(req.Signals, o.BuyerIP)
	r.WriteRiskSignals(&req.Extra, req.Signals, release.Target{REST: c.shop.Transport() == ucp.TransportREST})
	req.Signals, req.Attribution = r.WriteSignals(req.Signals, req.Attribution)

	o.Once = true
	out := &transport.Call{Op: opComplete, ID: reviewed.ID, Options: o}
	out.Body, err = wire.MarshalRequest(&req)
	if err != nil || !r.PaymentData {
		return out, err
	}
	out.Op.Argument = ""
	if c.shop.Transport() != ucp.TransportMCP { // whose tool takes "payment" beside the id
		out.Body, err = release.WritePaymentData(out.Body, chosen)
	}
	return out, err
}

// markChosen returns the instrument to charge, or nil. A lone one is selected
// whether or not it says so.
func markChosen(instruments ucp.Instruments) *ucp.Instrument {
	if len(instruments) == 1 {
		instruments[0].Selected = true
	}
	if i := slices.IndexFunc(instruments, func(in ucp.Instrument) bool { return in.Selected }); i >= 0 {
		return &instruments[i]
	}
	return nil
}

func (c *Client) checkComplete(req *CompleteRequest) error {
	if n := utf8.RuneCountInString(req.PlatformReference); n > maxReference {
		return fmt.Errorf("platform_reference has %d characters, and at most %d are allowed", n, maxReference)
	}
	r := c.business.Release
	if req.Buyer != nil {
		if !r.ConsentByPurpose {
			return fmt.Errorf("release %s takes no buyer on completion; send it in an update", r.Version)
		}
		if err := c.business.Require(ucp.CapabilityBuyerConsent, "buyer"); err != nil {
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
	case amounts || selected > 1 || several && r.EveryInstrumentPays:
		return c.business.Require(ucp.CapabilitySplitPayments, "a payment with several instruments or with amounts")
	case several && selected == 0:
		return errors.New("none of payment.instruments is selected")
	}
	return nil
}

// answerConsent keeps a completion's consent to what the business has asked.
func (a *attempt) answerConsent(req *CompleteRequest) {
	if draft.HasUncheckedConsent(a.client.business, req.Buyer) {
		var warnings []ucp.Warning
		req.Buyer, warnings = draft.AnswerConsent(req.Buyer, a.newest.Request().Buyer)
		a.warnings = append(a.warnings, warnings...)
	}
}
