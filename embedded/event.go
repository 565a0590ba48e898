package embedded

import (
	"encoding/json"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
)

// An EventType says what happened. Later releases may add others.
type EventType string

// The types of event.
const (
	EventReady EventType = "ready" // the handshake succeeded; again if the frame reloads
	EventStart EventType = "start" // the page is visible

	EventLineItems   EventType = "line_items.change"
	EventBuyer       EventType = "buyer.change"
	EventMessages    EventType = "messages.change"
	EventTotals      EventType = "totals.change"
	EventPayment     EventType = "payment.change"
	EventFulfillment EventType = "fulfillment.change"

	// EventComplete ends the session. Its checkout has an order, or its cart
	// is ready for checkout, by the word of the business's API.
	EventComplete EventType = "complete"
	// EventUnconfirmed: the frame reported a completion that the API does not
	// show. The buyer may have been charged; see Err. The session goes on.
	EventUnconfirmed EventType = "unconfirmed"
	// EventError ends the session. Remove the frame, and hand the buyer off to ContinueURL.
	EventError EventType = "error"
	// EventExtension is a notification that this package does not know.
	EventExtension EventType = "extension"
)

// An Event is something that happened in the frame.
type Event struct {
	Type EventType
	// Checkout or Cart is the whole resource, in the newest release's shape.
	// Except on EventComplete and EventUnconfirmed, it is the frame's claim.
	Checkout *checkout.Checkout
	Cart     *cart.Cart
	// Delegations are those in force, on EventReady.
	Delegations []Delegation

	// Messages and ContinueURL are set on EventError. The URL is safe to link to.
	Messages    []ucp.Message
	ContinueURL string
	// Err is the cause of EventUnconfirmed, and of an EventError that is the host's doing.
	Err error

	// Method and Params are set on EventExtension.
	Method string
	Params json.RawMessage
}
