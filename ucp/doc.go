// Package ucp is the vocabulary of the Universal Commerce Protocol: the wire
// types that capabilities share, money, versions, errors and call options. It
// does no I/O.
//
// Types have the shape of release 2026-08-25, whichever release a business
// speaks. Enums are open, so a switch on one needs a default. Members that a
// type does not know are kept in its Extra field, and every type goes through
// encoding/json and back without loss.
//
// Requests and responses share these types. A field marked "response only" is
// never sent.
//
// Credentials and personal details print as redacted with fmt and log/slog.
// JSON is for storage and the wire, and holds them in full.
package ucp

//go:generate go run ../internal/generate
