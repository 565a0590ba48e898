package agent_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/ucptest"
)

// payAtLink has the buyer pay on the business's page, and the ledger find the order.
func (b *backend) payAtLink(link agent.Result) {
	b.t.Helper()
	testkit.Must(b.businesses[0].PayOnPage(link.Checkout.ID))(b.t)
	testkit.Must(b.replicas[0].ledger.Check(b.t.Context(), link.Purchase.ID))(b.t)
}

// slowList runs meanwhile after list_purchases has read the purchases, and before it reads the
// budget. A list saves only if it has news, so the tests give it an order of checkout_1.
func (b *backend) slowList(meanwhile func()) {
	b.t.Helper()
	var once sync.Once
	ctx := context.WithValue(b.t.Context(), beforeGet{}, func(key string) {
		if strings.Contains(key, "budget") {
			once.Do(meanwhile)
		}
	})
	fails(b.t, b.tools().Call(ctx, "list_purchases", []byte(`{}`)), nil)
	once.Do(func() { b.t.Fatal("got no read of the budget, want one") })
}

func TestSlowListKeepsTheNewsOfAHandOff(t *testing.T) {
	b := newBackend(t, 100_00, []ucptest.Option{noWebhooks})
	b.config.Approve = nil
	other := b.start("liqueur")
	b.start("guide")
	b.payAtLink(other)
	var link agent.Result
	b.slowList(func() { link = b.call("request_purchase", second, "give the buyer this link") })
	b.payAtLink(link)
	says(t, b.tools().News(t.Context()), "News: checkout_2", "order is placed")
}

func TestSlowListDoesNotForgetThatACheckoutWasPaid(t *testing.T) {
	b := newBackend(t, 100_00, []ucptest.Option{noWebhooks})
	other := b.start("liqueur")
	b.start("guide")
	id := b.ask(second)
	b.payAtLink(other)
	b.slowList(func() { says(t, b.approve(id), "order is placed") })
	testkit.Must(0, b.replicas[0].ledger.Erase(t.Context(), id))(t)
	b.call("request_purchase", second, "may have been paid")
	b.wantPending(0)
}

func TestLinkGivenAfterAFailedWriteHasNews(t *testing.T) {
	for n, hasFailed := int64(1), true; hasFailed; n++ { // until the call has fewer writes than n
		hasFailed = false
		t.Run(fmt.Sprint("write ", n), func(t *testing.T) {
			b := newBackend(t, 100_00, []ucptest.Option{noWebhooks})
			b.config.Approve = nil
			b.start("guide")
			b.store.failIn.Store(n)
			link := b.call("request_purchase", first)
			hasFailed = b.store.failIn.Swap(0) <= 0
			if link.Err != nil && hasFailed {
				return
			}
			b.payAtLink(says(t, link, "give the buyer this link"))
			says(t, b.tools().News(t.Context()), "News: checkout_1", "order is placed")
		})
	}
}

func TestOvertakenEventRepeatsNoNews(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.call("start_checkout", m.teapotAt(leaf))
		says(t, m.pay(m.ask(first)), "order is placed")
		time.Sleep(time.Minute) // until the order can be read
		created := m.call("get_order", `{"order":"order_1"}`).Order
		m.Ship(created.ID)
		shipped := m.call("get_order", `{"order":"order_1"}`).Order

		var told agent.Result
		loads := 0
		slow := context.WithValue(t.Context(), beforeGet{}, func(key string) {
			switch {
			case strings.Contains(key, "agent:order:"): // another write makes the event load the conversation again
				testkit.Must(m.tools().AddOrderAt(t.Context(), leaf, "another"))(t)
			case strings.Contains(key, "agent:conversation:"):
				if loads++; loads == 2 {
					testkit.Must(agent.RecordEvent(t.Context(), m.ledger, &order.Event{Business: leaf, Order: shipped}))(t)
					told = m.tools().News(t.Context())
				}
			}
		})
		testkit.Must(agent.RecordEvent(slow, m.ledger, &order.Event{Business: leaf, Order: created}))(t)
		says(t, told, "Parcel: shipped")
		if got := m.tools().News(t.Context()).Text; got != "" {
			t.Errorf("got the news %q, want none", got)
		}
	})
}
