// Package pgstore is a store.Store and a store.Scheduler on PostgreSQL. Use it for
// anything that guards money, such as a purchase ledger.
//
// It works over database/sql and links no driver, so import one. It is tested with
// github.com/jackc/pgx/v5/stdlib.
//
//	db, err := sql.Open("pgx", url)
//	shared, err := pgstore.New(db, pgstore.Config{})
//	err = shared.Migrate(ctx)
//
// [Store.Migrate] creates or updates the tables; call it at start-up, or give
// [Store.Migrations] to your own tool. Expired entries are ignored but not
// deleted, so the table grows. Call [Store.Purge] every few minutes.
//
// A database that loses a write can cause a second payment. Leave fsync and
// synchronous_commit on, connect to the primary, and fail over only to a
// synchronous standby.
package pgstore
