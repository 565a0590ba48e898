// Package ucpotel reports what the SDK does as OpenTelemetry spans and metrics.
//
//	platform, err := negotiate.NewPlatform(ucpotel.Configure(negotiate.Config{…}))
//
// Each operation then has a span that is the parent of its HTTP attempts, and
// each completion has one with its outcome. [ObserveLedger] adds a
// purchase.Ledger's payments, and how many of its purchases are unsettled.
//
// Nothing that it exports holds a URL's path, the id of a checkout, cart, order
// or purchase, a token, a business's words or a personal detail. Businesses get
// no trace headers, unless [WithPropagation] allows it.
//
// It is the SDK's only package that imports OpenTelemetry. docs/observability.md
// lists the spans, metrics and attributes.
package ucpotel
