package draft

import (
	"cmp"
	"maps"
	"slices"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Memory is what a resource knows beyond its wire form. Its JSON is a stored
// format: the contents of the reserved member.
type Memory struct {
	Release  ucp.Version `json:"release,omitzero"`
	Loopback bool        `json:"loopback,omitzero"` // links to this machine are acceptable
	// Signed is the reply that the business signed, byte for byte.
	Signed []byte `json:"signed,omitzero"`
	// Unwritable lists members that the business sent without negotiating them.
	Unwritable []string `json:"unwritable,omitzero"`
	// Conversation is where the dialogue with an A2A agent stood.
	Conversation call.Conversation `json:"conversation,omitzero"`

	// Agreed is what the buyer reviewed, while its completion is unsettled.
	Agreed *ucp.Terms `json:"agreed,omitzero"`

	// What the last request had and a reply need not echo.
	Context     *ucp.Context    `json:"context,omitzero"`
	Signals     *ucp.Signals    `json:"signals,omitzero"`
	Attribution ucp.Attribution `json:"attribution,omitzero"`
	Buyer       *ucp.Buyer      `json:"buyer,omitzero"`
	Members     ucp.Extra       `json:"members,omitzero"`

	// Never stored.
	Instruments ucp.Instruments `json:"-"`
	Asked       []ucp.LineItem  `json:"-"`
	AgentText   string          `json:"-"`
}

// remember returns the memory of a request that is about to be sent.
func remember(sent Draft) Memory {
	m := Memory{
		Context: sent.Context, Signals: sent.Signals, Attribution: sent.Attribution, Buyer: sent.Buyer,
		Members: maps.Clone(sent.Extra), Asked: sent.LineItems,
	}
	if sent.Payment != nil {
		m.Instruments = sent.Payment.Instruments
	}
	return m
}

// AfterReply completes the memory of a request, or an empty one, once the reply
// is known.
func (m Memory) AfterReply(b *peer.Business, reply Draft, isCart bool) Memory {
	m.Release, m.Loopback = b.Release.Version, b.HTTP().LoopbackOnly()
	m.Unwritable = nil // Signed stays: a checkout that was signed once must always be
	for _, e := range extensions {
		if e.present(&reply) && e.require(b, isCart) != nil {
			m.Unwritable = append(m.Unwritable, e.member)
		}
	}
	if m.Context == nil && reply.Context == nil {
		m.Context = b.Context(nil)
	}
	if reply.Buyer != nil && m.Buyer != nil && sameContact(withContact(reply.Buyer, m.Buyer), reply.Buyer) {
		m.Buyer = nil // all of it was echoed
	}
	return m
}

// withContact returns the buyer of a reply, with the details that were sent
// and that it does not echo. Either may be nil.
func withContact(echoed, sent *ucp.Buyer) *ucp.Buyer {
	if echoed == nil || sent == nil {
		return cmp.Or(echoed, sent)
	}
	b := *echoed
	b.FirstName, b.LastName = cmp.Or(b.FirstName, sent.FirstName), cmp.Or(b.LastName, sent.LastName)
	b.Email, b.PhoneNumber = cmp.Or(b.Email, sent.Email), cmp.Or(b.PhoneNumber, sent.PhoneNumber)
	return &b
}

func sameContact(a, b *ucp.Buyer) bool {
	return a.FirstName == b.FirstName && a.LastName == b.LastName && a.Email == b.Email && a.PhoneNumber == b.PhoneNumber
}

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
		for _, applied := range current.Discounts.Applied { // some businesses do not echo the codes
			if applied.Code != "" && !slices.Contains(d.Discounts.Codes, applied.Code) {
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
	for i := range p.Instruments {
		in := &p.Instruments[i]
		in.Amount = 0
		if in.Credential != nil && in.Credential.Token.IsZero() {
			in.Credential = nil
		}
		for _, sent := range m.Instruments {
			if sent.ID == in.ID {
				in.Amount = sent.Amount
				in.Credential, _ = wire.CloneRequest(sent.Credential) // it has been encoded before
			}
		}
	}
}
