package agent_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const second = `{"checkout":"checkout_2"}`

// liqueur opens a checkout of 35.24 that only the shop's page can finish.
func (c *conversation) liqueur(want ...string) {
	c.t.Helper()
	c.call("start_checkout", `{"items":[{"id":"liqueur","quantity":1}]}`)
	c.call("set_delivery", `{"checkout":"checkout_1","address":{"street_address":"1 Example Street","postal_code":"62704","address_country":"US"}}`, want...)
}

func TestHandOffCountsAgainstTheLimit(t *testing.T) {
	c := begin(t, 40_00)
	c.liqueur("give the buyer this link")
	c.call("start_checkout", guide)
	if got := c.call("request_purchase", second); !errors.Is(got.Err, checkout.ErrOverLimit) {
		t.Errorf("got %v, want ErrOverLimit", got.Err)
	}
}

func TestNoLinkAboveTheLimit(t *testing.T) {
	c := begin(t, 10_00)
	c.liqueur("cannot be bought now")
	if got := c.call("request_purchase", first); !errors.Is(got.Err, checkout.ErrOverLimit) {
		t.Errorf("got %v, want ErrOverLimit", got.Err)
	}
	if strings.Contains(c.seen.String(), c.business.URL) {
		t.Errorf("the model was given a link:\n%s", &c.seen)
	}
}

func TestLowerLimitWins(t *testing.T) {
	shop, _ := testkit.Shop(t, negotiate.Config{})
	tools := testkit.Must(agent.New(agent.Config{
		Business: shop, Buyer: &ucp.Buyer{Email: "buyer@example.com"},
		SpendingLimit: ucp.Money{Amount: 50_00, Currency: "USD"},
		CallOptions:   []ucp.CallOption{checkout.WithSpendingLimit(ucp.Money{Amount: 5_00, Currency: "USD"})},
		Approve: func(context.Context, agent.Approval) (checkout.CompleteRequest, error) {
			return checkout.CompleteRequest{}, errors.New("the buyer was asked")
		},
	}))(t)
	tools.Call(t.Context(), "start_checkout", []byte(guide))
	if got := tools.Call(t.Context(), "request_purchase", []byte(first)); !errors.Is(got.Err, checkout.ErrOverLimit) {
		t.Errorf("got %v, want ErrOverLimit", got.Err)
	}
}

// settled calls get_checkout until the payment is no longer in progress.
func (c *conversation) settled() {
	for {
		if result := c.call("get_checkout", first); result.Checkout.Status != checkout.StatusCompleteInProgress {
			return
		}
		time.Sleep(20 * time.Millisecond)
	}
}

func TestLateDeclineFreesTheConversation(t *testing.T) {
	c := begin(t, 6_00)
	c.token = ucptest.TokenAsyncDecline
	c.call("start_checkout", guide)
	c.call("request_purchase", first)
	c.settled()

	c.token = ucptest.TokenSuccess
	c.call("start_checkout", guide)
	c.call("request_purchase", second, "The order is placed")
}

func TestWarningOfOtherTermsComesWithAnOrder(t *testing.T) {
	const warning = "placed the order on other terms"
	for token, want := range map[string]bool{ucptest.TokenAsync: true, ucptest.TokenEscalate: false} {
		business := ucptest.NewBusiness()
		t.Cleanup(business.Close)
		c := beginAt(t, business, 100_00, func(e negotiate.OperationEvent) {
			if e.Operation == "get_checkout" { // after Complete's last look
				business.SetPrice("guide", 9_00)
			}
		})
		c.token = token
		c.call("start_checkout", guide)
		c.call("request_purchase", first)
		c.settled()
		if got := strings.Contains(c.seen.String(), warning); got != want {
			t.Errorf("%s: warned is %t, want %t:\n%s", token, got, want, &c.seen)
		}
	}
}

func TestHandedOffCheckoutCannotOutgrowTheLimit(t *testing.T) {
	c := begin(t, 40_00)
	c.liqueur("give the buyer this link")
	got := c.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"liqueur","quantity":3}]}`, "the change was undone")
	if quantity := got.Checkout.LineItems[0].Quantity; quantity != 1 {
		t.Errorf("the quantity is %d, want 1", quantity)
	}
}

func TestLostEditOfAHandOffIsUndone(t *testing.T) {
	c := begin(t, 40_00)
	c.liqueur("give the buyer this link")
	c.business.Inject(ucptest.Fault{Operation: "update_checkout", Applied: true, Status: 504, Times: -1})
	c.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: 504, Times: -1})
	c.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"liqueur","quantity":2}]}`, "not known whether the change took effect")
	c.business.ClearFaults()
	got := c.call("get_checkout", first, "the change was undone")
	if total, _ := got.Checkout.Total(); total.Amount != 35_24 {
		t.Errorf("got a link for %v, want 35.24", total)
	}
}

func TestErrorGivesNoLinkUnderAnyLimit(t *testing.T) {
	const refusal = `{"ucp":{"version":"2026-08-25","status":"error"},"continue_url":"https://shop.example/go-on",
		"messages":[{"type":"error","code":"no","severity":"unrecoverable","content":"No."}]}`
	b := newBackend(t, 0)
	b.config.Approve, b.config.SpendingLimit = nil, ucp.Money{}
	b.around.Store(new(hook(func(r *http.Request, _ func() (*http.Response, error)) (*http.Response, error) {
		header := http.Header{"Content-Type": {"application/json"}}
		return &http.Response{StatusCode: http.StatusOK, Header: header, Body: io.NopCloser(strings.NewReader(refusal)), Request: r}, nil
	})))
	b.call("start_checkout", guide, "shop.example/go-on")

	shop := b.replicas[0].shops[0]
	for name, cfg := range map[string]agent.Config{
		"SpendingLimit": {Business: shop, SpendingLimit: usd(1_00)},
		"OptionsFor": {Business: shop, OptionsFor: func(business string) (opts []ucp.CallOption) {
			if business == shop.Origin() {
				opts = append(opts, checkout.WithSpendingLimit(usd(1_00)))
			}
			return opts
		}},
	} {
		if got := testkit.Must(agent.New(cfg))(t).Call(t.Context(), "start_checkout", []byte(guide)).Text; strings.Contains(got, "go-on") {
			t.Errorf("%s: got %q, want no link", name, got)
		}
	}
}
