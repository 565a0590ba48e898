package order

import (
	"cmp"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/terms"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// Line returns the line of that id, or nil.
func (o *Order) Line(id string) *LineItem {
	if i := slices.IndexFunc(o.LineItems, func(l LineItem) bool { return l.ID == id }); i >= 0 {
		return &o.LineItems[i]
	}
	return nil
}

// Total returns the order's total, and whether the business stated exactly one.
func (o *Order) Total() (ucp.Money, bool) { return terms.Total(o.Totals, o.Currency) }

// Shipped returns how much of each line has left the business, for the lines
// of which any has. Businesses keep either the lines' counts or the log of
// events up to date, so it takes whichever says more.
func (o *Order) Shipped() (shipped []LineQuantity) {
	sent, delivered := map[string]int64{}, map[string]int64{}
	for _, e := range o.Fulfillment.Events {
		for _, l := range e.LineItems {
			switch e.Type {
			case FulfillmentShipped:
				sent[l.ID] = add(sent[l.ID], l.Quantity)
			case FulfillmentDelivered:
				delivered[l.ID] = add(delivered[l.ID], l.Quantity)
			}
		}
	}
	for _, l := range o.LineItems {
		logged := min(max(sent[l.ID], delivered[l.ID]), max(l.Quantity.Total, l.Quantity.Original)) // a replacement ships twice
		if n := max(l.Quantity.Fulfilled, logged); n > 0 {
			shipped = append(shipped, LineQuantity{ID: l.ID, Quantity: n})
		}
	}
	return shipped
}

// A Shipment is one parcel: the events that share a tracking number.
type Shipment struct {
	Carrier        string `json:"carrier,omitzero"`
	TrackingNumber string `json:"tracking_number,omitzero"`
	// TrackingURL is an absolute HTTPS URL, or empty.
	TrackingURL string         `json:"tracking_url,omitzero"`
	LineItems   []LineQuantity `json:"line_items,omitzero"`
	// Status and UpdatedAt are those of its newest event.
	Status    FulfillmentEventType `json:"status"`
	UpdatedAt time.Time            `json:"updated_at,omitzero"`
}

// Shipments returns the parcels, oldest first. An event with no tracking
// belongs to the latest parcel of its first line, unless it says "shipped".
func (o *Order) Shipments() (parcels []Shipment) {
	events := slices.Clone(o.Fulfillment.Events)
	slices.SortStableFunc(events, func(a, b FulfillmentEvent) int { return a.OccurredAt.Compare(b.OccurredAt) })
	byTracking, byLine := map[string]int{}, map[string]int{}
	for _, e := range events {
		tracking := cmp.Or(e.TrackingNumber, e.TrackingURL)
		i, known := byTracking[tracking]
		if tracking == "" && e.Type != FulfillmentShipped && len(e.LineItems) > 0 {
			i, known = byLine[e.LineItems[0].ID]
		}
		if !known {
			if tracking == "" && (e.Type == FulfillmentProcessing || e.Type == FulfillmentCanceled) {
				continue
			}
			i, parcels = len(parcels), append(parcels, Shipment{})
		}
		if tracking != "" {
			byTracking[tracking] = i
		}
		p := &parcels[i]
		p.Carrier, p.TrackingNumber = cmp.Or(e.Carrier, p.Carrier), cmp.Or(e.TrackingNumber, p.TrackingNumber)
		p.Status, p.UpdatedAt = e.Type, e.OccurredAt
		if httpx.SafeLink(e.TrackingURL, false) {
			p.TrackingURL = e.TrackingURL
		}
		for _, l := range e.LineItems {
			if at, seen := byLine[l.ID]; !seen || at != i && !slices.ContainsFunc(p.LineItems, func(has LineQuantity) bool { return has.ID == l.ID }) {
				p.LineItems = append(p.LineItems, l)
			}
			byLine[l.ID] = i
		}
	}
	return parcels
}

// Amount returns the money that the adjustment moves, negative if it goes to
// the buyer, and whether the business stated any.
func (a Adjustment) Amount() (amount int64, ok bool) {
	_, hasTotal := a.Totals.Amount(ucp.TotalTotal)
	for _, t := range a.Totals {
		if !hasTotal || t.Type == ucp.TotalTotal {
			amount = add(amount, t.Amount)
		}
	}
	return amount, len(a.Totals) > 0
}

// Refunded returns, as positive sums, the refunds that have been paid and
// those that are still pending. It counts only adjustments of type "refund":
// a return or a cancellation often has a refund of its own for the same money.
func (o *Order) Refunded() (paid, pending ucp.Money) {
	paid.Currency, pending.Currency = o.Currency, o.Currency
	for _, a := range o.Adjustments {
		switch amount, _ := a.Amount(); {
		case a.Type != AdjustmentRefund:
		case a.Status == AdjustmentCompleted:
			paid.Amount = add(paid.Amount, -amount)
		case a.Status == AdjustmentPending:
			pending.Amount = add(pending.Amount, -amount)
		}
	}
	return paid, pending
}

// add stops at the protocol's bounds, so that no list of a business's wraps around.
func add(a, b int64) int64 { return min(max(a+b, -wire.MaxInt), wire.MaxInt) }
