// Package embedded shows a business's checkout or cart inside your own page or
// app, by UCP's Embedded Protocol. The buyer stays with you, and the business
// still places the order.
//
// Not every business allows it. [CheckoutOffer] and [CartOffer] tell you, and
// after [ErrNotOffered] you send the buyer to the business's own page instead.
//
// # In a web app
//
// A [Handler] serves a page that frames the business's:
//
//	pages, err := embedded.NewHandler(embedded.HandlerConfig{
//		URL: "https://agent.example/embedded/", User: signedInUser, Connect: connect,
//	})
//	mux.Handle("/embedded/", pages)
//	url, err := pages.OpenCheckout(ctx, user, shop, co) // send the buyer there
//
// By default the business's page does everything itself. With
// [HandlerConfig.Configure], the buyer chooses an address and an instrument, and
// confirms the payment, in your page and outside the business's reach.
//
// Pages are kept in memory by default, even if the platform has a store, so only
// one replica can serve them. With several, set [HandlerConfig.Store] and
// [HandlerConfig.Keyring].
//
// # In a webview
//
// A [Session] is the protocol alone, for a webview or a page of your own. Load
// [Session.URL], give each message to [Session.Handle], and send back its reply.
//
// # What is checked
//
// Either way, a payment credential is released only after the buyer confirms the
// terms in your interface. When the frame reports an order, the order counts only
// once the business's API confirms it.
package embedded
