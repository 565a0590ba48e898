package redisstore_test

import (
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store/storetest"
)

// cluster starts a Cluster of one node, which refuses a script that spans slots as any other does.
func cluster(t *testing.T) (addr string) {
	addr = fixtures.RedisClusterNode(t)
	node := connect(t, addr)
	testkit.Must(node.ClusterAddSlotsRange(t.Context(), 0, 16383).Result())(t)
	for !strings.Contains(testkit.Must(node.ClusterInfo(t.Context()).Result())(t), "cluster_state:ok") {
		time.Sleep(50 * time.Millisecond)
	}
	return addr
}

func connectCluster(t *testing.T, options *redis.ClusterOptions) *redis.ClusterClient {
	client := redis.NewClusterClient(options)
	t.Cleanup(func() { _ = client.Close() })
	return client
}

func TestContractOnACluster(t *testing.T) {
	t.Parallel()
	client := connectCluster(t, &redis.ClusterOptions{Addrs: []string{cluster(t)}})
	for _, prefix := range []string{"", "{app}:", "stray{", "stray}", "{}"} {
		t.Run("prefix="+prefix, func(t *testing.T) { storetest.Run(t, newStore(t, client, prefix)) })
	}
}
