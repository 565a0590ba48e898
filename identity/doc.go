// Package identity links a user's account at a business, by OAuth 2.0, so that
// calls can be made in that user's name.
//
// Set negotiate.Config.IdentityLinking, register with each business as an OAuth
// client, and make one [Linker] for all users and businesses with [NewLinker].
//
// # Linking
//
// Send the user's browser to the URL from [Linker.Start], and pass the callback
// to [Linker.Finish]. Or mount [Linker.StartHandler] and [Linker.CallbackHandler],
// which do both. If the business trusts an identity provider at which the user has
// already signed in, [Linker.Chain] links without a browser.
//
// # Calling as the user
//
// [Linker.As] is a call option that carries the user's token and renews it:
//
//	client := checkout.NewClient(shop, linker.As(shop, user))
//
// If a call fails for want of a link or a scope, [RequestFor] turns its error into
// the request to pass to Start.
//
// # Ending a link
//
// [Linker.Unlink] revokes the tokens. Mount [Linker.EventHandler] to hear when the
// user ends a link at the business.
//
// # Storage
//
// By default links are kept in memory, even if the platform has a store, so a
// restart loses them. Set [Config.Store] and [Config.Keyring] to keep them,
// encrypted, where all replicas can reach them.
package identity
