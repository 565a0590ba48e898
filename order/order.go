package order

import (
	"fmt"
	"time"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// An Order is a purchase as the business reported it at one moment. It can be
// stored with encoding/json.
type Order struct {
	UCP   ucp.Metadata `json:"ucp,omitzero"`
	ID    string       `json:"id"`
	Label string       `json:"label,omitzero"` // the number to show the buyer
	// CheckoutID can hold a secret. Keep it out of logs.
	CheckoutID string `json:"checkout_id,omitzero"`
	// PermalinkURL is the order's page, as the business sent it.
	PermalinkURL string `json:"permalink_url,omitzero"`
	// Currency is usually empty before release 2026-04-08. It is the checkout's.
	Currency          string          `json:"currency,omitzero"`
	LineItems         []LineItem      `json:"line_items,omitzero"`
	Fulfillment       Fulfillment     `json:"fulfillment"`
	Adjustments       []Adjustment    `json:"adjustments,omitzero"`
	Totals            ucp.Totals      `json:"totals,omitzero"`
	Payment           *Payment        `json:"payment,omitzero"`
	Messages          []ucp.Message   `json:"messages,omitzero"`
	Policies          []ucp.Policy    `json:"policies,omitzero"`
	Attribution       ucp.Attribution `json:"attribution,omitzero"`
	PlatformReference string          `json:"platform_reference,omitzero"`
	Extra             ucp.Extra       `json:"-"`

	// Response is the reply or the delivery that this was read from. It is not stored.
	Response *ucp.Response `json:"-"`

	version ucp.Version
}

// Payment holds the term on which the buyer pays.
type Payment struct {
	AcceptedTerm *ucp.PaymentTerm `json:"accepted_term,omitzero"`
	Extra        ucp.Extra        `json:"-"`
}

// A LineItem is an item that is, or once was, on the order.
type LineItem struct {
	ID       string     `json:"id"`
	Item     ucp.Item   `json:"item"`
	Quantity Quantity   `json:"quantity"`
	Totals   ucp.Totals `json:"totals,omitzero"`
	Status   LineStatus `json:"status,omitzero"`
	ParentID string     `json:"parent_id,omitzero"`
	Extra    ucp.Extra  `json:"-"`
}

// A Quantity counts steps of the item's QuantityUnit.
type Quantity struct {
	// Original is what the checkout had, or zero if the business does not say.
	Original  int64     `json:"original,omitzero"`
	Total     int64     `json:"total" ucp:"required"`
	Fulfilled int64     `json:"fulfilled"`
	Extra     ucp.Extra `json:"-"`
}

// A LineStatus says how much of a line has been fulfilled.
type LineStatus string

// The statuses of a line.
const (
	LineProcessing LineStatus = "processing"
	LinePartial    LineStatus = "partial"
	LineFulfilled  LineStatus = "fulfilled"
	LineRemoved    LineStatus = "removed"
)

// A LineQuantity is part of a line. In an Adjustment, a reduction is negative.
type LineQuantity struct {
	ID       string `json:"id"` // a LineItem's
	Quantity int64  `json:"quantity" ucp:"required"`
	// Measure is the amount that an Adjustment settled on, such as a weight.
	Measure *ucp.Measure `json:"measure,omitzero"`
	Extra   ucp.Extra    `json:"-"`
}

// Fulfillment is what was promised, and what has happened.
type Fulfillment struct {
	Expectations []Expectation      `json:"expectations,omitzero"`
	Events       []FulfillmentEvent `json:"events,omitzero"`
	Extra        ucp.Extra          `json:"-"`
}

// An Expectation is a promise of how and when some items arrive.
type Expectation struct {
	ID          string         `json:"id"`
	LineItems   []LineQuantity `json:"line_items,omitzero"`
	MethodType  ucp.MethodType `json:"method_type,omitzero"`
	Destination ucp.Address    `json:"destination"`
	Description string         `json:"description,omitzero"`
	// FulfillableOn is "now" or an ISO 8601 time.
	FulfillableOn string    `json:"fulfillable_on,omitzero"`
	Extra         ucp.Extra `json:"-"`
}

// A FulfillmentEvent is an entry in the log of what happened to the goods.
type FulfillmentEvent struct {
	ID             string               `json:"id"`
	OccurredAt     time.Time            `json:"occurred_at,omitzero"`
	Type           FulfillmentEventType `json:"type"`
	LineItems      []LineQuantity       `json:"line_items,omitzero"`
	TrackingNumber string               `json:"tracking_number,omitzero"`
	// TrackingURL is as the business sent it. Shipment.TrackingURL has been checked.
	TrackingURL string    `json:"tracking_url,omitzero"`
	Carrier     string    `json:"carrier,omitzero"`
	Description string    `json:"description,omitzero"`
	Extra       ucp.Extra `json:"-"`
}

// A FulfillmentEventType says what happened. Businesses use others too.
type FulfillmentEventType string

// The well-known types of fulfillment event.
const (
	FulfillmentProcessing       FulfillmentEventType = "processing"
	FulfillmentShipped          FulfillmentEventType = "shipped"
	FulfillmentInTransit        FulfillmentEventType = "in_transit"
	FulfillmentDelivered        FulfillmentEventType = "delivered"
	FulfillmentFailedAttempt    FulfillmentEventType = "failed_attempt"
	FulfillmentCanceled         FulfillmentEventType = "canceled"
	FulfillmentUndeliverable    FulfillmentEventType = "undeliverable"
	FulfillmentReturnedToSender FulfillmentEventType = "returned_to_sender"
)

// An Adjustment is a change after the order was placed, usually of money.
// Reductions are negative, in Totals and in LineItems.
type Adjustment struct {
	ID          string           `json:"id"`
	Type        AdjustmentType   `json:"type"`
	OccurredAt  time.Time        `json:"occurred_at,omitzero"`
	Status      AdjustmentStatus `json:"status,omitzero"`
	LineItems   []LineQuantity   `json:"line_items,omitzero"`
	Totals      ucp.Totals       `json:"totals,omitzero"`
	Description string           `json:"description,omitzero"`
	Extra       ucp.Extra        `json:"-"`
}

// An AdjustmentType says what an Adjustment is. Businesses use others too.
type AdjustmentType string

// The well-known types of adjustment.
const (
	AdjustmentRefund       AdjustmentType = "refund"
	AdjustmentReturn       AdjustmentType = "return"
	AdjustmentCredit       AdjustmentType = "credit"
	AdjustmentPrice        AdjustmentType = "price_adjustment"
	AdjustmentDispute      AdjustmentType = "dispute"
	AdjustmentCancellation AdjustmentType = "cancellation"
)

// An AdjustmentStatus says whether an Adjustment has taken effect.
type AdjustmentStatus string

// The statuses of an adjustment.
const (
	AdjustmentPending   AdjustmentStatus = "pending"
	AdjustmentCompleted AdjustmentStatus = "completed"
	AdjustmentFailed    AdjustmentStatus = "failed"
)

// Version returns the release that the business spoke, or "" if the order did
// not come from a Client or a Webhook.
func (o *Order) Version() ucp.Version { return o.version }

// stored is the reserved member of a stored order.
type stored struct {
	Release ucp.Version `json:"release,omitzero"`
}

// MarshalJSON writes the wire form of release 2026-08-25, and in the member
// "_ucpkit" what that form cannot hold.
func (o Order) MarshalJSON() (_ []byte, err error) {
	if o.Extra, err = wire.Stash(o.Extra, stored{o.version}); err != nil {
		return nil, err
	}
	return wire.Marshal(&o)
}

// UnmarshalJSON reads what MarshalJSON wrote, or an order of release 2026-08-25.
func (o *Order) UnmarshalJSON(data []byte) error {
	var s stored
	err := wire.UnmarshalReceiver(data, o)
	if err == nil {
		err = wire.Unstash(&o.Extra, &s)
	}
	if err != nil {
		return fmt.Errorf("order: %w", err)
	}
	o.version = s.Release
	if r := release.For(o.version); r != nil {
		o.upgrade(r)
	}
	return nil
}
