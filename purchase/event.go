package purchase

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
)

// Owns is an order.WebhookConfig.Owns. It reports whether the order's checkout
// is that of a purchase at this business, in whatever state, so an event may
// arrive before Complete returns.
func (l *Ledger) Owns(ctx context.Context, shop *negotiate.Business, o *order.Order) (bool, error) {
	if shop == nil || o == nil || o.CheckoutID == "" {
		return false, nil
	}
	_, err := l.follow(ctx, aliasKey(shop.Origin(), o.CheckoutID))
	if errors.Is(err, ErrNotFound) {
		_, err = l.findByEndpoint(ctx, shop, o.CheckoutID)
	}
	switch {
	case errors.Is(err, ErrNotFound):
		return false, nil
	case err != nil:
		return false, fmt.Errorf("purchase: %w", err)
	}
	return true, nil
}

// OnEvent is an order.WebhookConfig.OnEvent. It calls [Ledger.RecordEvent], and
// ignores an event that is about no purchase.
func (l *Ledger) OnEvent(ctx context.Context, event *order.Event) error {
	if _, err := l.RecordEvent(ctx, event); !errors.Is(err, ErrNotFound) {
		return err
	}
	return nil
}

// RecordEvent places the purchase that a verified event is about, at the order's
// own total, and returns it. Events may come in any order, and more than once.
// Call it from an OnEvent of your own to learn whose order has shipped. If
// the event is about no purchase, the error matches ErrNotFound.
func (l *Ledger) RecordEvent(ctx context.Context, event *order.Event) (*Purchase, error) {
	if event == nil || event.Order == nil || event.Order.ID == "" {
		return nil, errors.New("purchase: the event is nil, or has no order")
	}
	e, err := l.findForEvent(ctx, event)
	if err != nil {
		return nil, fmt.Errorf("purchase: %w", err)
	}
	var at time.Time
	if !event.TimeUnsigned { // else a replay could lower the amount, or fix it for good
		at = event.OccurredAt.UTC().Round(0)
	}
	err = l.update(ctx, e, asFound, func(r *record) error { return r.seeOrder(event.Order, at) })
	if err == nil {
		l.note(ctx, "chores remain", about(e.Live.ID, l.tidy(ctx, e)))
	}
	return l.result(&e.record, e.Live.ID, err)
}

func (l *Ledger) findForEvent(ctx context.Context, event *order.Event) (*entry, error) {
	checkoutID := event.Order.CheckoutID
	if checkoutID == "" {
		return nil, ErrNotFound
	}
	e, err := l.follow(ctx, aliasKey(event.Business, checkoutID))
	if !errors.Is(err, ErrNotFound) {
		return e, err
	}
	shop, err := l.cfg.Connect(ctx, event.Business)
	switch {
	case err != nil:
		l.pause(ctx, event.Business, pauseFor(err))
		return nil, err
	case shop == nil, peer.Of(shop) == nil:
		return nil, ErrNotFound
	}
	l.pause(ctx, event.Business, pauseOf(shop))
	return l.findByEndpoint(ctx, shop, checkoutID)
}
