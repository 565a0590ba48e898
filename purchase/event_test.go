package purchase_test

import (
	"errors"
	"net/http"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// newHookedRig has the business deliver each order's first event before it answers anyone.
func newHookedRig(t *testing.T) *rig {
	r := newRig(t, ucptest.WithEarlyWebhooks())
	platform := testkit.Platform(t, negotiate.Config{WebhookURL: "/hook"})
	r.shop = testkit.Must(platform.Connect(t.Context(), r.business.URL))(t)
	r.Ledger = r.replica(func(cfg *purchase.Config) { cfg.Connect = platform.Connect })
	other := r.replica()
	platform.Mux.Handle("/hook", testkit.Must(order.NewWebhook(order.WebhookConfig{
		Platform: platform.Platform, Connect: order.Businesses(r.shop), Owns: other.Owns, OnEvent: other.OnEvent,
	}))(t))
	return r
}

func TestWebhookBeforeCompleteReturns(t *testing.T) {
	r := newHookedRig(t)
	r.open("a")
	p := testkit.Must(r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
	if got := r.business.Deliveries()[0].Status; got != 200 || p.Checkout.Order == nil {
		t.Errorf("got the webhook's answer %d and the order %v, want 200 and an order", got, p.Checkout.Order)
	}
	r.want("a", purchase.StatePlaced, guide)
	r.wantHeard("a unsettled", "a placed")
}

func TestWebhookAloneEndsAHandOff(t *testing.T) {
	r := newHookedRig(t)
	co := r.handOff("a")
	r.resize(co, 2)
	orderID := testkit.Must(r.business.PayOnPage(co.ID))(t)
	p := r.want("a", purchase.StatePlaced, 2*guide)
	if total, _ := p.Checkout.Total(); p.Checkout.Order.ID != orderID || total.Amount != 2*guide || p.Checkout.Changes == nil {
		t.Errorf("got order %q for %v with changes %v, want %q for 10.80 with some", p.Checkout.Order.ID, total, p.Checkout.Changes, orderID)
	}
}

func (r *rig) event(checkoutID string, total int64, at time.Time) *order.Event {
	o := &order.Order{ID: "1001", CheckoutID: checkoutID, Currency: "USD", Totals: ucp.Totals{{Type: ucp.TotalTotal, Amount: total}}}
	return &order.Event{Business: r.shop.Origin(), OccurredAt: at, Order: o}
}

func TestEventsInAnyOrder(t *testing.T) {
	noon := time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC)
	for name, c := range map[string]struct {
		first, second time.Time
		want          int64
	}{
		"the later one stands":          {noon, noon.Add(time.Hour), 6_00},
		"an earlier one comes late":     {noon.Add(time.Hour), noon, 9_00},
		"without times, the dearer one": {want: 9_00},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			co := r.lose("a")
			testkit.Must(0, r.OnEvent(t.Context(), r.event(co.ID, 9_00, c.first)))(t)
			testkit.Must(0, r.OnEvent(t.Context(), r.event(co.ID, 6_00, c.second)))(t)
			r.want("a", purchase.StatePlaced, c.want)
		})
	}
}

func TestEventCorrectsAPerson(t *testing.T) {
	r := newRig(t)
	co := r.lose("a")
	testkit.Must(r.Settle(t.Context(), "a", purchase.Settlement{NotPlaced: true}))(t)
	if p := testkit.Must(r.RecordEvent(t.Context(), r.event(co.ID, guide, time.Time{})))(t); p.ID != "a" {
		t.Errorf("got %v, want purchase a", p)
	}
	r.want("a", purchase.StatePlaced, guide)
}

func TestEventCorrectsAPersonsOrderID(t *testing.T) {
	const permalink = "https://shop.example/orders/1001"
	r := newRig(t)
	event := r.event(r.lose("a").ID, 9_00, time.Time{})
	event.Order.PermalinkURL = permalink
	testkit.Must(r.Settle(t.Context(), "a", purchase.Settlement{OrderID: "1010"}))(t)
	testkit.Must(0, r.OnEvent(t.Context(), event))(t)
	if got := r.want("a", purchase.StatePlaced, 9_00).Checkout.Order; got.ID != "1001" || got.PermalinkURL != permalink {
		t.Errorf("got order %q at %q, want 1001 at %q", got.ID, got.PermalinkURL, permalink)
	}
}

