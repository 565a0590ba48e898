// Package store holds the state that a program's replicas share: purchases and
// budgets, accepted webhook events, linked accounts, payment tokens and cached
// profiles.
//
// A [Store] maps keys to bytes, with atomic writes. One that is also a [Scheduler]
// keeps queues of jobs, which a purchase ledger needs in order to run. You rarely
// call either: you make one, and put it in the Store field of each part's
// configuration. Only webhooks inherit the store of negotiate.Config, so set the
// others too.
//
// # Which store
//
// [Memory] serves one process, and forgets everything when that ends. A store that
// forgets a write can pay twice or pass a budget, so in production use package
// pgstore, on PostgreSQL. Package redisstore also serves replicas, but can lose
// writes in a failover. Package storetest checks a store of your own.
//
// # Keyrings
//
// A [Keyring] encrypts what the SDK stores of secrets and personal details.
// [NewKeyring] takes keys of at least 32 random bytes. It seals with the first and
// opens with any, so give every replica the same keys. To rotate, add the new key
// last on every replica, then move it first, and keep the old one while values
// that it sealed remain.
package store
