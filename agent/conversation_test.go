package agent_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestRequestsAtOnceGetHandlesOfTheirOwn(t *testing.T) {
	b := newBackend(t, 100_00)
	var quantities sync.Map
	together(8, func(i int) {
		result := b.tools().Call(t.Context(), "update_cart", fmt.Appendf(nil, `{"items":[{"id":"guide","quantity":%d}]}`, i+1))
		quantities.Store(regexp.MustCompile(`^cart_\d+`).FindString(result.Text), i+1)
	})
	for i := range 8 {
		name := fmt.Sprint("cart_", i+1)
		want, _ := quantities.Load(name)
		b.call("get_cart", `{"cart":"`+name+`"}`, fmt.Sprintf("- %v x", want))
	}
}

func TestHandOffAndOrderEventsReachTheConversation(t *testing.T) {
	b := newBackend(t, 100_00)
	business := b.businesses[0]
	started := says(t, b.start("liqueur"), "give the buyer this link")
	if !strings.HasPrefix(started.HandOffURL, business.URL) || started.Purchase.State != purchase.StateHandedOff {
		t.Fatalf("got link %q for %v, want the business's page and a hand-off", started.HandOffURL, started.Purchase)
	}
	if news := b.tools().News(t.Context()); news.Text != "" {
		t.Errorf("got news %q, want none", news.Text)
	}
	orderID := testkit.Must(business.PayOnPage(started.Checkout.ID))(t)
	business.Deliveries()
	says(t, b.tools().News(t.Context()), "News: checkout_1", "35.24 USD", "the order is placed: order_1")
	if news := b.tools().News(t.Context()); news.Text != "" {
		t.Errorf("got %q again", news.Text)
	}

	business.Ship(orderID)
	business.Deliveries()
	b.call("search_products", `{"query":"mug"}`, "News: checkout_1", "Parcel: shipped")
	statuses := testkit.Must(b.tools().Purchases(t.Context()))(t)
	if len(statuses) != 1 || statuses[0].Handle != "checkout_1" || len(statuses[0].Order.Shipments()) != 1 {
		t.Errorf("got %v, want checkout_1 with a parcel", statuses)
	}
	business.Inject(ucptest.Fault{Operation: "get_order", Status: 403})
	if got := b.call("get_order", `{"order":"order_1"}`, "Parcel: shipped", "last report").Order; got.ID != orderID {
		t.Errorf("got order %q, want %q", got.ID, orderID)
	}
}

func TestCancelFreesTheLimit(t *testing.T) {
	b := newBackend(t, 40_00)
	b.start("liqueur")
	b.start("guide")
	fails(t, b.call("request_purchase", second), checkout.ErrOverLimit)
	b.call("list_purchases", `{}`, "checkout_1 («", "the buyer can finish it", "checkout_2: it is open", "Left to spend: 4.76 USD")

	b.businesses[0].Inject(ucptest.Fault{Operation: "cancel_checkout", Status: 403})
	b.call("cancel_checkout", first, "Error")
	fails(t, b.call("request_purchase", second), checkout.ErrOverLimit)

	b.call("cancel_checkout", first, "is canceled")
	b.call("set_discount_codes", `{"checkout":"checkout_1","codes":[]}`, "is over")
	says(t, b.approve(b.ask(second)), "order is placed")
	b.call("cancel_checkout", second, "only the business can cancel")
}

func TestLinkWithoutALimitNeedsNoRead(t *testing.T) {
	b := newBackend(t, 0)
	b.config.Approve, b.config.SpendingLimit = nil, ucp.Money{}
	b.start("guide")
	b.businesses[0].Inject(ucptest.Fault{Operation: "get_checkout", Status: 503, Times: -1})
	b.call("request_purchase", first, "give the buyer this link")
}

func TestHandOffWithoutALinkCounts(t *testing.T) {
	for name, c := range map[string]struct {
		opts         []ucptest.Option
		want, cancel string
	}{
		"none at all": {[]ucptest.Option{ucptest.WithoutCapabilities(ucp.CapabilityPermalink)}, "which gave no link", "is canceled"},
		"a permalink": {nil, "give the buyer this link", "still counts against the spending limit"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBackend(t, 8_00, c.opts)
			b.config.Approve = nil
			b.around.Store(new(hook(func(_ *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
				resp, err := send()
				if err == nil {
					rewrite(resp, `"continue_url"`, `"xontinue_url"`)
				}
				return resp, err
			})))
			b.start("guide")
			b.call("request_purchase", first, c.want)
			b.start("guide")
			fails(t, b.call("request_purchase", second), checkout.ErrOverLimit)
			b.call("cancel_checkout", first, c.cancel)
		})
	}
}