func TestAnotherBusinessOwnsNothing(t *testing.T) {
	r := newRig(t)
	event := r.event(r.handOff("a").ID, 1, time.Time{})
	stranger, _ := testkit.Shop(t, negotiate.Config{})
	for shop, want := range map[*negotiate.Business]bool{r.shop: true, stranger: false} {
		if got := testkit.Must(r.Owns(t.Context(), shop, event.Order))(t); got != want {
			t.Errorf("Owns at %v: got %t, want %t", shop, got, want)
		}
	}
	event.Business = stranger.Origin()
	testkit.Must(0, r.OnEvent(t.Context(), event))(t)
	r.want("a", purchase.StateHandedOff, guide)
}

func TestSecondOrderOfACheckoutCounts(t *testing.T) {
	r := newRig(t)
	co := r.handOff("a")
	second := r.event(co.ID, 2_00, time.Time{})
	second.Order.ID = "1002"
	for range 2 {
		testkit.Must(0, errors.Join(r.OnEvent(t.Context(), r.event(co.ID, 3_40, time.Time{})), r.OnEvent(t.Context(), second)))(t)
	}
	r.want("a", purchase.StatePlaced, guide)
}

func TestEventOfAnotherOrderAddsToAPlacedPurchase(t *testing.T) {
	for name, c := range map[string]struct {
		total    ucp.Money
		wantUsed int64
	}{
		"the same under another id": {usd(guide), guide},
		"a second":                  {usd(1_00), guide + 1_00},
		"in another currency":       {ucp.Money{Amount: 1_00, Currency: "GBP"}, 1_000_00},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			event := r.event(r.open("a").ID, c.total.Amount, time.Time{})
			event.Order.Currency = c.total.Currency
			testkit.Must(r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
			testkit.Must(0, errors.Join(r.OnEvent(t.Context(), event), r.OnEvent(t.Context(), event)))(t)
			r.want("a", purchase.StatePlaced, c.wantUsed)
		})
	}
}

func TestEventThatRaisesAnEndedPurchaseLeavesNoJob(t *testing.T) {
	r := newRig(t)
	r.Ledger = r.replica(func(cfg *purchase.Config) { cfg.OnChange = nil })
	co := r.open("a")
	for _, total := range []int64{guide, 9_00} {
		testkit.Must(0, r.OnEvent(t.Context(), r.event(co.ID, total, time.Time{})))(t)
	}
	r.want("a", purchase.StatePlaced, 9_00)
	if got := r.store.jobs(t); got != 0 {
		t.Errorf("jobs left: got %d, want 0", got)
	}
}

func TestCheckoutGivesTheTotalIfNeitherEventNorOrderDoes(t *testing.T) {
	r := newRig(t)
	co := r.handOff("a")
	r.resize(co, 3)
	event := r.event(co.ID, 0, time.Time{})
	event.Order.ID, event.Order.Totals = testkit.Must(r.business.PayOnPage(co.ID))(t), nil
	r.business.Inject(ucptest.Fault{Operation: "get_order", Status: http.StatusForbidden, Times: -1})
	testkit.Must(0, r.OnEvent(t.Context(), event))(t)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	r.want("a", purchase.StatePlaced, 3*guide)
}

func TestPersonCanCorrectTheirOwnTotal(t *testing.T) {
	r := newRig(t)
	r.lose("a")
	for _, total := range []int64{19, 19_00} {
		testkit.Must(r.Settle(t.Context(), "a", purchase.Settlement{OrderID: "1001", Total: usd(total)}))(t)
		r.want("a", purchase.StatePlaced, total)
	}
}

func TestPersonCannotCorrectATotalThatTheBusinessHasGivenSince(t *testing.T) {
	r := newRig(t)
	orderID := testkit.Must(r.business.PayOnPage(r.handOff("a").ID))(t)
	settle := func() {
		testkit.Must(r.Settle(t.Context(), "a", purchase.Settlement{OrderID: orderID, Total: usd(1_00)}))(t)
	}
	testkit.Must(r.replica(r.afterFirst(http.MethodGet, settle)).Check(t.Context(), "a"))(t)
	r.want("a", purchase.StatePlaced, guide)
	settle()
	r.want("a", purchase.StatePlaced, guide)
}

func TestTotalWithNoSignedTimeOutlastsSignedOnes(t *testing.T) {
	r, _ := handedOffAtStub(t)
	noon := time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC)
	r.hearTotal(usd(9_00), noon)
	r.hearTotal(usd(6_00), time.Time{})
	r.hearTotal(usd(3_00), noon.Add(time.Hour))
	r.want("a", purchase.StatePlaced, 6_00)
}
