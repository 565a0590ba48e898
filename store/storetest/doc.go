// Package storetest checks that a store of your own keeps the promises of
// [store.Store] and [store.Scheduler]. A store that is not atomic can pass a
// budget, or pay twice. Call [Run] from a test:
//
//	func TestStore(t *testing.T) { storetest.Run(t, newStore(t)) }
//
// Run cannot show that writes survive a crash, so test that yourself.
package storetest
