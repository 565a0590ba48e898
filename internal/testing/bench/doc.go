// Package bench has only benchmarks, each beside its baseline, and tests of
// how the SDK scales. docs/performance.md has the figures.
package bench
