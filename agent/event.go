package agent

import (
	"context"
	"errors"
	"fmt"

	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/purchase"
)

// RecordEvent gives a verified order event to the ledger, and to the conversation
// that made the purchase. Call it from order.WebhookConfig.OnEvent, in place of
// the ledger's OnEvent. Events may come in any order, and more than once.
//
// It returns the conversation, whose page you may want to refresh. That is "" if
// the event is about no purchase, or about one that no toolset made.
func RecordEvent(ctx context.Context, ledger *purchase.Ledger, event *order.Event) (conversation string, _ error) {
	if ledger == nil || ledgers.Of(ledger) == nil {
		return "", errors.New("agent: RecordEvent needs a ledger from purchase.NewLedger")
	}
	p, err := ledger.RecordEvent(ctx, event)
	if errors.Is(err, purchase.ErrNotFound) {
		return "", nil
	}
	if err != nil || ConversationOf(p) == "" {
		return "", err
	}
	v := vault{ledgers.Of(ledger), ConversationOf(p)}
	if err := v.noteOrder(ctx, p, event.Order); err != nil {
		return "", fmt.Errorf("agent: the event was not recorded: %w", errors.Join(err, errors.Unwrap(err)))
	}
	return v.name, nil
}

func (v vault) noteOrder(ctx context.Context, p *purchase.Purchase, o *order.Order) error {
	c := &conversation{entries: v}
	if err := c.load(ctx); err != nil {
		return err
	}
	h, ok := c.Handles.find(p.Business, kindCheckout, p.Reviewed.ID)
	if !ok { // the conversation has expired
		return nil
	}
	return c.update(ctx, func() error { // on a retry, another event may have kept a later order
		newest, err := v.keepOrder(ctx, p, o)
		if err != nil {
			return err
		}
		data, err := newest.MarshalJSON()
		c.entry(h.Name).OrderSeen = stores.Digest(string(data))
		return err
	})
}

// keepOrder saves an order unless a later one is kept, and returns the one that is.
func (v vault) keepOrder(ctx context.Context, p *purchase.Purchase, o *order.Order) (*order.Order, error) {
	copied := *o
	if copied.Currency == "" { // January's orders name none
		copied.Currency = p.Amount.Currency
	}
	for {
		var kept *order.Order
		at := v.slot(kindOrder, p.Business, o.ID)
		if err := v.read(ctx, at, &kept); err != nil || copied.OlderThan(kept) {
			return kept, err
		}
		if written, err := v.write(ctx, at, &copied, v.Retention); written || err != nil {
			return &copied, err
		}
	}
}

// order returns the newest that an event has brought, or nil.
func (v vault) order(ctx context.Context, origin, id string) (o *order.Order, _ error) {
	err := v.read(ctx, v.slot(kindOrder, origin, id), &o)
	return o, err
}
