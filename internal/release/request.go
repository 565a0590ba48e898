package release

import (
	"cmp"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// WriteID puts a resource's id into an update, if the release wants it there.
// MCP then moves it beside the payload.
func (r *Release) WriteID(extra *ucp.Extra, id string, t Target) {
	wanted := r.CheckoutIDInBody
	if t.Cart {
		wanted = r.CartIDInBody
	}
	if wanted && !t.Create {
		wire.Put(extra, "id", id)
	}
}

// WriteCheckoutMembers adds the currency and the payment that the first
// release demands. So do the official servers of the second.
func (r *Release) WriteCheckoutMembers(extra *ucp.Extra, payment **ucp.Payment, currency string, t Target) {
	sampleServer := r.Version == ucp.Version20260123 && t.REST
	if t.Cart || r.Version != first && !sampleServer {
		return
	}
	wire.Put(extra, "currency", cmp.Or(currency, "USD"))
	*payment = cmp.Or(*payment, &ucp.Payment{})
}

// WriteSignals returns what the release has of signals and attribution.
func (r *Release) WriteSignals(s *ucp.Signals, a ucp.Attribution) (*ucp.Signals, ucp.Attribution) {
	if !r.Signals {
		return nil, nil
	}
	return s, a
}

// WriteRiskSignals gives a completion the member that older releases have in
// place of signals. s may be nil.
func (r *Release) WriteRiskSignals(extra *ucp.Extra, s *ucp.Signals, t Target) {
	const member = "risk_signals"
	switch {
	case (*extra)[member] != nil:
	case !r.Signals && (t.REST || s != nil):
		wire.Put(extra, member, cmp.Or(s, &ucp.Signals{}))
	case t.REST && r.Version == april: // the official server demands it still
		wire.Put(extra, member, ucp.Signals{})
	}
}

// WritePaymentData rewrites a completion for a release with PaymentData: the
// chosen instrument, which may be nil, takes the place of "payment".
func WritePaymentData(body []byte, chosen *ucp.Instrument) ([]byte, error) {
	var members ucp.Extra
	if err := wire.Unmarshal(body, &members); err != nil {
		return nil, err
	}
	delete(members, "payment")
	if chosen != nil {
		wire.Put(&members, "payment_data", chosen)
	}
	return wire.Marshal(members)
}
