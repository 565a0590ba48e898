package order

import (
	"cmp"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
)

// A Shipment is one parcel, however many events tell of it.
type Shipment struct {
	Carrier        string `json:"carrier,omitzero"`
	TrackingNumber string `json:"tracking_number,omitzero"`
	// TrackingURL is an absolute HTTPS URL, or empty.
	TrackingURL string         `json:"tracking_url,omitzero"`
	LineItems   []LineQuantity `json:"line_items,omitzero"`
	// Status and UpdatedAt are those of its newest event. Canceling part of a
	// parcel only takes that part out of LineItems.
	Status    FulfillmentEventType `json:"status"`
	UpdatedAt time.Time            `json:"updated_at,omitzero"`
}

// Shipments returns the parcels, oldest first, canceled ones included. Events
// belong together if they share a tracking number, or else a link. A number or
// a link that comes later goes to the parcel of the same goods that lacked it.
// An event with neither is about the parcels that hold its lines, unless it
// ships goods that had not left yet.
func (o *Order) Shipments() (shipments []Shipment) {
	for _, p := range trace(o).parcels {
		shipments = append(shipments, p.shipment())
	}
	return shipments
}

// Shipped returns how much of each line has left the business, for the lines
// of which any has. A parcel counts once, and not at all if it was canceled or
// has come back. Businesses keep either the lines' counts or the log of events
// up to date, so it takes whichever says more.
func (o *Order) Shipped() (shipped []LineQuantity) {
	sent := map[string]int64{}
	for _, p := range trace(o).parcels {
		if !p.left || p.void() {
			continue
		}
		for _, c := range p.contents {
			sent[c.ID] = add(sent[c.ID], c.Quantity-c.canceled)
		}
	}
	for _, l := range o.LineItems {
		logged := min(sent[l.ID], l.Quantity.most()) // a replacement ships twice
		if n := max(l.Quantity.Fulfilled, logged); n > 0 {
			shipped = append(shipped, LineQuantity{ID: l.ID, Quantity: n})
		}
	}
	return shipped
}

func (q Quantity) most() int64 { return max(q.Total, q.Original) }

// A parcel is a Shipment while its events are being read.
type parcel struct {
	Shipment
	link     string // as the business sent it
	left     bool
	contents []*content
	units    int64      // of contents, less those canceled
	counted  []*content // the contents that take up room in their lines
}

// A content is one line's share of a parcel.
type content struct {
	LineQuantity
	canceled int64
	counted  int64 // what it adds to its line's packed
}

// void reports whether the business has the goods again.
func (p *parcel) void() bool {
	return p.Status == FulfillmentCanceled || p.Status == FulfillmentReturnedToSender
}

func (p *parcel) ended() bool {
	return p.void() || p.Status == FulfillmentDelivered || p.Status == FulfillmentUndeliverable
}

func (p *parcel) tracked() bool { return p.TrackingNumber != "" || p.link != "" }

// note takes what an event says of the parcel as a whole.
func (p *parcel) note(e *FulfillmentEvent) {
	p.Status, p.UpdatedAt = e.Type, e.OccurredAt
	p.Carrier = cmp.Or(e.Carrier, p.Carrier)
	p.TrackingNumber = cmp.Or(e.TrackingNumber, p.TrackingNumber)
	p.link = cmp.Or(e.TrackingURL, p.link)
	if e.TrackingURL != "" && httpx.SafeLink(e.TrackingURL, false) {
		p.TrackingURL = e.TrackingURL
	}
	switch e.Type {
	case FulfillmentShipped, FulfillmentInTransit, FulfillmentDelivered, FulfillmentFailedAttempt, FulfillmentUndeliverable:
		p.left = true
	}
}

func (p *parcel) shipment() Shipment {
	s := p.Shipment
	for _, c := range p.contents {
		l := c.LineQuantity
		l.Quantity -= c.canceled
		if l.Quantity > 0 || c.canceled == 0 {
			s.LineItems = append(s.LineItems, l)
		}
	}
	return s
}

// inOrder returns the events by time. One with no time follows the one that is listed before it.
func inOrder(events []FulfillmentEvent) []*FulfillmentEvent {
	times, positions := make([]time.Time, len(events)), make([]int, len(events))
	var last time.Time
	for i := range events {
		if at := events[i].OccurredAt; !at.IsZero() {
			last = at
		}
		times[i], positions[i] = last, i
	}
	slices.SortFunc(positions, func(a, b int) int { return cmp.Or(times[a].Compare(times[b]), a-b) })
	sorted := make([]*FulfillmentEvent, len(events))
	for i, position := range positions {
		sorted[i] = &events[position]
	}
	return sorted
}
