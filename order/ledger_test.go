package order_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/redisstore"
	"github.com/ucpkit/ucpkit/ucp"
)

// trusting returns a webhook that takes every delivery to be from one business.
func trusting(tb testing.TB, v ucp.Version, shared store.Store, onEvent func(context.Context, *order.Event) error) *order.Webhook {
	platform, shop := pinned(tb, negotiate.Config{WebhookURL: "https://platform.example/hooks", Store: shared}, "https://shop.example", v, []byte("[]"))
	return testkit.Must(order.NewWebhook(order.WebhookConfig{
		Platform: platform, Connect: order.Businesses(shop), Owns: ownsAll, OnEvent: onEvent,
		Scheme: func(context.Context, order.Delivery) (*order.Sender, error) {
			return &order.Sender{Business: "shop.example"}, nil
		},
	}))(tb)
}

var plain = order.Delivery{Target: "/hooks", Body: []byte(`{"id":"order_1","event_id":"evt_1"}`)}

func TestHungCallback(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared, release, runs := &store.Memory{}, make(chan struct{}), 0
		hung := trusting(t, ucp.Version20260408, shared, func(ctx context.Context, _ *order.Event) error {
			<-ctx.Done()
			<-release
			return ctx.Err()
		})
		sound := trusting(t, ucp.Version20260408, shared, func(context.Context, *order.Event) error { runs++; return nil })
		go expect(t, hung, plain, "500 internal_error")
		time.Sleep(29 * time.Second)
		expect(t, sound, plain, "503 event_in_progress")
		time.Sleep(time.Second)
		expect(t, sound, plain, "200")
		close(release) // the late failure must not undo the acceptance
		time.Sleep(71 * time.Hour)
		if expect(t, sound, plain, "200"); runs != 1 {
			t.Errorf("the event ran %d times", runs)
		}
		time.Sleep(time.Hour)
		if expect(t, sound, plain, "200"); runs != 2 {
			t.Error("the event is remembered beyond Retention")
		}
	})
}

func TestSenderHangsUp(t *testing.T) {
	ctx, hangUp := context.WithCancel(t.Context())
	runs := 0
	hook := trusting(t, ucp.Version20260408, nil, func(context.Context, *order.Event) error { runs++; hangUp(); return nil })
	testkit.Must(0, hook.Receive(ctx, plain))(t)
	if expect(t, hook, plain, "200"); runs != 1 {
		t.Errorf("the event ran %d times", runs)
	}
}

func redisStore(t *testing.T, addr string) (*redisstore.Store, *redis.Client) {
	client := redis.NewClient(&redis.Options{Addr: addr, ContextTimeoutEnabled: true, MaxRetries: -1})
	t.Cleanup(func() { _ = client.Close() })
	return testkit.Must(redisstore.New(redisstore.Config{Client: client}))(t), client
}

func TestStoreDown(t *testing.T) {
	expect(t, trusting(t, ucp.Version20260408, &store.Memory{MaxBytes: 1}, func(context.Context, *order.Event) error {
		t.Error("an event ran with no claim")
		return nil
	}), plain, "503 unavailable")
}

// watched notes each acceptance that reaches the store.
type watched struct {
	store.Store
	recorded func(ctx context.Context)
}

func (w watched) Set(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	err := w.Store.Set(ctx, key, value, ttl)
	if err == nil {
		w.recorded(ctx)
	}
	return err
}

func TestReplicasOnRedis(t *testing.T) {
	const events, fatal = 2000, 100
	type fate struct {
		running, accepted atomic.Int32
		recorded          atomic.Bool
	}
	type eventKey struct{}
	var fates [events]fate
	var failures atomic.Int32
	var died atomic.Bool
	addr, w := fixtures.Redis(t), newWorld(t)

	var replicas [3]*order.Webhook
	for i := range replicas {
		shared, client := redisStore(t, addr)
		replicas[i] = w.webhook(t, order.WebhookConfig{
			Store:   watched{shared, func(ctx context.Context) { fates[ctx.Value(eventKey{}).(int)].recorded.Store(true) }},
			Timeout: 2 * time.Second,
			OnEvent: func(ctx context.Context, _ *order.Event) error {
				n := ctx.Value(eventKey{}).(int)
				f := &fates[n]
				defer f.running.Add(-1)
				if alone := f.running.Add(1) == 1; ctx.Err() == nil && (!alone || f.recorded.Load()) {
					t.Errorf("event %d ran beside itself, or after its acceptance was recorded", n)
				}
				switch {
				case n == fatal && died.CompareAndSwap(false, true):
					// To the others, this is a replica that died holding a claim.
					return errors.Join(client.Close(), errors.New("abandoned"))
				case rand.IntN(4) == 0:
					failures.Add(1)
					return errors.New("failed at random")
				}
				f.accepted.Add(1)
				return nil
			},
		})
	}

	var senders sync.WaitGroup
	var next atomic.Int32
	for range 8 {
		senders.Go(func() {
			for n := int(next.Add(1)) - 1; n < events; n = int(next.Add(1)) - 1 {
				d, ctx := asDelivery(w.delivery(fmt.Sprint("order_", n))), context.WithValue(t.Context(), eventKey{}, n)
				var acknowledged atomic.Bool
				for round := 0; !acknowledged.Load(); round++ {
					if round == 200 {
						t.Errorf("event %d was never acknowledged", n)
						return
					}
					time.Sleep(time.Duration(round) * 2 * time.Millisecond)
					var copies sync.WaitGroup
					for _, replica := range replicas {
						copies.Go(func() {
							if replica.Receive(ctx, d) != nil {
								return
							}
							if acknowledged.Store(true); fates[n].accepted.Load() == 0 {
								t.Errorf("event %d was acknowledged before it was accepted", n)
							}
						})
					}
					copies.Wait()
				}
			}
		})
	}
	senders.Wait()
	once := 0
	for n := range fates {
		if accepted := fates[n].accepted.Load(); accepted == 0 {
			t.Errorf("event %d was lost", n)
		} else if accepted == 1 {
			once++
		}
	}
	if !died.Load() || failures.Load() == 0 {
		t.Error("no replica died, or no callback failed")
	}
	t.Logf("%d of %d events were accepted exactly once, through %d failed callbacks", once, events, failures.Load())
}
