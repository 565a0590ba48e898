// Package checkout buys from a business: create a checkout, update it until
// [Triage] says that it is ready, show it to the buyer, and complete it.
//
// A checkout that has error messages is a result, not an error. The exception
// is [Client.Complete], where a nil error means that an order exists.
package checkout

//go:generate go run ../internal/generate
