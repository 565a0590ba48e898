// Package negotiate connects to businesses that speak the Universal Commerce
// Protocol (UCP). A program that uses this SDK begins here.
//
// In UCP your program is the platform, and a shop is a business. Each publishes a
// profile: a JSON document that lists its releases of the protocol, its
// capabilities and its keys. Make one [Platform] for the program, and serve its
// profile at a public HTTPS URL, where businesses will fetch it:
//
//	platform, err := negotiate.NewPlatform(negotiate.Config{ProfileURL: "https://agent.example/ucp"})
//	mux.Handle("/ucp/", platform.ProfileHandler())
//
// # Connecting
//
// [Platform.Connect] fetches a business's profile. It picks the newest release
// that both sides speak, a transport (REST, then MCP, then A2A), and the
// capabilities that both have:
//
//	shop, err := platform.Connect(ctx, "shop.example", negotiate.WithAPIKey(key))
//
// Pass the [Business] to NewClient in package catalog, cart, checkout or order,
// and pay through package purchase. A call that needs a missing capability sends
// nothing and fails; [Business.Supports] and [Business.WhyNot] tell you
// beforehand. [Business.Call] performs a vendor's own operation.
//
// Profiles are cached, so connecting again is cheap. A Platform and a Business are
// safe for concurrent use.
//
// # Defaults
//
// The platform speaks only HTTPS with TLS 1.3, only to public addresses, and
// follows no redirect. So it cannot reach a test server on your machine. Use
// package ucptest for tests, or change [Config.Network].
//
// Requests are not signed, and a business may refuse them for that. Put a key
// from [GenerateKey] or [ParseKey] in [Config.Signing].
//
// Requests and replies are checked against the protocol's schemas, and a
// violation is only a warning. The schemas are fetched in the background, so the
// first calls may go unchecked. To check every call, and to fail on a violation,
// set [Config.Validation] to [ValidateStrict].
package negotiate
