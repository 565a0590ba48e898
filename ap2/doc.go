// Package ap2 makes and checks the mandates of the Agent Payments Protocol,
// version 0.2: signed proof that a buyer agreed to a checkout and its payment.
//
// Set negotiate.Config.AP2. With a business that has AP2 too, checkout.Client
// then verifies the business's signature of every checkout, and completes none
// without mandates. They come from one of three places:
//
//   - [Issuer.Authorize], when the buyer is present and agrees on the platform;
//   - the buyer's wallet, asked with [AskWallet];
//   - [Agent.Close], when nobody is present, within what the buyer allowed
//     beforehand through [Issuer.Open].
//
// Each gives a *ucp.AP2 for checkout.CompleteRequest. [Verify] checks mandates,
// and [Evidence] keeps them for a dispute.
//
// Errors are of type *ucp.Error, except those of the constructors.
package ap2

//go:generate go run ../internal/generate
