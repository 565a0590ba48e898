package checkout_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func twoReplicas(t *testing.T, opts ...ucptest.Option) (a, b *checkout.Client, _ *ucptest.Business) {
	shop, business := testkit.Shop(t, negotiate.Config{}, opts...)
	other := testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), business.URL))(t)
	quick := checkout.WithPollTimeout(time.Millisecond)
	return checkout.NewClient(shop, quick), checkout.NewClient(other, quick), business
}

func TestOldRefusalSaysNothingOfANewRequestUnderItsKey(t *testing.T) {
	a, b, business := twoReplicas(t)
	key := ucp.WithIdempotencyKey("7b0f6f4e-3f55-4a53-9f0c-0d5b2f1a9c11")
	business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusTooManyRequests, Times: -1})
	co, err := a.Complete(t.Context(), ready(t, a), pay(ucptest.TokenSuccess), key)
	wantOutcome(t, err, checkout.ErrNotPlaced)

	business.ClearFaults()
	business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusGatewayTimeout})
	co, _ = b.Complete(t.Context(), stored(t, co), pay(ucptest.TokenSuccess), key)
	_, err = a.Wait(t.Context(), stored(t, co))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
}

func TestOldDeclineSaysNothingOfANewRequest(t *testing.T) {
	a, b, business := twoReplicas(t, ucptest.WithCompletionDelay(700*time.Millisecond))
	co, err := a.Complete(t.Context(), ready(t, a), pay(ucptest.TokenAsyncDecline))
	wantOutcome(t, err, checkout.ErrPending)
	co, err = b.Wait(t.Context(), stored(t, co), checkout.WithPollTimeout(time.Minute))
	wantOutcome(t, err, checkout.ErrNotPlaced)

	business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusGatewayTimeout})
	co, _ = b.Complete(t.Context(), stored(t, co), pay(ucptest.TokenSuccess))
	_, err = a.Wait(t.Context(), stored(t, co))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
}

func TestEscalationAfterALostRequest(t *testing.T) {
	open, escalated := state("ready_for_complete", 500, ""), state("requires_escalation", 500, "")
	for name, c := range map[string]struct {
		reviewed canned
		want     error
	}{
		"a new one is the buyer's": {open, checkout.ErrNeedsBuyer},
		"an old one is no answer":  {escalated, checkout.ErrOutcomeUnknown},
	} {
		t.Run(name, func(t *testing.T) {
			client, _ := scripted(t, ucp.TransportREST, c.reviewed, canned{status: http.StatusBadGateway}, escalated)
			_, err := client.Complete(t.Context(), parse(t, c.reviewed.body), pay("t"), checkout.WithPollTimeout(time.Millisecond))
			wantOutcome(t, err, c.want)
		})
	}
}
