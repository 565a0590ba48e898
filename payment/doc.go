// Package payment gets the instruments that pay for a checkout, and sees a
// payment through the bank's challenges.
//
// A business lists the payment handlers that it accepts. A handler is one way to
// turn the buyer's means of payment into an instrument, usually one with a token.
// A [Wallet] holds your handlers, and matches them with the business's.
// [Wallet.Pay] acquires an instrument, completes the checkout and presents any
// challenge:
//
//	wallet, err := payment.NewWallet(payment.Config{Handlers: handlers})
//	co, err = wallet.Pay(ctx, shop, reviewed, payment.With(payment.Source{User: "user-1"}))
//
// Put [Wallet.Declarations] in negotiate.Config.PaymentHandlers, so that
// businesses see your handlers. Pay has the four outcomes of
// checkout.Client.Complete, and like it keeps track of payments only within one
// process. To be safe across crashes and replicas, give the wallet to Ledger.Pay
// in package purchase.
//
// # Ways to pay
//
//   - [Token] pays with a token that you already have, and needs no handler.
//   - [Saved] pays with an instrument that the business keeps for the buyer.
//   - [GooglePay] pays with the result of Google's payment sheet.
//   - [Processor] exchanges a card for a token at the business's processor.
//   - [Tokenizer] issues a token of your own, which the business redeems with you.
//   - [Encrypter] encrypts a card to the business's key.
//   - Any other way is a [Handler] of your own, with two methods.
//
// Several sources in [With] make a split payment. A process that gives this
// package a [Card] handles card data, and is subject to PCI DSS.
//
// # 3-D Secure
//
// By default a wallet cannot show a challenge, so a payment that needs one ends in
// checkout.ErrNeedsBuyer. Hand the buyer off then, or set [Config.Present] to show
// each [Challenge] yourself.
package payment
