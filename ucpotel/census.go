package ucpotel

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.opentelemetry.io/otel"

	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/internal/stores"
)

const (
	countFormat = 1
	// The keys hold the format too, so releases that differ in it each count for themselves.
	countKey = "ucpkit:otel:purchases:1"
	turnKey  = countKey + ":turn"

	// keptIntervals is how long a count is reported while no replica can make another.
	keptIntervals = 10
	// patience is how long a collection waits for a count, and then for the store.
	// The other metrics wait with it.
	patience = time.Second
)

// A count is the outstanding purchases at one time. Its JSON is a stored format.
type count struct {
	Format int                      `json:"format"`
	At     time.Time                `json:"at"`
	Groups map[string]ledgers.Group `json:"groups"`
}

// A census has replicas take turns to count, and share the result through the
// store. Counters that each replica raised and lowered would drift at every crash.
type census struct {
	ledger   *ledgers.Parts
	interval time.Duration

	running context.Context
	cancel  context.CancelFunc

	mu   sync.Mutex
	done chan struct{} // of the last renewal, which may be under way
}

func newCensus(ledger *ledgers.Parts, interval time.Duration) *census {
	c := &census{ledger: ledger, interval: interval, done: make(chan struct{})}
	c.running, c.cancel = context.WithCancel(context.Background())
	close(c.done)
	return c
}

// newest returns the newest count, or nil if there is none to be had. A count
// that is slow goes on, for a later collection.
func (c *census) newest(ctx context.Context) *count {
	select {
	case <-c.startRenewal():
	case <-time.After(patience):
	case <-ctx.Done():
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	data, err := stores.Get(ctx, c.ledger.Store, countKey)
	if err == nil && data == nil {
		return nil
	}
	var newest count
	if err == nil {
		err = json.Unmarshal(data, &newest)
	}
	if err != nil {
		otel.Handle(fmt.Errorf("ucpotel: reading the count of purchases: %w", err))
		return nil
	}
	return &newest
}

// startRenewal joins a renewal that is under way, or begins one.
func (c *census) startRenewal() (done <-chan struct{}) {
	c.mu.Lock()
	defer c.mu.Unlock()
	select {
	case <-c.done:
	default:
		return c.done
	}
	if c.running.Err() != nil {
		return c.done
	}
	finished := make(chan struct{})
	c.done = finished
	go func() {
		defer close(finished)
		if err := c.renew(); err != nil && c.running.Err() == nil {
			otel.Handle(fmt.Errorf("ucpotel: counting purchases: %w", err))
		}
	}()
	return finished
}

// renew counts, if no replica has begun to within the interval.
func (c *census) renew() error {
	// The turn ends a little early, or a collection at the same interval would miss every other one.
	turn := c.interval - c.interval/10
	ctx, cancel := context.WithTimeout(c.running, turn)
	defer cancel()
	if ours, err := stores.Swap(ctx, c.ledger.Store, turnKey, nil, []byte(rand.Text()), turn); !ours {
		return err
	}
	groups, err := c.ledger.Count(ctx)
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return fmt.Errorf("it takes longer than %v; raise WithCountInterval", turn)
	}
	if err != nil {
		return err
	}
	data, err := json.Marshal(count{countFormat, time.Now().UTC(), groups})
	if err != nil {
		return err
	}
	return stores.Set(ctx, c.ledger.Store, countKey, data, keptIntervals*c.interval)
}

// stop returns once the store is no longer in use.
func (c *census) stop() {
	c.cancel()
	<-c.startRenewal()
}
