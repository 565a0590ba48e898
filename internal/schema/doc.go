// Package schema fetches UCP's JSON Schemas, resolves them for one operation,
// composes a capability with its extensions, and validates documents.
//
// Schemas come from strangers. Each composition is therefore first copied into
// one self-contained document, within limits, and only that reaches the
// compiler, which can load nothing by itself.
package schema
