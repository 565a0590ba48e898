package terms

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

func (s Source) deliveries() (deliveries []ucp.Delivery) {
	if s.Fulfillment == nil {
		return nil
	}
	lines := make(map[string]*ucp.LineItem, len(s.Lines))
	for i := range s.Lines {
		lines[s.Lines[i].ID] = &s.Lines[i]
	}
	for _, m := range s.Fulfillment.Methods {
		deliveries = append(deliveries, packagesOf(m, lines)...)
	}
	return deliveries
}

// packagesOf returns a delivery for each of a method's groups, or one if it has none.
func packagesOf(m ucp.FulfillmentMethod, lines map[string]*ucp.LineItem) []ucp.Delivery {
	groups := m.Groups
	if len(groups) == 0 {
		groups = []ucp.FulfillmentGroup{{}}
	}
	packages := make([]ucp.Delivery, len(groups))
	order := make([]int, len(groups))
	to := destinationOf(m)
	for i, g := range groups {
		packages[i], order[i] = ucp.Delivery{Method: m.Type, Destination: to, Option: optionOf(g)}, i
	}

	// A line is counted once, however many groups claim it. The first claim wins,
	// in an order that does not depend on how the business lists them.
	slices.SortStableFunc(order, func(i, j int) int { return compareOptions(packages[i].Option, packages[j].Option) })
	counted, unclaimed := map[string]bool{}, m.LineItemIDs
	for _, i := range order {
		ids := groups[i].LineItemIDs
		if len(ids) == 0 {
			ids, unclaimed = unclaimed, nil
		}
		for _, id := range ids {
			line := cmp.Or(lines[id], &unlisted)
			quantity := line.Quantity
			if counted[id] {
				quantity = 0
			}
			counted[id] = true
			packages[i].ItemIDs = append(packages[i].ItemIDs, line.Item.ID)
			packages[i].Quantities = append(packages[i].Quantities, quantity)
		}
	}
	return packages
}

// unlisted stands for a line that a group names and the checkout lacks.
var unlisted ucp.LineItem

// compareOptions puts chosen options first, by title.
func compareOptions(a, b *ucp.FulfillmentOption) int {
	switch {
	case a != nil && b != nil:
		return cmp.Compare(a.Title, b.Title)
	case a != nil:
		return -1
	case b != nil:
		return 1
	}
	return 0
}

func destinationOf(m ucp.FulfillmentMethod) *ucp.Destination {
	switch to, listed := m.SelectedDestination(); {
	case listed:
		return &to
	case m.SelectedDestinationID != "":
		return &ucp.Destination{ID: m.SelectedDestinationID}
	case m.Type == ucp.MethodShipping && len(m.Destinations) == 1:
		return &m.Destinations[0] // some businesses never mark the only one
	}
	return nil
}

func optionOf(g ucp.FulfillmentGroup) *ucp.FulfillmentOption {
	if g.SelectedOptionID == "" {
		return nil
	}
	if option, listed := g.SelectedOption(); listed {
		return &option
	}
	return &ucp.FulfillmentOption{ID: g.SelectedOptionID}
}

// The terms repeat a method's destination for each of its groups, and an item's
// id wherever a group names its line. Those copies may take maxRepeats times
// the size of the reply, or minRepeatBytes if that is more.
const (
	maxRepeats     = 16
	minRepeatBytes = 1 << 20
)

// CheckSize returns an error if the terms of a reply of that many bytes would
// be out of all proportion to it.
func (s Source) CheckSize(replyBytes int) error {
	if s.Fulfillment == nil {
		return nil
	}
	longestID, repeated := 0, 0
	for i := range s.Lines {
		longestID = max(longestID, len(s.Lines[i].Item.ID))
	}
	for _, m := range s.Fulfillment.Methods {
		repeated += len(m.LineItemIDs) * longestID
		for _, g := range m.Groups {
			repeated += len(g.LineItemIDs) * longestID
		}
		if len(m.Groups) > 1 {
			destination, _ := wire.Marshal(destinationOf(m)) // it has just been decoded
			repeated += len(m.Groups) * (len(destination) + len(m.Type))
		}
	}
	if repeated > max(maxRepeats*replyBytes, minRepeatBytes) {
		return &wire.Error{Path: "$.fulfillment", Text: fmt.Sprintf("repeats addresses and ids to over %d times the size of the reply", maxRepeats), Limit: true}
	}
	return nil
}
