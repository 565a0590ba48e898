package ucp

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/amount"
)

// Fulfillment says how a checkout's lines reach the buyer.
type Fulfillment struct {
	Methods          []FulfillmentMethod `json:"methods,omitzero"`
	AvailableMethods []AvailableMethod   `json:"available_methods,omitzero" ucp:"response"` // response only
	Extra            Extra               `json:"-"`
}

// ShipTo returns a fulfillment that ships every line to one address.
func ShipTo(address Address) *Fulfillment {
	m := FulfillmentMethod{Type: MethodShipping}
	m.ShipTo(address)
	return &Fulfillment{Methods: []FulfillmentMethod{m}}
}

// PickUpAt returns a fulfillment in which the buyer collects every line. With
// an empty id, the business replies with the locations to choose from.
func PickUpAt(locationID string) *Fulfillment {
	return &Fulfillment{Methods: []FulfillmentMethod{{Type: MethodPickup, SelectedDestinationID: locationID}}}
}

// SelectOption chooses an option for a group, and reports whether the group exists.
func (v *Fulfillment) SelectOption(groupID, optionID string) bool {
	if v == nil {
		return false
	}
	found := false
	for _, m := range v.Methods {
		for i := range m.Groups {
			if m.Groups[i].ID == groupID {
				m.Groups[i].SelectedOptionID, found = optionID, true
			}
		}
	}
	return found
}

// A MethodType is a kind of fulfillment.
type MethodType string

// The well-known kinds of fulfillment.
const (
	MethodShipping MethodType = "shipping"
	MethodPickup   MethodType = "pickup"
)

// A FulfillmentMethod takes some lines to one destination. Several
// destinations need a method each.
type FulfillmentMethod struct {
	ID   string     `json:"id,omitzero"`
	Type MethodType `json:"type,omitzero"`
	// LineItemIDs may be left empty in a request to mean every line that no
	// other method names.
	LineItemIDs           []string           `json:"line_item_ids,omitzero"`
	Destinations          []Destination      `json:"destinations,omitzero"`
	SelectedDestinationID string             `json:"selected_destination_id,omitzero"`
	Groups                []FulfillmentGroup `json:"groups,omitzero"`
	Extra                 Extra              `json:"-"`
}

// ShipTo makes address the method's only destination and selects it. The
// destination's id is made particular to the cart or checkout when it is sent.
func (m *FulfillmentMethod) ShipTo(address Address) {
	// Some businesses drop an address that has no id or is not selected.
	// Others remember addresses by id, so a new address needs a new one.
	text, _ := address.MarshalJSON() // a fault is reported when the request is encoded
	id := fmt.Sprintf("destination_%.8x", sha256.Sum256(text))
	m.Type, m.SelectedDestinationID = MethodShipping, id
	m.Destinations = []Destination{{ID: id, Type: DestinationShippingAddress, Address: address}}
}

// SelectedDestination returns the chosen destination, if it is among those listed.
func (m FulfillmentMethod) SelectedDestination() (Destination, bool) {
	i := slices.IndexFunc(m.Destinations, func(d Destination) bool { return d.ID == m.SelectedDestinationID })
	if i < 0 || m.SelectedDestinationID == "" {
		return Destination{}, false
	}
	return m.Destinations[i], true
}

// A DestinationType tells a buyer's address from a business's location.
type DestinationType string

// The well-known kinds of destination.
const (
	DestinationShippingAddress  DestinationType = "shipping_address"
	DestinationBusinessLocation DestinationType = "business_location"
)

// A Destination is an address to ship to, or a location to collect from.
// Locations are selected by id and never sent.
type Destination struct {
	ID   string          `json:"id,omitzero"`
	Type DestinationType `json:"type,omitzero"`
	// Address is set for a shipping address.
	Address Address `json:",inline"`
	// Name and LocationAddress are set for a location. Response only.
	Name            string   `json:"name,omitzero" ucp:"response"`
	LocationAddress *Address `json:"address,omitzero" ucp:"response"`
	Extra           Extra    `json:"-"`
}

// A FulfillmentGroup is a package: lines that travel together by one option.
type FulfillmentGroup struct {
	ID               string              `json:"id,omitzero"`
	LineItemIDs      []string            `json:"line_item_ids,omitzero" ucp:"response"` // response only
	Options          []FulfillmentOption `json:"options,omitzero" ucp:"response"`       // response only
	SelectedOptionID string              `json:"selected_option_id,omitzero"`
	Extra            Extra               `json:"-"`
}

// SelectedOption returns the chosen option, if it is among those listed.
func (g FulfillmentGroup) SelectedOption() (FulfillmentOption, bool) {
	i := slices.IndexFunc(g.Options, func(o FulfillmentOption) bool { return o.ID == g.SelectedOptionID })
	if i < 0 || g.SelectedOptionID == "" {
		return FulfillmentOption{}, false
	}
	return g.Options[i], true
}

// A FulfillmentOption is one way to deliver a group, such as express shipping.
type FulfillmentOption struct {
	ID          string      `json:"id"`
	Title       string      `json:"title"`
	Description Description `json:"description,omitzero"`
	Carrier     string      `json:"carrier,omitzero"`
	Earliest    time.Time   `json:"earliest_fulfillment_time,omitzero"`
	Latest      time.Time   `json:"latest_fulfillment_time,omitzero"`
	Totals      Totals      `json:"totals,omitzero"`
	Extra       Extra       `json:"-"`
}

// Cost returns the option's price in minor units, and whether it has one.
func (o FulfillmentOption) Cost() (int64, bool) {
	if total, ok := o.Totals.Amount(TotalTotal); ok {
		return total, true
	}
	var sum amount.Sum
	for _, t := range o.Totals {
		sum.Add(t.Amount)
	}
	return sum.Int64(), len(o.Totals) > 0
}

// An AvailableMethod says that some lines could be had another way.
type AvailableMethod struct {
	Type          MethodType `json:"type"`
	LineItemIDs   []string   `json:"line_item_ids"`
	FulfillableOn string     `json:"fulfillable_on,omitzero"` // "now", or an ISO 8601 date
	Description   string     `json:"description,omitzero"`
	Extra         Extra      `json:"-"`
}
