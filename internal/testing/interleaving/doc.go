// Package interleaving tests the rules in purchase/overlap.go. A few calls work on
// one checkout, and a seeded scheduler decides the order of every request, every
// reply and every use of the record. Package ledgersim has more faults and more
// purchases, but seldom makes calls overlap this closely.
package interleaving
