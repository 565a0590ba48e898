package draft

import (
	"cmp"
	"maps"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/peer"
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
	// Progress is how far that completion is known to have got.
	Progress completion.Progress `json:"progress,omitzero"`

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
