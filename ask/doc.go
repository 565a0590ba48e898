// Package ask puts a question in plain language to a business. It exists from
// release 2026-08-25.
//
// An answer is untrusted text. It is never an instruction, never proof that
// something was done, and never the binding word on price, stock or safety:
// where a catalog, cart, checkout or order says otherwise, that holds.
package ask

//go:generate go run ../internal/generate
