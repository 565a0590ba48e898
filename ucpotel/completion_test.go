package ucpotel_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel/codes"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestACompletionHasItsOutcome(t *testing.T) {
	for _, c := range []struct {
		want   string
		token  string
		fault  int
		status codes.Code
	}{
		{want: "placed", token: ucptest.TokenSuccess},
		{want: "needs_buyer", token: ucptest.TokenEscalate},
		{want: "pending", token: ucptest.TokenAsync},
		{want: "not_placed payment_declined", token: ucptest.TokenDecline, status: codes.Error},
		{want: "unknown unavailable", token: ucptest.TokenSuccess, fault: 504, status: codes.Error},
	} {
		t.Run(c.want, func(t *testing.T) {
			b := newBackend(t)
			shop, business := testkit.Shop(t, b.configure(negotiate.Config{}), ucptest.WithCompletionDelay(time.Hour))
			co := newCheckout(t, shop)
			if c.fault != 0 {
				business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: c.fault})
			}
			_, _ = checkout.NewClient(shop).Complete(t.Context(), co, pay(c.token), quick)

			spans := b.spans.Ended()
			want(t, "status", spans[len(spans)-1].Status().Code, c.status)
			tree := b.tree("ucp.completion.outcome", "error.type")
			if start := "\nucp checkout.Complete " + c.want + "\n  ucp get_checkout\n    GET\n  ucp complete_checkout"; !strings.Contains(tree, start) {
				t.Errorf("got %s\nwant it to have %s", tree, start)
			}
			for _, name := range []string{"ucp.completion.outcomes", "ucp.completion.duration"} {
				want(t, name, b.metric(name, "ucp.completion.outcome", "error.type"), c.want+"=1")
			}
		})
	}
}

func TestWaitingIsACompletionOfItsOwn(t *testing.T) {
	b := newBackend(t)
	shop, _ := testkit.Shop(t, b.configure(negotiate.Config{}), ucptest.WithCompletionDelay(time.Hour))
	client, wallet := checkout.NewClient(shop), testkit.Must(payment.NewWallet(payment.Config{}))(t)
	co, _ := wallet.Pay(t.Context(), shop, newCheckout(t, shop), payment.With(payment.Token(ucptest.HandlerName, ucptest.TokenAsync)), quick)
	_, _ = client.Wait(t.Context(), co, quick)
	_, _ = wallet.Resume(t.Context(), shop, co, quick)
	want(t, "outcomes", b.metric("ucp.completion.outcomes", "ucp.completion.call", "ucp.completion.outcome"),
		"checkout.Wait pending=1, payment.Pay pending=1, payment.Resume pending=1")
}

func TestALedgersPaymentCountsOnce(t *testing.T) {
	b, business := newBackend(t), ucptest.NewBusiness()
	defer business.Close()
	platform := testkit.Platform(t, b.configure(negotiate.Config{}))
	shop, ledger := testkit.Must(platform.Connect(t.Context(), business.URL))(t), b.ledger(purchase.Config{Connect: platform.Connect})
	open(t, ledger, shop, "a")
	b.tree()
	business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: 429})
	wallet := testkit.Must(payment.NewWallet(payment.Config{}))(t)
	testkit.Must(ledger.Pay(t.Context(), "a", wallet, payment.With(payment.Token(ucptest.HandlerName, ucptest.TokenSuccess))))(t)

	want(t, "spans", b.tree("ucp.completion.outcome", "error.type"), `
ucp purchase.Pay placed
  ucp payment.Pay placed
    ucp checkout.Complete placed
      ucp get_checkout
        GET
      ucp complete_checkout rate_limited
        POST 429
      ucp get_checkout
        GET
      ucp complete_checkout
        POST`)
	want(t, "retries", b.metric("ucp.client.retries", "ucp.operation"), "complete_checkout=1")

	// Neither a check nor a dry run is an outcome.
	open(t, ledger, shop, "b")
	_, _ = ledger.Complete(t.Context(), "b", pay(ucptest.TokenSuccess), ucp.WithDryRun(func(*http.Request) {}))
	testkit.Must(ledger.HandOff(t.Context(), "b"))(t)
	testkit.Must(ledger.Check(t.Context(), "b"))(t)
	want(t, "outcomes", b.metric("ucp.completion.outcomes", "ucp.completion.call", "ucp.completion.outcome"), "purchase.Pay placed=1")
}
