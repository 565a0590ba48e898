package order

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"net/http"
	"time"

	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// A ledger records which events are running and which were accepted. A claim
// expires by itself, which hands a dead replica's event to the next retry.
type ledger struct {
	store            store.Store
	lease, retention time.Duration
}

// The values of an entry. They begin with the format's version.
const (
	entryRunning  = "1 running " // and a random token
	entryFailed   = "1 failed"
	entryAccepted = "1 accepted"
)

const (
	codeInProgress = "event_in_progress"
	storeTimeout   = 5 * time.Second
)

type claim struct {
	key   string
	value []byte
}

func ledgerKey(e *Event) string { return orderKey("", e, e.ID) }

// orderKey returns the key of something that belongs to an event's order.
func orderKey(kind string, e *Event, name string) string {
	named := fmt.Appendf(nil, "%d:%s%d:%s%s", len(e.Business), e.Business, len(e.Order.ID), e.Order.ID, name)
	return fmt.Sprintf("ucpkit:webhook:%s%x", kind, sha256.Sum256(named))
}

// claim returns the right to run an event, or a refusal, or neither if the
// event has been accepted.
func (l ledger) claim(ctx context.Context, e *Event) (*claim, *ucp.Error) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	c := &claim{ledgerKey(e), []byte(entryRunning + rand.Text())}
	won, err := stores.Swap(ctx, l.store, c.key, nil, c.value, l.lease)
	if err == nil && !won {
		var entry []byte
		entry, err = stores.Get(ctx, l.store, c.key)
		switch {
		case err != nil:
		case string(entry) == entryAccepted:
			return nil, nil
		case entry == nil, string(entry) == entryFailed: // nil if it expired just now
			won, err = stores.Swap(ctx, l.store, c.key, entry, c.value, l.lease)
		}
	}
	if err != nil {
		return nil, unrecorded(err)
	}
	if !won {
		return nil, inProgress()
	}
	return c, nil
}

func unrecorded(cause error) *ucp.Error { return unavailable("the event cannot be recorded", cause) }

// inProgress is not 200, since the other attempt may yet fail, nor 409, which senders do not retry.
func inProgress() *ucp.Error {
	busy := refusal(http.StatusServiceUnavailable, codeInProgress, "the event is being handled; send it again", nil)
	busy.RetryAfter = 5 * time.Second
	return busy
}

// settle ends a claim, even if the sender has hung up.
func (l ledger) settle(ctx context.Context, c *claim, accepted bool) error {
	ctx, cancel := stores.Detach(ctx, storeTimeout)
	defer cancel()
	if accepted {
		return stores.Set(ctx, l.store, c.key, []byte(entryAccepted), l.retention)
	}
	// Not Delete: the claim may have expired, and the entry be another's by now.
	_, err := stores.Swap(ctx, l.store, c.key, c.value, []byte(entryFailed), l.lease)
	return err
}
