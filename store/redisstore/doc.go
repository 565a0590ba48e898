// Package redisstore is a store.Store and a store.Scheduler on Redis. It takes a
// go-redis client for one server, a Sentinel or a Cluster:
//
//	client := redis.NewClient(&redis.Options{Addr: addr, ContextTimeoutEnabled: true})
//	shared, err := redisstore.New(redisstore.Config{Client: client})
//
// With its default settings, Redis forgets recent writes in a crash, and a
// forgotten write can cause a second payment. Set "appendonly yes" and
// "appendfsync always", and keep "maxmemory-policy noeviction". A failover can
// lose writes whatever the settings, so prefer package pgstore for money.
package redisstore
