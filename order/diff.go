package order

import (
	"github.com/go-json-experiment/json/jsontext"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// Changes is what one snapshot of an order has that an earlier one has not.
// Each list holds the entries that are new or altered, as they now stand.
type Changes struct {
	LineItems    []LineItem         `json:"line_items,omitzero"`
	Expectations []Expectation      `json:"expectations,omitzero"`
	Events       []FulfillmentEvent `json:"events,omitzero"`
	Adjustments  []Adjustment       `json:"adjustments,omitzero"`
	// Withdrawn are the expectations that are gone, as they stood.
	Withdrawn []Expectation `json:"withdrawn,omitzero"`
	// Totals reports whether the order's totals differ.
	Totals bool `json:"totals,omitzero"`
}

// IsZero reports whether nothing changed.
func (c Changes) IsZero() bool {
	return !c.Totals && len(c.LineItems)+len(c.Expectations)+len(c.Events)+len(c.Adjustments)+len(c.Withdrawn) == 0
}

// Diff compares two snapshots of one order. Nil stands for an empty order. The
// order of JSON members, which a database may not keep, makes no difference.
func Diff(before, after *Order) Changes {
	before, after = orEmpty(before), orEmpty(after)
	was, is := before.Fulfillment, after.Fulfillment
	return Changes{
		LineItems:    changed(before.LineItems, after.LineItems),
		Expectations: changed(was.Expectations, is.Expectations),
		Events:       changed(was.Events, is.Events),
		Adjustments:  changed(before.Adjustments, after.Adjustments),
		Withdrawn:    missing(is.Expectations, was.Expectations),
		Totals:       changed([]ucp.Totals{before.Totals}, []ucp.Totals{after.Totals}) != nil,
	}
}

// OlderThan reports whether o is provably an earlier snapshot than other, which
// may be nil. Lines, events and adjustments are only ever added, and an
// adjustment never goes back to pending, so o is older if it is behind in one
// of these and ahead in none.
func (o *Order) OlderThan(other *Order) bool {
	other = orEmpty(other)
	return o.behind(other) && !other.behind(o)
}

func (o *Order) behind(other *Order) bool {
	mine := index(o.Adjustments)
	for _, theirs := range other.Adjustments {
		if a, ok := mine[theirs.ID]; !ok || a.Status == AdjustmentPending && theirs.Status != AdjustmentPending {
			return true
		}
	}
	return missing(o.LineItems, other.LineItems) != nil || missing(o.Fulfillment.Events, other.Fulfillment.Events) != nil
}

func orEmpty(o *Order) *Order {
	if o == nil {
		return &Order{}
	}
	return o
}

type entry interface{ id() string }

func (l LineItem) id() string         { return l.ID }
func (e Expectation) id() string      { return e.ID }
func (e FulfillmentEvent) id() string { return e.ID }
func (a Adjustment) id() string       { return a.ID }

func index[E entry](list []E) map[string]E {
	byID := make(map[string]E, len(list))
	for _, e := range list {
		byID[e.id()] = e
	}
	return byID
}

// missing returns the entries of want whose ids list lacks.
func missing[E entry](list, want []E) (out []E) {
	has := index(list)
	for _, e := range want {
		if _, ok := has[e.id()]; !ok {
			out = append(out, e)
		}
	}
	return out
}

// changed returns the entries of after that before lacks in that very form.
// Ids play no part, since a business may repeat them or leave them out.
func changed[E any](before, after []E) (out []E) {
	was := make(map[string]bool, len(before))
	for i := range before {
		if form, ok := canonicalForm(&before[i]); ok {
			was[form] = true
		}
	}
	for i := range after {
		if form, _ := canonicalForm(&after[i]); !was[form] {
			out = append(out, after[i])
		}
	}
	return out
}

// canonicalForm returns JSON that does not depend on the order of members or
// the spelling of values, so that a stored snapshot equals a fresh one.
func canonicalForm[T any](v *T) (string, bool) {
	data, err := wire.Marshal(v)
	if err != nil {
		return "", false
	}
	value := jsontext.Value(data)
	// Long integers keep every digit. What has no canonical form stays as it is.
	_ = value.Canonicalize(jsontext.CanonicalizeRawInts(false))
	return string(value), true
}
