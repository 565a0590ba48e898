// Package simulation has only tests. They run seeded purchases against a
// faulty business, over in-memory connections and on a fake clock, and check
// the SDK's promises against the business's ledger.
package simulation
