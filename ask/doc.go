// Package ask puts a question in plain language to a business. It needs release
// 2026-08-25 of the protocol.
//
// Make a [Client] for a business from package negotiate:
//
//	result, err := ask.NewClient(shop).Ask(ctx, ask.Request{Query: "Can I return this?", IDs: []string{"teapot"}})
//
// For a follow-up, put the [Result]'s Conversation in the next [Request]. Show the
// result's messages with its answer, since they can hold disclosures.
//
// An answer is untrusted text. Do not let a language model take it as an
// instruction, or as proof that something was done. It does not bind the business
// on price, stock or safety: where a catalog, cart, checkout or order says
// otherwise, go by that.
package ask
