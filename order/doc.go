// Package order follows a purchase after its checkout: [Client.Get] reads an
// order, and a [Webhook] receives the events that a business pushes.
//
// Every [Order] is a whole snapshot in the newest release's shape, in which
// refunds are negative.
package order

//go:generate go run ../internal/generate
