package purchase_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/purchase"
)

// placedDearer is the stub's checkout once the buyer has raised it to 19.00 on the page, and paid.
var placedDearer = strings.ReplaceAll(stubCheckout("completed", `,"order":{"id":"o"}`), "540", "1900")

// handedOffAtStub is stubbed, and gives the buyer a link.
func handedOffAtStub(t *testing.T) (*rig, *testkit.Stub) {
	r, stub := stubbed(t)
	stub.Answer(stubCheckout("ready_for_complete", `,"continue_url":"https://shop.example/pay"`))
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	return r, stub
}

func (r *rig) eventWithoutTotal() *order.Event {
	return &order.Event{Business: r.shop.Origin(), Order: &order.Order{ID: "o", CheckoutID: "c"}}
}

func TestTotalIsLearnedThoughTheCheckoutLagsItsEvent(t *testing.T) {
	r, stub := handedOffAtStub(t)
	testkit.Must(0, r.OnEvent(t.Context(), r.eventWithoutTotal()))(t)
	stub.Answer(stubCheckout("complete_in_progress", ""), placedDearer)
	for _, used := range []int64{guide, 19_00} {
		testkit.Must(r.Check(t.Context(), "a"))(t)
		r.want("a", purchase.StatePlaced, used)
	}
}

func TestTotalIsLearnedThoughItsEventOverlapsACheck(t *testing.T) {
	r, stub := handedOffAtStub(t)
	slow := r.replica(func(cfg *purchase.Config) {
		// Check connects after it has read the record.
		cfg.Connect = func(ctx context.Context, _ string, _ ...negotiate.ConnectOption) (*negotiate.Business, error) {
			return stub.Business, r.OnEvent(ctx, r.eventWithoutTotal())
		}
	})
	stub.Answer(stubCheckout("ready_for_complete", ""), placedDearer)
	testkit.Must(slow.Check(t.Context(), "a"))(t)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	r.want("a", purchase.StatePlaced, 19_00)
}

func TestPersonCanCorrectAnEstimate(t *testing.T) {
	r, stub := handedOffAtStub(t)
	stub.Answer(`{"id":"c","status":"completed","order":{"id":"o"}}`)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	testkit.Must(r.Settle(t.Context(), "a", purchase.Settlement{OrderID: "o", Total: usd(19_00)}))(t)
	r.want("a", purchase.StatePlaced, 19_00)
}

func TestEventReplacesAKeptEstimateUnderAnotherSpellingOfTheOrder(t *testing.T) {
	r, stub := stubbed(t)
	stub.Answer(stubCheckout("ready_for_complete", ""), `{"id":"c","status":"completed","order":{"id":"gid://shop/Order/1001"}}`)
	testkit.Must(r.Complete(t.Context(), "a", pay("t")))(t)
	testkit.Must(r.Check(t.Context(), "a"))(t) // which stops asking for the total
	testkit.Must(0, r.OnEvent(t.Context(), r.event("c", 6_00, time.Time{})))(t)
	r.want("a", purchase.StatePlaced, 6_00)
}

func TestUnsettledPaymentStaysHeldThroughAnotherCurrency(t *testing.T) {
	r, stub := stubbed(t)
	ready := stubCheckout("ready_for_complete", "")
	stub.Answer(ready, "no JSON", ready)
	_, err := r.Complete(t.Context(), "a", pay("t"), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	cheap := strings.ReplaceAll(ready, "540", "100")
	stub.Answer(strings.Replace(cheap, "USD", "EUR", 1), cheap)
	for range 2 {
		testkit.Must(r.Check(t.Context(), "a"))(t)
	}
	r.want("a", purchase.StateUnsettled, guide)
}
