package draft

import (
	"cmp"
	"maps"
	"reflect"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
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
	// CartFulfillment says that fulfillment was negotiated for carts. A cart that
	// was stored before it had the field does not list it as unwritable.
	CartFulfillment bool `json:"cart_fulfillment,omitzero"`
	// Conversation is where the dialogue with an A2A agent stood.
	Conversation call.Conversation `json:"conversation,omitzero"`

	// Agreed is what the buyer reviewed, while its completion is unsettled.
	Agreed *ucp.Terms `json:"agreed,omitzero"`
	// Progress is how far that completion is known to have got.
	Progress completion.Progress `json:"progress,omitzero"`

	// What the last request had and a reply need not echo.
	Context     *ucp.Context     `json:"context,omitzero"`
	Signals     *ucp.Signals     `json:"signals,omitzero"`
	Attribution ucp.Attribution  `json:"attribution,omitzero"`
	Buyer       *ucp.Buyer       `json:"buyer,omitzero"`
	Members     ucp.Extra        `json:"members,omitzero"`
	Codes       []string         `json:"codes,omitzero"`
	Fulfillment *ucp.Fulfillment `json:"fulfillment,omitzero"`
	// DiscountMembers are the unknown members of "discounts".
	DiscountMembers ucp.Extra `json:"discount_members,omitzero"`
	// HeldConsent is the buyer's choices that have yet to be sent.
	HeldConsent ucp.Consent `json:"held_consent,omitzero"`
	// Lines is by lineKey.
	Lines map[string]lineMemory `json:"lines,omitzero"`

	// Never stored.
	Payment    *ucp.Payment   `json:"-"`
	Asked      []ucp.LineItem `json:"-"`
	AgentText  string         `json:"-"`
	askedLines []lineMemory   // one for each of Asked, until the reply is known
	// created: any ids in Asked are another resource's.
	created bool
	// reselect: the business lists our address under another id than the one selected.
	reselect bool
}

// remember returns the memory of a request that is about to be sent. given is
// the caller's, and sent its copy.
func remember(given, sent Draft) Memory {
	m := Memory{
		Context: sent.Context, Signals: sent.Signals, Attribution: sent.Attribution, Buyer: sent.Buyer,
		Members: maps.Clone(sent.Extra), Fulfillment: sent.Fulfillment, Payment: sent.Payment,
	}
	m.ask(given.LineItems, sent.LineItems)
	if d := sent.Discounts; d != nil {
		m.Codes, m.DiscountMembers = distinctCodes(d.Codes, nil), d.Extra
	}
	return m
}

// AfterReply completes the memory of a request, or an empty one, once the reply
// is known. What the reply echoes is forgotten.
func (m Memory) AfterReply(b *peer.Business, reply Draft, messages []ucp.Message, isCart bool) Memory {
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
	m.CartFulfillment = isCart && fulfillment.require(b, true) == nil
	m.Buyer = unechoedBuyer(m.Buyer, reply.Buyer)
	m.forgetEchoedCodes(reply.Discounts)
	var restored *ucp.Fulfillment
	if restored, m.reselect = restoreFulfillment(reply, m.Fulfillment); reflect.DeepEqual(restored, reply.Fulfillment) {
		m.Fulfillment = nil
	}
	if m.askedLines != nil {
		m.matchLines(reply.LineItems, messages)
	}
	return m
}

// release returns the resource's release, or the newest if it is not known.
func (m Memory) release() *release.Release {
	return cmp.Or(release.For(m.Release), release.For(ucp.Versions()[0]))
}

// buyer returns the buyer of a reply, which may be nil, with the details that
// were sent and that it does not echo.
func (m Memory) buyer(echoed *ucp.Buyer) *ucp.Buyer {
	sent := m.Buyer
	if sent == nil {
		return echoed
	}
	b := *cmp.Or(echoed, &ucp.Buyer{})
	b.FirstName, b.LastName = cmp.Or(b.FirstName, sent.FirstName), cmp.Or(b.LastName, sent.LastName)
	b.Email, b.PhoneNumber = cmp.Or(b.Email, sent.Email), cmp.Or(b.PhoneNumber, sent.PhoneNumber)
	b.Extra = withMissing(b.Extra, sent.Extra)
	if b.Consent == nil && !m.release().ConsentByPurpose { // where a business that omits it no longer asks
		b.Consent = sent.Consent
	}
	return &b
}

// unechoedBuyer returns what echoed lacks of sent, or nil. Either may be nil.
func unechoedBuyer(sent, echoed *ucp.Buyer) *ucp.Buyer {
	if sent == nil || echoed == nil {
		return sent
	}
	unless := func(shown, ours string) string {
		if shown != "" {
			return ""
		}
		return ours
	}
	b := ucp.Buyer{
		FirstName: unless(echoed.FirstName, sent.FirstName), LastName: unless(echoed.LastName, sent.LastName),
		Email: unless(echoed.Email, sent.Email), PhoneNumber: unless(echoed.PhoneNumber, sent.PhoneNumber),
		Extra: notIn(sent.Extra, echoed.Extra),
	}
	if echoed.Consent == nil {
		b.Consent = sent.Consent
	}
	if reflect.ValueOf(b).IsZero() {
		return nil
	}
	return &b
}
