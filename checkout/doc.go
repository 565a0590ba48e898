// Package checkout buys from a business. A checkout is the business's record of a
// purchase in the making: the items, the buyer, the delivery and the totals.
//
// Make a [Client] for a business from package negotiate, open a checkout, and
// fill it in:
//
//	client := checkout.NewClient(shop)
//	co, err := client.Create(ctx, checkout.Request{LineItems: items})
//	ready, err := client.Prepare(ctx, co, checkout.Plan{Buyer: buyer, Address: address})
//
// [Client.Prepare] makes the usual updates, and never pays. For any other change,
// edit [Checkout.Request] and pass it to [Client.Update]. An update replaces the
// whole checkout, so whatever a request leaves out is removed.
//
// # The next step
//
// A problem that can be put right, such as a missing address, is no Go error. It
// is a message in the checkout. [Triage] reads the status and the messages, and
// returns a [Step]: fix something, hand the buyer off to the business's own page,
// or complete. Most live checkouts end in a hand-off. Show the step's warnings and
// disclosures, and the checkout's totals and links, before the buyer agrees.
//
// # Paying
//
// [Client.Complete] pays for the checkout that the buyer reviewed. It reads the
// checkout first, and sends nothing if the terms have changed. A nil error means
// that an order exists. Any other error matches exactly one outcome:
//
//   - [ErrNotPlaced]: nothing was charged.
//   - [ErrNeedsBuyer]: the buyer must act, usually on the business's page.
//   - [ErrPending]: the business is still working on the payment. Call [Client.Wait].
//   - [ErrOutcomeUnknown]: the buyer may have been charged. Call [Client.Wait],
//     and do not pay another way.
//
// Complete keeps track of payments only within one process. After a crash, or on
// a second replica, it can pay again at a business that ignores idempotency keys.
// To prevent that, pay through a ledger from package purchase. Package payment
// gets the instrument to pay with.
//
// A [Checkout] can be stored with encoding/json and used after a restart. Its JSON
// holds the buyer's details, and its id can be a secret.
package checkout
