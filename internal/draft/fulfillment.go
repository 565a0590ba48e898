package draft

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strings"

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
// echoed, and whether there is any such thing. Either may be nil, and neither is
// changed. reselect says that the business must be told which address is ours.
func restoreFulfillment(echoed, sent *ucp.Fulfillment) (_ *ucp.Fulfillment, restored, reselect bool) {
	if sent == nil || len(sent.Methods) == 0 {
		return echoed, false, false
	}
	f := *cmp.Or(echoed, &ucp.Fulfillment{})
	if len(f.Methods) == 0 {
		f.Methods = sent.Methods
		return &f, true, false
	}
	byID := map[string]int{}
	for i, m := range sent.Methods {
		byID[m.ID] = i
	}
	f.Methods = slices.Clone(f.Methods)
	used := make([]bool, len(sent.Methods))
	for i := range f.Methods {
		m := &f.Methods[i]
		at, named := byID[m.ID]
		if !named || m.ID == "" {
			at = i
		}
		if at >= len(sent.Methods) || used[at] || m.Type != "" && m.Type != sent.Methods[at].Type {
			continue
		}
		used[at] = true
		changed, renamed := restoreMethod(m, sent.Methods[at])
		restored, reselect = restored || changed, reselect || renamed
	}
	return &f, restored, reselect
}

func restoreMethod(m *ucp.FulfillmentMethod, sent ucp.FulfillmentMethod) (restored, reselect bool) {
	if len(m.Groups) == 0 && len(sent.Groups) > 0 && sent.Groups[0].ID != "" {
		m.Groups, restored = sent.Groups, true
	}
	_, resolves := m.SelectedDestination()
	choseAnother := m.SelectedDestinationID != "" && m.SelectedDestinationID != sent.SelectedDestinationID
	if resolves || choseAnother || sent.SelectedDestinationID == "" {
		return restored, false
	}

	ours, isAddress := sent.SelectedDestination()
	twin := slices.IndexFunc(m.Destinations, func(d ucp.Destination) bool { return d.ID != "" && samePlace(d.Address, ours.Address) })
	switch {
	case isAddress && twin >= 0:
		// Some businesses never mark the only one, and need no telling.
		reselect = m.SelectedDestinationID != "" || len(m.Destinations) > 1
		m.SelectedDestinationID = m.Destinations[twin].ID
	case len(m.Destinations) > 0 && m.SelectedDestinationID == "":
		return restored, false // it lists others, and has not taken ours
	case isAddress:
		m.SelectedDestinationID, m.Destinations = ours.ID, append(slices.Clip(m.Destinations), ours)
	default:
		m.SelectedDestinationID = sent.SelectedDestinationID
	}
	return true, reselect
}

// samePlace reports whether a listed address is ours. A business may leave
// parts out, but not the street or the flat, and may not change any.
func samePlace(listed, ours ucp.Address) bool {
	same := func(a, b string) bool {
		return strings.EqualFold(strings.Join(strings.Fields(a), ""), strings.Join(strings.Fields(b), ""))
	}
	agrees := func(a, b string) bool { return a == "" || b == "" || same(a, b) }
	return ours.StreetAddress != "" && same(listed.StreetAddress, ours.StreetAddress) && same(listed.ExtendedAddress, ours.ExtendedAddress) &&
		agrees(listed.PostalCode, ours.PostalCode) && agrees(listed.Locality, ours.Locality) && agrees(listed.Country, ours.Country) &&
		agrees(listed.FirstName+listed.LastName, ours.FirstName+ours.LastName)
}

// CanResend reports whether a reply's method says enough to be sent back.
func CanResend(m ucp.FulfillmentMethod) bool {
	return m.Type != "" || m.ID != "" || len(m.Destinations) > 0
}

// nextMethods returns what can be sent of a private copy of a reply's methods.
func nextMethods(methods []ucp.FulfillmentMethod) []ucp.FulfillmentMethod {
	methods = slices.DeleteFunc(methods, func(m ucp.FulfillmentMethod) bool { return !CanResend(m) })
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
