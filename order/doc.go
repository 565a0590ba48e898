// Package order follows a purchase after its checkout: parcels, returns and refunds.
//
// An [Order] is always the whole order at one moment, in the same shape whichever
// release the business speaks. Refunds in it are negative. [Order.Shipments] and
// [Order.Refunded] sum it up, and [Diff] says what changed between two copies.
// [Client.Get] reads an order, and businesses usually want credentials for that.
//
// # Webhooks
//
// A business posts the order to you each time it changes. Set
// negotiate.Config.WebhookURL, and mount a [Webhook] at that URL:
//
//	webhook, err := order.NewWebhook(order.WebhookConfig{
//		Platform: platform,
//		Connect:  order.Businesses(shop), // who may send
//		Owns:     ledger.Owns,            // which orders are ours
//		OnEvent:  enqueue,
//	})
//	mux.Handle("/webhooks/orders", webhook)
//
// The webhook checks the sender, its signature and the order's ownership before it
// calls OnEvent. Here a ledger from package purchase decides ownership. With no
// database, use [SealReference] instead.
//
// The business is answered with 200 only once OnEvent has returned nil, and
// otherwise sends the event again. So an event can run twice, or arrive after a
// newer one. Make OnEvent safe to repeat, and check [Order.OlderThan]. The first
// event can also arrive before the call that paid has returned.
//
// Accepted events are remembered in the platform's store, or else in memory, where
// replicas do not see each other's. Give replicas a shared store.
//
// Without net/http, call [Webhook.Receive]. A [Verifier] makes the checks alone.
package order
