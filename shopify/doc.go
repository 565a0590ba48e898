// Package shopify buys across Shopify's shops: it searches them all through the
// Global Catalog, keeps the platform's token, and receives order webhooks.
//
// Pass the platform's configuration through [Configure], and make one [Client].
// [Client.Search] finds products, [OfferOf] says who sells a variant, and
// [Client.ConnectSeller] returns that shop. From there, packages cart, checkout
// and order work as they do with any business.
//
// The package follows Shopify's documentation and recordings of its servers. It
// has not been run against a live shop.
package shopify

//go:generate go run ../internal/generate
