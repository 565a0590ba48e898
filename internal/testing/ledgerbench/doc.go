// Package ledgerbench has only tests and benchmarks. They measure what package
// purchase asks of its store.
package ledgerbench
