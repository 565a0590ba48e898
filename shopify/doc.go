// Package shopify buys across Shopify's shops. It searches them all through
// Shopify's Global Catalog, keeps your platform's token fresh, and receives
// Shopify's order webhooks. It follows Shopify's documentation and recordings of
// its servers, and has not been run against a live shop.
//
// Pass the platform's configuration through [Configure], and make one [Client]:
//
//	platform, err := negotiate.NewPlatform(shopify.Configure(cfg))
//	client, err := shopify.NewClient(shopify.Config{Platform: platform, ClientID: id, ClientSecret: secret})
//
// The id and the secret come from Shopify's Dev Dashboard. Without them, calls
// have lower limits, and can neither complete a checkout nor read an order.
//
// # From a search to a shop
//
// [Client.Search] finds products, [OfferOf] says who sells a variant and whether
// its placement is paid, and [Client.ConnectSeller] returns that shop. From there,
// packages cart, checkout and order work as they do with any business. A shop
// refuses a call that has your token but not the buyer's IP address, so pass
// ucp.WithBuyerIP.
//
// # Paying
//
// Shopify lets few platforms complete a checkout, so expect to hand the buyer off
// to the shop's page. Give [Client.Connect] to a ledger from package purchase,
// which follows the hand-off. A platform that may complete pays with [ShopPay], and
// [Client.NewLinker] links buyers who are signed in to Shop.
//
// Shopify signs order events in a way of its own, so receive them with
// [Client.NewWebhook] and not with order.NewWebhook.
//
// In tests, ucptest.Marketplace plays Shopify.
package shopify
