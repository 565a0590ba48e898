package ucptest

import (
	"net/http"

	"github.com/ucpkit/ucpkit/internal/testserver"
)

// Ship sends all of an order in one tracked parcel. Like placing the order, it
// queues an event for the platform's webhook. It panics if there is no such order.
func (b *Business) Ship(orderID string) { must(b.server.FulfillOrder(orderID, "shipped"), "order") }

// Deliver is as Ship, and says that the parcel has arrived.
func (b *Business) Deliver(orderID string) {
	must(b.server.FulfillOrder(orderID, "delivered"), "order")
}

// Refund is as Ship, and pays back a positive amount in minor units.
func (b *Business) Refund(orderID string, amount int64) {
	must(b.server.RefundOrder(orderID, amount), "order")
}

// A Delivery is one attempt to send an order event. The business sends an
// order's events in turn, and tries each up to eight times in about a second.
type Delivery struct {
	OrderID, EventID string
	URL              string
	Header           http.Header
	Body             []byte
	// Status is the webhook's answer, or zero if there was none.
	Status int
}

// Deliveries waits until each event so far is accepted or given up, and returns
// the last 1,000 attempts, oldest first.
func (b *Business) Deliveries() []Delivery { return deliveries(b.server.Deliveries()) }

func deliveries(log []testserver.Delivery) (list []Delivery) {
	for _, d := range log {
		list = append(list, Delivery(d))
	}
	return list
}

// SignedDelivery returns a new event with a body of your own, signed as the
// business's main release has it. Pass it to a handler's ServeHTTP, or send it.
// url is the negotiate.Business's WebhookURL. It panics if that is no URL.
//
// Before release 2026-04-08, equal bodies are one event.
func (b *Business) SignedDelivery(url string, body []byte) *http.Request {
	r, err := b.server.SignedDelivery(url, body)
	if err != nil {
		panic("ucptest: " + err.Error())
	}
	return r
}
