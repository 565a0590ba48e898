package redisstore_test

import (
	"fmt"

	"github.com/redis/go-redis/v9"

	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store/redisstore"
)

func Example() {
	client := redis.NewClient(&redis.Options{Addr: "127.0.0.1:6379", ContextTimeoutEnabled: true})
	defer client.Close()
	shared, err := redisstore.New(redisstore.Config{Client: client})
	if err != nil {
		panic(err)
	}
	platform, err := negotiate.NewPlatform(negotiate.Config{ProfileURL: "https://agent.example/ucp", Store: shared})
	if err != nil {
		panic(err)
	}
	fmt.Println(platform.ProfileURL("2026-08-25"))
	// Output: https://agent.example/ucp/2026-08-25.json
}
