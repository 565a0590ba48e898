package ucp

import (
	"fmt"
)

// Terms are what a buyer agrees to by completing a checkout.
type Terms struct {
	Lines []LineItem `json:"lines"`
	// Total is meaningful only if HasTotal is set.
	Total       Money        `json:"total"`
	HasTotal    bool         `json:"has_total"`
	Deliveries  []Delivery   `json:"deliveries,omitzero"`
	PaymentTerm *PaymentTerm `json:"payment_term,omitzero"`
}

// A Delivery is where and how some items go.
type Delivery struct {
	Method  MethodType `json:"method"`
	ItemIDs []string   `json:"item_ids,omitzero"`
	// Quantities says how many of each of ItemIDs go this way.
	Quantities []int64 `json:"quantities,omitzero"`
	// Destination and Option are nil until chosen. One that the business
	// selects but does not list has only its ID.
	Destination *Destination       `json:"destination,omitzero"`
	Option      *FulfillmentOption `json:"option,omitzero"`
}

// A TermsPart is a part of the terms that can change.
type TermsPart string

// The parts of the terms.
const (
	TermsItems          TermsPart = "items"
	TermsCurrency       TermsPart = "currency"
	TermsTotal          TermsPart = "total"
	TermsDestination    TermsPart = "destination"
	TermsShippingOption TermsPart = "shipping_option"
	TermsPaymentTerm    TermsPart = "payment_term"
)

// A Change is a difference between two sets of terms. Was and Now are for
// display, and hold an address if the destination changed.
type Change struct {
	Part TermsPart `json:"part"`
	Was  string    `json:"was"`
	Now  string    `json:"now"`
}

// Changes is a list of changes that is safe to log.
type Changes []Change

// String names the part, and its values unless they are personal.
func (c Change) String() string {
	if c.Part == TermsTotal || c.Part == TermsCurrency {
		return fmt.Sprintf("%s (was %q, now %q)", c.Part, c.Was, c.Now)
	}
	return string(c.Part)
}
