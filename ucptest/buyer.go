package ucptest

import (
	"fmt"
	"time"

	"github.com/ucpkit/ucpkit/internal/testserver"
)

// PayOnPage makes the buyer pay on the business's page, as after a hand-off:
// there is a charge, an order and an event. The buyer supplies what is missing:
// an email address, an address in the US, the cheapest delivery and any approval.
// It fails if the checkout is completed, in progress, canceled, empty or out of stock.
func (b *Business) PayOnPage(checkoutID string) (orderID string, err error) {
	orderID, err = b.server.PayOnPage(checkoutID)
	return orderID, named(err)
}

// ChangeOnPage makes the buyer set an item's quantity in an open checkout. A
// new item gets a line, and a quantity of zero removes the line.
func (b *Business) ChangeOnPage(checkoutID, itemID string, quantity int) error {
	return named(b.server.ChangeOnPage(checkoutID, itemID, int64(quantity)))
}

// WalkAway makes the buyer leave without paying. No business can tell, so the
// checkout stays open until its expires_at, and then reads as canceled. It
// fails if the checkout is not open.
func (b *Business) WalkAway(checkoutID string) error { return named(b.server.WalkAway(checkoutID)) }

// Expire cancels an open checkout now, as if its time had run out.
func (b *Business) Expire(checkoutID string) error { return named(b.server.Expire(checkoutID)) }

// Forget makes a checkout not found from now on, whatever its status. Its
// charge and its order stay.
func (b *Business) Forget(checkoutID string) error { return named(b.server.Forget(checkoutID)) }

// WithCheckoutLifetime sets how long a checkout stays open. The default is six hours.
func WithCheckoutLifetime(d time.Duration) Option {
	return set(func(s *testserver.Server) { s.CheckoutLifetime = d })
}

// WithEarlyWebhooks holds back the reply to a completion, and the return of
// PayOnPage, until the order's first event has been accepted or given up.
func WithEarlyWebhooks() Option { return set(func(s *testserver.Server) { s.EarlyWebhooks = true }) }

func named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("ucptest: %w", err)
}
