// Package payment gets the instruments that pay for a checkout, and sees a
// payment through the bank's challenges.
//
// A [Wallet] holds the platform's handlers. It matches them with those of a
// checkout, and [Wallet.Pay] acquires, completes and authenticates in one call.
// The handlers here are the specification's three patterns ([Processor],
// [Tokenizer] and [Encrypter]) and [GooglePay]; any other is a [Handler] of two
// methods. [Token] pays with a token from elsewhere, and [Saved] with an
// instrument that the business keeps.
//
// A process that gives this package a [Card] handles card data, and is subject
// to PCI DSS.
package payment

//go:generate go run ../internal/generate
