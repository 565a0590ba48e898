package redisstore_test

import (
	"context"
	"errors"
	"net"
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
	awaitInfo(t, node, "cluster_state:ok")
	return addr
}

func awaitInfo(t *testing.T, node *redis.Client, want string) {
	t.Helper()
	for range 1200 {
		if strings.Contains(testkit.Must(node.ClusterInfo(t.Context()).Result())(t), want) {
			return
		}
		time.Sleep(50 * time.Millisecond)
	}
	t.Fatalf("the node never reported %s", want)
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

func TestResentWriteFollowsItsSlot(t *testing.T) {
	t.Parallel()
	ctx, p, newAddr := t.Context(), newProxy(t, cluster(t)), fixtures.RedisClusterNode(t)
	from, to := connect(t, p.server), connect(t, newAddr)
	host, port, _ := net.SplitHostPort(newAddr)
	bus := testkit.Must(to.ConfigGet(ctx, "cluster-port").Result())(t)["cluster-port"]
	testkit.Must(from.Do(ctx, "cluster", "meet", host, port, bus).Result())(t)
	awaitInfo(t, to, "cluster_state:ok")
	fromID, toID := from.ClusterMyID(ctx).Val(), to.ClusterMyID(ctx).Val()
	loadScripts(t, newStore(t, from, ""))

	dial := func(ctx context.Context, network, addr string) (net.Conn, error) {
		if addr == newAddr {
			return net.Dial(network, addr)
		}
		return p.dial(ctx, network, addr)
	}
	s := newStore(t, connectCluster(t, &redis.ClusterOptions{Addrs: []string{p.addr}, Dialer: dial}), "")
	p.dropReply(t, func() {
		slot := from.ClusterKeySlot(ctx, "moved").Val()
		err := errors.Join(
			to.Do(ctx, "cluster", "setslot", slot, "importing", fromID).Err(),
			from.Do(ctx, "cluster", "setslot", slot, "migrating", toID).Err())
		for _, key := range from.ClusterGetKeysInSlot(ctx, int(slot), 9).Val() {
			err = errors.Join(err, from.Migrate(ctx, host, port, key, 0, time.Minute).Err())
		}
		for _, node := range []*redis.Client{to, from} {
			err = errors.Join(err, node.Do(ctx, "cluster", "setslot", slot, "node", toID).Err())
		}
		if err != nil {
			t.Errorf("moving the slot: %v", err)
		}
	})
	if won, err := s.SetIfAbsent(ctx, "moved", []byte("v"), 0); !won || err != nil {
		t.Errorf("got %t and %v, want true", won, err)
	}
	wantValue(t, newStore(t, to, ""), "moved", "v")
}
