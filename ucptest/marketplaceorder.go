package ucptest

import "net/http"

// Charges returns all that the shops have charged, oldest first.
func (m *Marketplace) Charges() []Charge { return charges(m.market.Charges()) }

// PayOnPage is as [Business.PayOnPage]. The address that the buyer supplies is in the shop's country.
func (m *Marketplace) PayOnPage(checkoutID string) (orderID string, err error) {
	orderID, err = m.market.PayOnPage(checkoutID)
	return orderID, named(err)
}

// ChangeOnPage is as [Business.ChangeOnPage], for a [Marketplace.VariantID].
func (m *Marketplace) ChangeOnPage(checkoutID, variantID string, quantity int) error {
	return named(m.market.ChangeOnPage(checkoutID, variantID, int64(quantity)))
}

// WalkAway is as [Business.WalkAway]. A checkout expires after six hours.
func (m *Marketplace) WalkAway(checkoutID string) error { return named(m.market.WalkAway(checkoutID)) }

// Expire is as [Business.Expire].
func (m *Marketplace) Expire(checkoutID string) error { return named(m.market.Expire(checkoutID)) }

// Forget is as [Business.Forget].
func (m *Marketplace) Forget(checkoutID string) error { return named(m.market.Forget(checkoutID)) }

// Ship is as [Business.Ship]. Its event has the topic orders/updated.
func (m *Marketplace) Ship(orderID string) { must(m.market.FulfillOrder(orderID, "shipped"), "order") }

// Deliver is as Ship, and says that the parcel has arrived.
func (m *Marketplace) Deliver(orderID string) {
	must(m.market.FulfillOrder(orderID, "delivered"), "order")
}

// Refund is as Ship, and pays back a positive amount in minor units.
func (m *Marketplace) Refund(orderID string, amount int64) {
	must(m.market.RefundOrder(orderID, amount), "order")
}

// DeleteOrder makes an order not found, and sends its last state with the topic
// orders/delete. It panics if there is no such order.
func (m *Marketplace) DeleteOrder(orderID string) { must(m.market.DeleteOrder(orderID), "order") }

// Subscribe sends the events of a client's orders to url, which is in memory or
// on loopback. As at Shopify, a profile's webhook_url is ignored. An order is
// the client's if its checkout was made or changed with the client's token.
// Subscribe panics if there is no such client.
func (m *Marketplace) Subscribe(clientID, url string) {
	must(m.market.Subscribe(clientID, url), "client")
}

// Deliveries waits until each event so far has been tried once, and returns the
// last 1,000 attempts, oldest first. An event that is not accepted within five
// seconds is tried eight more times in four hours.
func (m *Marketplace) Deliveries() []Delivery { return deliveries(m.market.Deliveries()) }

// SignedDelivery returns a new event with a body of your own, signed with the
// client's secret. shopHost is the sender's myshopify.com host, topic is such as
// "orders/create", and url is your webhook's. It panics if there is no such
// client, or if url is no URL.
func (m *Marketplace) SignedDelivery(clientID, shopHost, topic, url string, body []byte) *http.Request {
	r, err := m.market.SignedDelivery(clientID, shopHost, topic, url, body)
	if err != nil {
		panic(named(err).Error())
	}
	return r
}
