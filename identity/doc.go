// Package identity links a user's account at a business, by OAuth 2.0, so that
// calls can be made in that user's name.
//
// A [Linker] serves every user and every business. Send the user to the URL
// from [Linker.Start] and pass the callback to [Linker.Finish], or mount
// [Linker.StartHandler] and [Linker.CallbackHandler], which do both. From then
// on, [Linker.As] is a call option that carries the user's token and keeps it
// fresh. Tokens are kept encrypted in a store.Store.
package identity

//go:generate go run ../internal/generate
