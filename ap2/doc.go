// Package ap2 makes and checks the mandates of the Agent Payments Protocol,
// version 0.2. A mandate is signed proof that a buyer agreed to a checkout, or to
// its payment.
//
// AP2 is off by default. Set negotiate.Config.AP2 to turn it on. With a business
// that has AP2 too, checkout.Client then verifies the business's signature of
// every checkout, and completes none without mandates.
//
// # With the buyer present
//
// An [Issuer] holds your signing key, whose [Issuer.PublicKey] goes in
// negotiate.Signing.PublicKeys. [Issuer.Authorize] passes the terms to
// [IssuerConfig.Consent], and signs only if the buyer agrees:
//
//	mandates, err := issuer.Authorize(ctx, ap2.Purchase{Business: shop, Checkout: co, Payment: payment})
//	co, err = client.Complete(ctx, co, checkout.CompleteRequest{Payment: payment, AP2: mandates})
//
// Keep the issuer and its key out of any language model's reach. If the buyer's
// own wallet is to sign instead, [AskWallet] makes the request for it.
//
// # With the buyer away
//
// Beforehand, [Issuer.Open] signs an [Intent]: what may be bought, and for how
// much. Later, [Agent.Close] makes the mandates for one checkout, if that is within
// the intent. It counts the purchase in a store that all replicas must share.
// Call [Agent.Release] only for a purchase that will certainly never be paid.
//
// # Checking mandates
//
// [Verify] checks mandates, and [Evidence] keeps them for a dispute.
//
// Errors are of type *ucp.Error, except those of the constructors.
package ap2
