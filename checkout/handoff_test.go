package checkout_test

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestWaitForBuyerSeesTheOrder(t *testing.T) {
	shop, business := testkit.Shop(t, negotiate.Config{})
	client := checkout.NewClient(shop)
	co := ready(t, client)
	business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusBadGateway, Times: 3})
	time.AfterFunc(100*time.Millisecond, func() {
		_ = business.ChangeOnPage(co.ID, "guide", 2)
		_, _ = business.PayOnPage(co.ID)
	})
	got := testkit.Must(client.WaitForBuyer(t.Context(), co))(t)
	if got.Order == nil || got.Changes == nil {
		t.Errorf("got the order %v with changes %v, want both", got.Order, got.Changes)
	}
}

func TestWaitForBuyerWithoutAnOrder(t *testing.T) {
	failing := func(b *ucptest.Business, _ string) error {
		b.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusBadGateway, Times: -1})
		return nil
	}
	for name, c := range map[string]struct {
		happen        func(*ucptest.Business, string) error
		outcome, also error
	}{
		"expired":     {(*ucptest.Business).Expire, checkout.ErrNotPlaced, checkout.ErrNotPlaced},
		"forgotten":   {(*ucptest.Business).Forget, checkout.ErrOutcomeUnknown, ucp.ErrNotFound},
		"walked away": {(*ucptest.Business).WalkAway, checkout.ErrNeedsBuyer, context.DeadlineExceeded},
		"unreadable":  {failing, checkout.ErrOutcomeUnknown, ucp.ErrUnavailable},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			shop, business := testkit.Shop(t, negotiate.Config{})
			client := checkout.NewClient(shop)
			co := ready(t, client)
			testkit.Must(0, c.happen(business, co.ID))(t)
			ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
			defer cancel()
			_, err := client.WaitForBuyer(ctx, co)
			wantOutcome(t, err, c.outcome, c.also)
		})
	}
}

func TestWaitForBuyerEndsAtACanceledCheckoutThatHadAnOrder(t *testing.T) {
	// A wait that went on would get the last reply.
	client, _ := scripted(t, ucp.TransportREST, isPlaced, state("canceled", 500, ""), isPlaced)
	testkit.Must(client.Get(t.Context(), "c"))(t)
	co, err := client.WaitForBuyer(t.Context(), parse(t, isReady.body), checkout.WithPollTimeout(time.Hour))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
	if co.Status != "canceled" {
		t.Errorf("status: got %q, want canceled", co.Status)
	}
}
