// Package ucptest gives tests and examples something to buy from, with no
// network and no account.
//
// [NewBusiness] starts a UCP business on loopback. A business must be able to
// fetch your profile, so [NewPlatform] makes a platform that serves its own there:
//
//	business, platform := ucptest.NewBusiness(), ucptest.NewPlatform(negotiate.Config{})
//	defer business.Close()
//	defer platform.Close()
//	shop, err := platform.Connect(ctx, business.URL)
//
// By default the business speaks release 2026-08-25 over REST and MCP. Each
// [Option] changes that, or adds a feature.
//
// # Playing the other parties
//
// Pay through [HandlerID], with [TokenSuccess] or [TokenDecline].
// [Business.PayOnPage] plays a buyer who was handed off, [Business.Ship] sends a
// webhook event, and [Business.Inject] spoils a request. [Business.Charges] then
// shows what was really charged.
//
// A [Marketplace] plays Shopify, in memory.
//
// # What the business sells
//
// The business is stateful and strict. It fetches the platform's profile,
// negotiates, refuses requests that lack what its release requires, and keeps
// a list of its charges. It shares no code with the SDK's clients.
//
// It needs the buyer's email address, charges 8% tax, knows the discount codes
// 10OFF and FIVER, ships everywhere but AQ, and has the stores store_north and
// store_mall. Unless given others, it sells:
//
//	mug, teapot  ordinary goods
//	guide        needs no delivery
//	samovar      ships in a group of its own
//	liqueur      needs the buyer's review
//	biscuits     come with a disclosure
//	sencha       is sold by weight, in release 2026-08-25
//	caddy        has three in stock, and a larger quantity is silently cut
//	trivet       is sold out
//	cup_*        are blue_small, blue_large (sold out) and red_small: variants of product_cup
package ucptest
