package draft

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/ucp"
)

// restoreDestination gives an echoed method what it lacks of the destination
// that was sent. It reports whether the business must be told which is ours.
func restoreDestination(m *ucp.FulfillmentMethod, sent ucp.FulfillmentMethod) (reselect bool) {
	ours, isAddress := sent.SelectedDestination()
	if selected, resolves := m.SelectedDestination(); resolves {
		if isAddress && (selected.ID == ours.ID || samePlace(selected.Address, ours.Address)) {
			completeSelected(m, ours)
		}
		return false
	}
	choseAnother := m.SelectedDestinationID != "" && m.SelectedDestinationID != sent.SelectedDestinationID
	if choseAnother || sent.SelectedDestinationID == "" {
		return false
	}

	switch twin := twinOf(ours, m.Destinations); {
	case twin != nil:
		// Some businesses never mark the only one, and need no telling.
		reselect = m.SelectedDestinationID != "" || len(m.Destinations) > 1
		m.SelectedDestinationID = twin.ID
		completeSelected(m, ours)
	case len(m.Destinations) > 0 && m.SelectedDestinationID == "": // it lists others, and has not taken ours
	case isAddress:
		m.SelectedDestinationID, m.Destinations = ours.ID, append(slices.Clip(m.Destinations), ours)
	default:
		m.SelectedDestinationID = sent.SelectedDestinationID
	}
	return reselect
}

// completeSelected fills in the selected destination, which is listed and is ours.
func completeSelected(m *ucp.FulfillmentMethod, ours ucp.Destination) {
	m.Destinations = slices.Clone(m.Destinations)
	d := &m.Destinations[slices.IndexFunc(m.Destinations, func(d ucp.Destination) bool { return d.ID == m.SelectedDestinationID })]
	d.Extra = withMissing(d.Extra, ours.Extra)
	to, sent := &d.Address, ours.Address
	if agrees(addressee(*to), addressee(sent)) {
		to.PhoneNumber = cmp.Or(to.PhoneNumber, sent.PhoneNumber)
	}
	if addressee(*to) == "" {
		to.FirstName, to.LastName = sent.FirstName, sent.LastName
	}
	if differ(*to, sent) { // half of one place and half of another would be neither
		return
	}
	for i, part := range placeParts(to) {
		*part = cmp.Or(*part, *placeParts(&sent)[i])
	}
}

// twinOf returns the listed destination that is most like ours. It is nil if
// none is the same place, or if two places are equally like it.
func twinOf(ours ucp.Destination, listed []ucp.Destination) (twin *ucp.Destination) {
	best, tied := -1, false
	for i, d := range listed {
		if d.ID == "" || !samePlace(d.Address, ours.Address) {
			continue
		}
		if d.ID == ours.ID {
			return &listed[i]
		}
		switch n := likeness(d.Address, ours.Address); {
		case n > best:
			twin, best, tied = &listed[i], n, false
		case n == best && differ(d.Address, twin.Address):
			tied = true
		}
	}
	if tied {
		return nil
	}
	return twin
}

// samePlace reports whether a listed address is ours. A business may leave
// parts out, but not the street or the flat, and may not change any.
func samePlace(listed, ours ucp.Address) bool {
	sameDoor := ours.StreetAddress != "" && same(listed.StreetAddress, ours.StreetAddress) && same(listed.ExtendedAddress, ours.ExtendedAddress)
	return sameDoor && !differ(listed, ours) && agrees(addressee(listed), addressee(ours))
}

// differ reports whether a part of the place that both addresses state differs.
func differ(a, b ucp.Address) bool {
	for i, part := range placeParts(&a) {
		if !agrees(*part, *placeParts(&b)[i]) {
			return true
		}
	}
	return false
}

// likeness counts the parts that two addresses have alike.
func likeness(a, b ucp.Address) (n int) {
	parts := func(a ucp.Address) []string {
		return []string{a.StreetAddress, a.Locality, a.Region, a.PostalCode, a.Country, addressee(a), a.PhoneNumber}
	}
	theirs := parts(b)
	for i, part := range parts(a) {
		if part != "" && same(part, theirs[i]) {
			n++
		}
	}
	return n
}

func placeParts(a *ucp.Address) [6]*string {
	return [...]*string{&a.StreetAddress, &a.ExtendedAddress, &a.Locality, &a.Region, &a.PostalCode, &a.Country}
}

func addressee(a ucp.Address) string { return a.FirstName + a.LastName }

func same(a, b string) bool {
	return strings.EqualFold(strings.Join(strings.Fields(a), ""), strings.Join(strings.Fields(b), ""))
}

func agrees(a, b string) bool { return a == "" || b == "" || same(a, b) }