func TestEditOfAHandOffIsHeldOnEveryReplica(t *testing.T) {
	b := newBackend(t, 50_00)
	b.start("liqueur")
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"guide","quantity":2}]}`, "give the buyer this link")
	b.call("list_purchases", `{}`, "Left to spend: 3.96 USD")
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"guide","quantity":3}]}`, "the change was undone", "2 x «Brewing guide")
	b.call("list_purchases", `{}`, "Left to spend: 3.96 USD")

	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"guide","quantity":0}]}`, "give the buyer this link")
	b.call("list_purchases", `{}`, "Left to spend: 14.76 USD")
	b.call("update_checkout", `{"checkout":"checkout_1","buyer":{"first_name":"Test"}}`, "total 35.24 USD")
}

func TestChoosePaymentTerm(t *testing.T) {
	b := newBackend(t, 100_00, []ucptest.Option{ucptest.WithPaymentTerms()})
	terms := says(t, b.start("guide"), "Payment term term_2").Checkout.Payment.Terms
	b.call("choose_payment_term", `{"checkout":"checkout_1","term":"term_9"}`, "known: term_1, term_2")
	b.call("choose_payment_term", `{"checkout":"checkout_1","term":"term_2"}`, "term_2 «"+terms[1].Title+"» (chosen)")
	b.ask(first)
	if got := b.wantPending(1)[0].Terms.PaymentTerm.ID; got != terms[1].ID {
		t.Errorf("the buyer is asked about term %q, want %q", got, terms[1].ID)
	}
}

func TestStateIsSealedToItsConversation(t *testing.T) {
	b := newBackend(t, 100_00)
	b.config.Conversation = "visitor-7731"
	id := b.start("mug").Checkout.ID
	b.approve(b.ask(first))
	var stateKey string
	entries := b.store.dump(t.Context())
	for key, value := range entries {
		for _, private := range []string{"buyer@example.com", id, ucptest.TokenSuccess, "visitor-7731"} {
			if strings.Contains(key+string(value), private) {
				t.Errorf("%s shows %q", key, private)
			}
		}
		if opened, _ := keyring(t).Open(value, key); bytes.Contains(opened, []byte(ucptest.TokenSuccess)) {
			t.Errorf("%s holds the credential", key)
		}
		if strings.HasPrefix(key, "ucpkit:agent:conversation:") {
			stateKey = key
		}
	}

	b.config.Conversation = "second"
	b.call("update_cart", guide)
	for key := range b.store.dump(t.Context()) {
		if strings.HasPrefix(key, "ucpkit:agent:conversation:") && key != stateKey {
			testkit.Must(0, b.store.Set(t.Context(), key, entries[stateKey], 0))(t)
		}
	}
	b.call("get_checkout", first, "no key of the ledger's keyring opens")
}

func TestConfigIsChecked(t *testing.T) {
	r := newBackend(t, 1, nil, nil).replicas[0]
	shop := r.shops[0]
	for want, cfg := range map[string]agent.Config{
		"nil entry":            {Businesses: []*negotiate.Business{nil}},
		"twice":                {Business: shop, Businesses: r.shops},
		"needs a Conversation": {Business: shop, Ledger: r.ledger},
		"need a Ledger":        {Business: shop, Conversation: "c"},
		"purchase.NewLedger":   {Business: shop, Ledger: &purchase.Ledger{}, Conversation: "c"},
		"Budgets[0]":           {Business: shop, Ledger: r.ledger, Conversation: "c", Budgets: []purchase.Budget{{ID: "b"}}},
		"and a Seller":         {Catalog: &agent.Catalog{Business: shop}},
		"use OptionsFor":       {Businesses: r.shops, CallOptions: []ucp.CallOption{ucp.WithBearerToken("t")}},
		"an API key":           {Businesses: r.shops, CallOptions: []ucp.CallOption{ucp.WithHeader("authorization", "Bearer t")}},
		"has no currency":      {Businesses: r.shops, SpendingLimit: ucp.Money{Amount: 1}},
		"negative":             {Business: shop, ApprovalTimeout: -1},
	} {
		if _, err := agent.New(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if _, err := agent.RecordEvent(t.Context(), r.ledger, nil); err == nil || errors.Is(err, purchase.ErrNotFound) {
		t.Errorf("a nil event: got %v, want an error", err)
	}
}

func TestTransportThatCannotReadACheckout(t *testing.T) {
	business := ucptest.NewBusiness(ucptest.WithTransports(ucp.TransportA2A))
	t.Cleanup(business.Close)
	blind := negotiate.WithA2A(negotiate.A2A{Actions: map[string]string{"get_checkout": ""}})
	cfg := agent.Config{
		Business: testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), business.URL, blind))(t),
		Buyer:    &ucp.Buyer{Email: "buyer@example.com"}, Address: new(testkit.Address()), SpendingLimit: usd(50_00),
		Approve: func(context.Context, agent.Approval) (checkout.CompleteRequest, error) { return goodCard, nil },
	}
	c := &conversation{t: t, Toolset: testkit.Must(agent.New(cfg))(t)}
	c.call("start_checkout", guide)
	c.call("get_checkout", first, "call request_purchase")
	c.call("request_purchase", first, "order is placed")

	c.call("start_checkout", `{"items":[{"id":"liqueur","quantity":1},{"id":"guide","quantity":1}]}`, "give the buyer this link")
	c.call("update_checkout", `{"checkout":"checkout_2","items":[{"id":"guide","quantity":0}]}`)
	c.call("get_checkout", second, "total 35.24 USD")
	c.call("update_checkout", `{"checkout":"checkout_2","items":[{"id":"liqueur","quantity":2}]}`, "the change was undone", "total 35.24 USD")
	c.call("start_checkout", `{"items":[{"id":"guide","quantity":2}]}`)
	fails(t, c.call("request_purchase", `{"checkout":"checkout_3"}`), checkout.ErrOverLimit)
}

func TestCartCannotRaiseItsHandedOffCheckout(t *testing.T) {
	b := newBackend(t, 40_00)
	b.call("update_cart", `{"items":[{"id":"liqueur","quantity":1}]}`)
	co := b.call("start_checkout", `{"cart":"cart_1"}`, "give the buyer this link").Checkout
	testkit.Must(0, b.businesses[0].ChangeOnPage(co.ID, "liqueur", 3))(t) // as a business does that keeps the two in step
	b.call("start_checkout", `{"cart":"cart_1"}`, "the change was undone", "total 35.24 USD")
}

func TestCheckoutThatTheLedgerForgotIsNotPaidAgain(t *testing.T) {
	b := newBackend(t, 100_00)
	b.start("guide")
	id := b.ask(first)
	says(t, b.approve(id), "order is placed")
	b.businesses[0].Deliveries()
	testkit.Must(0, b.replicas[0].ledger.Erase(t.Context(), id))(t)
	b.call("request_purchase", first, "may have been paid")
	b.wantPending(0)
}

func TestReadBesideAPaymentKeepsItsNews(t *testing.T) {
	b := newBackend(t, 100_00, []ucptest.Option{noWebhooks})
	b.start("guide")
	id := b.ask(first)
	reading, paid := make(chan struct{}), make(chan struct{})
	var reader sync.WaitGroup
	b.during(http.MethodGet, "", func() { // the payment's own read
		b.around.Store(new(hook(func(_ *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
			b.around.Store(nil)
			resp, err := send()
			close(reading)
			<-paid
			return resp, err
		})))
		reader.Go(func() { b.tools().Call(t.Context(), "get_checkout", []byte(first)) })
		<-reading
	})
	says(t, b.tools().Approve(t.Context(), id, token(ucptest.TokenAsync)), "not known")
	close(paid)
	reader.Wait()
	testkit.Must(b.replicas[0].ledger.Complete(t.Context(), id, goodCard))(t) // waits for the outcome
	says(t, b.tools().News(t.Context()), "order is placed")
}

func TestNewsOfAnOrderWarnsOfOtherTerms(t *testing.T) {
	b := newBackend(t, 100_00, []ucptest.Option{noWebhooks})
	b.start("guide")
	id, business := b.ask(first), b.businesses[0]
	b.during(http.MethodPost, "/complete", func() {
		business.SetPrice("guide", 50_00)
		business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusForbidden, Times: -1}) // so the order comes as news
	})
	says(t, b.tools().Approve(t.Context(), id, token(ucptest.TokenAsync)), "not known")
	business.ClearFaults()
	testkit.Must(b.replicas[0].ledger.Complete(t.Context(), id, goodCard))(t) // waits for the outcome
	says(t, b.tools().News(t.Context()), "order is placed", "on other terms")
	b.call("list_purchases", `{}`, "on other terms")
}

func TestLongestLifetimeCanBuy(t *testing.T) {
	b := newBackend(t, 100_00)
	b.config.Lifetime = math.MaxInt64
	b.start("guide")
	says(t, b.approve(b.ask(first)), "order is placed")
}

func TestCancelOfALostPaymentWarnsOfAnOrder(t *testing.T) {
	b := newBackend(t, 100_00, []ucptest.Option{noWebhooks, ucptest.WithCompletionDelay(time.Minute)})
	id := b.start("guide").Checkout.ID
	says(t, b.tools().Approve(t.Context(), b.ask(first), token(ucptest.TokenAsync)), "not known")
	testkit.Must(0, b.businesses[0].Forget(id))(t)
	b.call("cancel_checkout", first, "not known whether the order was placed")
}

func TestListNamesACheckoutThatTheLedgerForgot(t *testing.T) {
	b := newBackend(t, 100_00, []ucptest.Option{noWebhooks})
	b.start("guide")
	id := b.ask(first)
	says(t, b.approve(id), "order is placed")
	testkit.Must(0, b.replicas[0].ledger.Erase(t.Context(), id))(t)
	b.call("list_purchases", `{}`, "checkout_1", "not known here how it stands")
}
