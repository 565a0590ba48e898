// Package embedded shows a business's checkout or cart inside the platform's
// own page or app, by the Embedded Protocol.
//
// A [Handler] is the whole of a web host: it serves a page that frames the
// business's, and lets the buyer choose an address, choose an instrument and
// confirm a payment outside the business's reach. A [Session] is the protocol
// alone, for a webview or a page of your own: give it each message, and send
// back its reply.
//
// Either way, a payment credential is released only after the buyer confirms
// the terms in the host's interface, and a completion that the frame reports
// counts only once the business's API confirms it.
package embedded

//go:generate go run ../internal/generate
