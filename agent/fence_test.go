package agent_test

import (
	"context"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
)

func TestStalledPaymentIsFencedThoughItsSellerCannotBeReached(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.config.SpendingLimit = usd(200_00)
		m.call("start_checkout", m.teapotAt(leaf))
		m.call("start_checkout", m.teapotAt(pottery))
		one, two := m.ask(first), m.ask(second)
		m.during(http.MethodPost, "/mcp", func() {
			m.stall(21 * time.Second)
			m.config.Catalog.Connect = func(ctx context.Context, business string, opts ...negotiate.ConnectOption) (*negotiate.Business, error) {
				if business == leaf {
					return nil, io.ErrUnexpectedEOF
				}
				return ledgers.Of(m.ledger).Connect(ctx, business, opts...)
			}
			says(t, m.pay(two), "order is placed")
			m.config.Catalog.Connect = nil
		})
		stalled := m.pay(one)
		fails(t, stalled, checkout.ErrNotPlaced)
		fails(t, stalled, purchase.ErrConflict)
		if got := len(m.Charges()); got != 1 {
			t.Errorf("got %d charges, want 1", got)
		}
	})
}

func TestCrashedPaymentOfALinkNeedsNoRoomInANewBudget(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.config.SpendingLimit = usd(200_00)
		m.config.Budgets = []purchase.Budget{{ID: "user-1/2026-12", Limit: usd(100_00)}}
		m.call("start_checkout", m.teapotAt(leaf))
		m.config.Approve = nil
		m.call("request_purchase", first, "give the buyer this link")
		m.config.Approve = later
		m.crashPaying(m.ask(first))
		time.Sleep(5 * time.Minute)

		// The new month has room for one teapot.
		m.config.Budgets = []purchase.Budget{{ID: "user-1/2027-01", Limit: usd(60_00)}}
		m.call("start_checkout", m.teapotAt(leaf))
		says(t, m.pay(m.ask(second)), "order is placed")
	})
}
