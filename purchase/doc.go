// Package purchase keeps a purchase safe for longer than one call: across
// requests, crashes and replicas, and through a hand-off to the business's page.
//
// A [Ledger] records each purchase in a store that all replicas share. A store
// that loses a write can cause a second payment, so in production use package
// pgstore. Make one ledger at start-up, and run it:
//
//	ledger, err := purchase.NewLedger(purchase.Config{
//		Store: shared, Keyring: keys, Connect: platform.Connect,
//		OnChange: func(ctx context.Context, p *purchase.Purchase) error { … },
//	})
//	go ledger.Run(ctx)
//
// # Buying
//
// Prepare a checkout with package checkout. [Ledger.Open] gives an id of yours to
// its terms, which the buyer is about to see. When they approve, in any request
// on any replica, call [Ledger.Complete] or [Ledger.Pay] with that id:
//
//	p, err := ledger.Open(ctx, purchase.Request{ID: id, Business: shop, Checkout: co})
//	p, err = ledger.Complete(ctx, id, checkout.CompleteRequest{Payment: ucp.PayWith(card)})
//
// The ledger records the payment before it sends it, so a second click or a
// restart cannot pay again. A nil error means that an order exists, and any other
// matches one of package checkout's four outcomes. The ledger does not know your
// users, so check first that the id is this buyer's.
//
// If the buyer must finish on the business's page, [Ledger.HandOff] returns the link.
// By default you can still complete that purchase, and then only the business can
// keep it from being paid both ways. Config.ExclusiveHandOff rules that out.
//
// # Learning the outcome
//
// [Ledger.Run] reads the checkout of every purchase that is handed off, or whose
// payment has no known outcome, until it has an order or the business rules one
// out. Order webhooks are quicker: give
// [Ledger.Owns] and [Ledger.OnEvent] to an order.Webhook. Either way,
// Config.OnChange hears of each change of [State] at least once.
//
// # Budgets
//
// A [Budget] limits what several purchases may cost together, at any businesses.
// A purchase counts against it from the moment that it could be paid.
//
// # When nobody knows
//
// No timer ever frees a purchase or its budget. If the business can no longer
// say what happened, the purchase is lost. [Ledger.List] finds such purchases,
// and [Ledger.Settle] records what a person has found out.
package purchase

//go:generate go run ../internal/generate
