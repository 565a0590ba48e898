package release

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// The Write functions mend a private copy of a request. What the newest shape
// has no field for goes into Extra.

// A Target is the operation that a request is written for.
type Target struct {
	Create bool
	Cart   bool // and not a checkout
	// REST adds harmless members that the official sample servers demand.
	REST bool
}

// WriteContext returns what the release has of c, which may be nil. loyalty says
// that the proposal was negotiated, which brings eligibility to any release.
func (r *Release) WriteContext(c *ucp.Context, loyalty bool) *ucp.Context {
	if c == nil {
		return nil
	}
	if r.contextMembers < 2 && !loyalty {
		c.Eligibility = nil
	}
	switch r.contextMembers {
	case 0:
		if len(c.Eligibility) == 0 {
			return nil
		}
		return &ucp.Context{Eligibility: c.Eligibility}
	case 1:
		c.Intent = ""
		fallthrough
	case 2:
		c.Language, c.Currency = "", ""
		fallthrough
	case 3:
		c.Location, c.Payment = "", nil
	}
	return c
}

// WriteLines prepares lines, and refuses a unit that the release cannot state:
// without it the quantity would mean something else.
func (r *Release) WriteLines(lines []ucp.LineItem, t Target) error {
	for i := range lines {
		l := &lines[i]
		switch u := l.Item.QuantityUnit; {
		case l.Item.ID == "":
			return fmt.Errorf("line_items[%d].item.id is empty", i)
		case l.Quantity < 1:
			return fmt.Errorf("line_items[%d].quantity is %d, want at least 1", i, l.Quantity)
		case u != nil && !r.QuantityUnits && (u.Unit != ucp.UnitEach || u.Scale != 0):
			return fmt.Errorf("line_items[%d].item.quantity_unit needs release %s, and the business speaks %s", i, august, r.Version)
		case !r.QuantityUnits:
			l.Item.QuantityUnit = nil
		}
		if t.Create {
			l.ID, l.ParentID = "", ""
		}
		if r.Version == first && t.REST && l.Item.Extra["title"] == nil {
			wire.Put(&l.Item.Extra, "title", l.Item.ID) // the business replaces it with its own
		}
	}
	return nil
}

// consentBooleans maps the members of consent before August to purposes.
var consentBooleans = map[string]string{
	"analytics": ucp.ConsentAnalytics, "preferences": ucp.ConsentPreferences,
	"marketing": ucp.ConsentMarketing, "sale_of_data": ucp.ConsentSaleOrSharing,
}

// IsWellKnownPurpose reports whether every release can carry consent to a purpose.
func IsWellKnownPurpose(name string) bool {
	return slices.Contains(slices.Collect(maps.Values(consentBooleans)), name)
}

// WriteBuyer writes consent in the release's form. b may be nil.
func (r *Release) WriteBuyer(b *ucp.Buyer) error {
	if b == nil {
		return nil
	}
	if len(b.Consent) == 0 {
		b.Consent = nil
		return nil
	}
	if r.ConsentByPurpose {
		return checkSources(b.Consent)
	}
	booleans := map[string]bool{}
	for name, choice := range b.Consent {
		if choice.Source == ucp.ConsentFromBusiness {
			continue // a boolean would pass a default off as the buyer's word
		}
		member := ""
		for old, purpose := range consentBooleans {
			if purpose == name {
				member = old
			}
		}
		if member == "" && choice.Source == "" {
			member = name // the business's own addition, echoed
		}
		if member == "" || len(choice.Segments) > 0 {
			return fmt.Errorf("buyer.consent[%q]: release %s has only four purposes and no segments", name, r.Version)
		}
		booleans[member] = choice.Granted
	}
	if b.Consent = nil; len(booleans) > 0 {
		wire.Put(&b.Extra, "consent", booleans)
	}
	return nil
}

func checkSources(consent ucp.Consent) error {
	for name, choice := range consent {
		if choice.Source == "" {
			return fmt.Errorf("buyer.consent[%q] has no source; record a buyer's choice with Consent.Choose", name)
		}
		if err := checkSources(choice.Segments); err != nil {
			return err
		}
	}
	return nil
}

