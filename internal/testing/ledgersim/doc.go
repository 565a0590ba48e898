// Package ledgersim has only tests. They buy through package purchase while
// replicas crash and stores fail, and hold the result against the businesses'
// own ledgers. TestSimulation does so in memory on a fake clock, and TestKills
// with real processes and databases.
package ledgersim
