package draft

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// placeholder matches the id that ucp.ShipTo gives, which depends on the address alone.
var placeholder = regexp.MustCompile(`^destination_[0-9a-f]{16}$`)

// NameDestinations gives our addresses ids of their own within scope, which is
// one cart or checkout. Some businesses keep all buyers' ids in one table.
func NameDestinations(m *ucp.FulfillmentMethod, scope string) {
	for i := range m.Destinations {
		d := &m.Destinations[i]
		if d.ID != "" && !placeholder.MatchString(d.ID) {
			continue
		}
		address, _ := wire.MarshalRequest(d) // a fault is reported when the request is encoded
		id := fmt.Sprintf("dest_%.10x", sha256.Sum256(fmt.Appendf(address, "%d %s", i, scope)))
		onlyOne := d.ID == "" && len(m.Destinations) == 1
		if m.SelectedDestinationID == d.ID && (d.ID != "" || onlyOne) {
			m.SelectedDestinationID = id
		}
		d.ID = id
	}
}

// restoreFulfillment returns a reply's fulfillment with what was sent and is not
// echoed. Either may be nil, and neither is changed. reselect says that the
// business must be told which address is ours.
func restoreFulfillment(reply Draft, sent *ucp.Fulfillment) (_ *ucp.Fulfillment, reselect bool) {
	if sent == nil || len(sent.Methods)+len(sent.Extra) == 0 {
		return reply.Fulfillment, false
	}
	f := *cmp.Or(reply.Fulfillment, &ucp.Fulfillment{})
	f.Extra = withMissing(f.Extra, sent.Extra)
	if len(f.Methods) == 0 {
		f.Methods = sent.Methods
		return &f, false
	}
	f.Methods = slices.Clone(f.Methods)
	partners, unechoed := pairMethods(f.Methods, sent.Methods)
	for i, ours := range partners {
		if ours == nil {
			continue
		}
		m := &f.Methods[i]
		if len(m.LineItemIDs) == 0 && len(sent.Methods) > 1 { // or it would take every line
			m.LineItemIDs = ours.LineItemIDs
		}
		m.Extra, m.Groups = withMissing(m.Extra, ours.Extra), restoreGroups(m.Groups, ours.Groups)
		reselect = restoreDestination(m, *ours) || reselect
	}
	f.Methods = append(f.Methods, stillNeeded(unechoed, f.Methods, reply.LineItems)...)
	return &f, reselect
}

// stillNeeded returns the unechoed methods, for those of their lines that no listed method has.
func stillNeeded(unechoed, listed []ucp.FulfillmentMethod, lines []ucp.LineItem) (needed []ucp.FulfillmentMethod) {
	free, ids, restIsTaken := map[string]bool{}, map[string]bool{}, false
	for _, l := range lines {
		if !SoldOut(l) {
			free[l.ID] = true
		}
	}
	for _, m := range listed {
		ids[m.ID], restIsTaken = true, restIsTaken || len(m.LineItemIDs) == 0
		for _, id := range m.LineItemIDs {
			delete(free, id)
		}
	}
	for _, m := range unechoed {
		takesRest := len(m.LineItemIDs) == 0 && len(free) > 0 && !restIsTaken
		m.LineItemIDs = slices.DeleteFunc(slices.Clone(m.LineItemIDs), func(id string) bool { return !free[id] })
		if ids[m.ID] { // the business has given its id to another
			m.ID = ""
		}
		if m.Type != "" && (takesRest || len(m.LineItemIDs) > 0) {
			needed = append(needed, m)
		}
	}
	return needed
}

func restoreGroups(echoed, sent []ucp.FulfillmentGroup) []ucp.FulfillmentGroup {
	if len(echoed) == 0 && len(sent) > 0 && sent[0].ID != "" {
		return sent
	}
	members := map[string]ucp.Extra{}
	for _, g := range sent {
		members[g.ID] = g.Extra
	}
	groups := slices.Clone(echoed)
	for i := range groups {
		g := &groups[i]
		g.Extra = withMissing(g.Extra, members[g.ID])
		delete(members, g.ID) // a reply that repeats the id must not multiply them
	}
	return groups
}

// ShownMethods returns the methods of NextRequest, in its order, with their options.
func (m Memory) ShownMethods(current Draft) []ucp.FulfillmentMethod {
	f, _ := restoreFulfillment(current, m.Fulfillment)
	return resendable(cmp.Or(f, &ucp.Fulfillment{}).Methods)
}

// resendable returns the methods that say enough to be sent back.
func resendable(methods []ucp.FulfillmentMethod) []ucp.FulfillmentMethod {
	return slices.DeleteFunc(slices.Clone(methods), func(m ucp.FulfillmentMethod) bool {
		return m.Type == "" && m.ID == "" && len(m.Destinations) == 0
	})
}

// nextMethods returns what can be sent of a private copy of a reply's methods.
func nextMethods(methods []ucp.FulfillmentMethod) []ucp.FulfillmentMethod {
	methods = resendable(methods)
	for i := range methods {
		m := &methods[i]
		listsAny := len(m.Destinations) > 0
		m.Destinations = slices.DeleteFunc(m.Destinations, func(d ucp.Destination) bool {
			return d.Type == ucp.DestinationBusinessLocation || m.Type == ucp.MethodPickup
		})
		switch {
		case len(m.Destinations) > 0:
			m.Type = cmp.Or(m.Type, ucp.MethodShipping)
		case listsAny:
			m.Type, m.Destinations = cmp.Or(m.Type, ucp.MethodPickup), nil
		default:
			m.Destinations = nil
		}
	}
	return methods
}