// WriteFulfillment prepares the methods of f, which may be nil.
func (r *Release) WriteFulfillment(f *ucp.Fulfillment, lines []ucp.LineItem, t Target) error {
	if f == nil {
		return nil
	}
	current, named := map[string]bool{}, map[string]bool{}
	for _, l := range lines {
		current[l.ID] = l.ID != ""
	}
	for _, m := range f.Methods {
		for _, id := range m.LineItemIDs {
			named[id] = true
		}
	}
	// A line added in this request has no id yet, so a method with no line left
	// may still be meant for it.
	hasNewLine := slices.ContainsFunc(lines, func(l ucp.LineItem) bool { return l.ID == "" })
	kept := f.Methods[:0]
	for i, m := range f.Methods {
		if m.Type == "" && (t.Create || m.ID == "" || len(m.Destinations) > 0) {
			return fmt.Errorf("fulfillment.methods[%d].type is empty", i)
		}
		hadLines := len(m.LineItemIDs) > 0
		m.LineItemIDs = slices.DeleteFunc(m.LineItemIDs, func(id string) bool { return !current[id] })
		if !t.Create && (!hadLines || len(f.Methods) == 1 && len(m.LineItemIDs) == 0) {
			for _, l := range lines {
				if l.ID != "" && !named[l.ID] {
					m.LineItemIDs, named[l.ID] = append(m.LineItemIDs, l.ID), true
				}
			}
		}
		if !t.Create && hadLines && len(m.LineItemIDs) == 0 && !hasNewLine {
			continue // its lines were removed
		}
		r.writeMethod(&m, i, t)
		kept = append(kept, m)
	}
	f.Methods = kept
	return nil
}

func (r *Release) writeMethod(m *ucp.FulfillmentMethod, index int, t Target) {
	sampleServer := t.REST && (r.Version == ucp.Version20260123 || r.Version == april)
	ownID := fmt.Sprintf("method_%d", index+1)
	switch {
	case t.Create && sampleServer:
		m.ID, m.LineItemIDs = ownID, []string{}
	case t.Create:
		m.ID, m.LineItemIDs = "", nil
	case r.MethodIDs || sampleServer:
		m.ID = cmp.Or(m.ID, ownID)
		fallthrough
	default:
		m.LineItemIDs = append([]string{}, m.LineItemIDs...)
	}

	m.Destinations = slices.DeleteFunc(m.Destinations, func(d ucp.Destination) bool {
		return d.Type == ucp.DestinationBusinessLocation || m.Type == ucp.MethodPickup
	})
	if len(m.Destinations) == 0 {
		m.Destinations = nil
	}
	for i := range m.Destinations {
		d := &m.Destinations[i]
		if d.Type = cmp.Or(d.Type, ucp.DestinationShippingAddress); !r.TaggedDestinations {
			d.Type = ""
		}
	}

	for i := range m.Groups {
		g := &m.Groups[i]
		if t.Create {
			g.ID = ""
		}
		if sampleServer && len(m.Groups) == 1 {
			g.ID = cmp.Or(g.ID, "group_1")
			wire.Put(&g.Extra, "line_item_ids", m.LineItemIDs)
		}
	}
}

// WritePayment gives instruments the release's shape. p may be nil.
func (r *Release) WritePayment(p *ucp.Payment) error {
	if p == nil {
		return nil
	}
	for i := range p.Instruments {
		in := &p.Instruments[i]
		if in.ID == "" || in.HandlerID == "" || in.Type == "" {
			return fmt.Errorf("payment.instruments[%d] needs an id, a handler_id and a type", i)
		}
		r.WriteCredential(in.Credential)
		if !r.FlatCards {
			continue
		}
		if in.Selected {
			wire.Put(&p.Extra, "selected_instrument_id", in.ID)
		}
		writeFlatCard(in)
	}
	return nil
}

func writeFlatCard(in *ucp.Instrument) {
	display := cmp.Or(in.Display, &ucp.InstrumentDisplay{})
	texts, numbers := flatCard(display)
	for name, field := range texts {
		// The schema demands these two of every card, known or not.
		required := in.Type == "card" && (name == "brand" || name == "last_digits") && in.Extra[name] == nil
		if *field != "" || required {
			wire.Put(&in.Extra, name, *field)
		}
	}
	for name, field := range numbers {
		if *field != 0 {
			wire.Put(&in.Extra, name, *field)
		}
	}
	in.Selected, in.Display = false, nil
}

// WriteCredential gives card data the one type that it had before August. c
// may be nil.
func (r *Release) WriteCredential(c *ucp.Credential) {
	if c == nil || r.CardTypes {
		return
	}
	if numberType := map[string]string{ucp.CredentialPAN: "fpan", ucp.CredentialNetworkToken: "network_token"}[c.Type]; numberType != "" {
		c.Type = "card"
		wire.Put(&c.Extra, "card_number_type", numberType)
	}
}
