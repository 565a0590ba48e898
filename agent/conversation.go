package agent

import (
	"bytes"
	"context"
	"encoding/json"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/purchase"
)

// state is what a conversation knows beside its copies. Whether something has
// been paid is the ledger's to say, and is not here. Its JSON is a stored format.
type state struct {
	// Ends is when the conversation stops buying. It never moves, since its
	// budget would not move with it.
	Ends time.Time `json:"ends"`
	// Written is when the entry was last given a new life.
	Written time.Time `json:"written"`
	Handles handles   `json:"handles"`
	// Checkouts is by handle.
	Checkouts map[string]*entry `json:"checkouts"`
	Work      []work            `json:"work,omitzero"`
	// Converted has the checkout that each cart last became, both by handle.
	Converted map[string]string `json:"converted,omitzero"`
	// Converting has, by cart, until when a conversion or an edit that got no answer may yet arrive.
	Converting map[string]time.Time `json:"converting,omitzero"`
}

// An entry is what the conversation notes about one checkout.
type entry struct {
	// Purchase is its purchase in the ledger, or one that this has replaced.
	Purchase string   `json:"purchase,omitzero"`
	Question question `json:"question,omitzero"`
	// Approved: the buyer has approved a payment for it, at some time.
	Approved bool `json:"approved,omitzero"`
	// CartEdited: it cannot be read, and the business may have changed it with its cart.
	CartEdited bool `json:"cart_edited,omitzero"`
	doubt

	// Told is the purchase's state as the model last heard it.
	Told purchase.State `json:"told,omitzero"`
	// OrderSeen and OrderTold are digests of the newest order that an event
	// brought, and of the last that the model heard of.
	OrderSeen string `json:"order_seen,omitzero"`
	OrderTold string `json:"order_told,omitzero"`
}

// mayBePaid is what is left to go by once the ledger has forgotten the purchase.
func (e *entry) mayBePaid() bool {
	return e.Told == purchase.StatePlaced || awaitsOutcome(e.Told) || e.OrderSeen != ""
}

// tell notes what the model has heard of d. An open copy may be from before a
// payment that another request has begun, so only the ledger's word ends the wait.
func (e *entry) tell(d *deal) {
	if d.isLedgers || !e.mayBePaid() {
		e.Told = d.state()
	}
}

// A conversation is a state as one call has read it. All replicas write it by
// compare-and-swap.
type conversation struct {
	state
	entries  vault
	lifetime time.Duration
	shops    []string // origins that have a handle from the start

	at    *slot
	saved []byte // the state's JSON, before any change
}

func (c *conversation) load(ctx context.Context) error {
	at := c.entries.slot("conversation", "", "")
	loaded := state{Ends: stores.Now().Add(c.lifetime), Checkouts: map[string]*entry{}}
	if err := c.entries.read(ctx, at, &loaded); err != nil {
		return err
	}
	c.state, c.at = loaded, at
	c.saved, _ = json.Marshal(c.state) // it has just been decoded
	c.nameShops()
	return nil
}

func (c *conversation) nameShops() {
	for _, origin := range c.shops {
		c.Handles.of(kindShop, origin)
	}
}

// update saves what change does to the state, and runs it again on a newer
// state for as long as other requests write first. An error leaves the state as it was.
func (c *conversation) update(ctx context.Context, change func() error) error {
	for wait := time.Millisecond; ; wait = min(2*wait, 50*time.Millisecond) {
		err := change()
		if err == nil {
			var saved bool
			if saved, err = c.save(ctx); saved {
				return nil
			}
		}
		c.state = state{}
		_ = json.Unmarshal(c.saved, &c.state) // we wrote it
		c.nameShops()
		if err == nil {
			err = storeFailed(httpx.Sleep(ctx, httpx.Jitter(wait)))
		}
		if err == nil {
			err = c.load(ctx)
		}
		if err != nil {
			return err
		}
	}
}

// save reports false if the state was stale. A conversation outlasts its budget,
// and its own last use, by the ledger's retention. So one that is still in use
// never starts again with a new limit.
func (c *conversation) save(ctx context.Context) (bool, error) {
	data, err := json.Marshal(c.state)
	if err != nil {
		return false, err
	}
	renewal := min(day, c.entries.Retention/4)
	if isDue := c.at.sealed != nil && time.Since(c.Written) > renewal; !isDue && bytes.Equal(data, c.saved) {
		return true, nil
	}
	c.Written = stores.Now()
	saved, err := c.entries.write(ctx, c.at, c.state, max(time.Until(c.Ends), 0)+min(c.entries.Retention, century)+renewal)
	if saved {
		c.saved, _ = json.Marshal(c.state) // as above
	}
	return saved, err
}

// entry returns the entry of a checkout's handle. A later update or load replaces it.
func (c *conversation) entry(name string) *entry {
	if c.Checkouts[name] == nil {
		c.Checkouts[name] = &entry{}
	}
	return c.Checkouts[name]
}
