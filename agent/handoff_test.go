package agent_test

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func newExclusiveBackend(t *testing.T) *backend {
	b := newBackend(t, 100_00)
	b.exclusive = true
	b.replicas = []replica{b.newReplica(), b.newReplica()}
	return b
}

func TestExclusiveHandOffAsksForNoApproval(t *testing.T) {
	b := newExclusiveBackend(t)
	started := b.start("liqueur")
	b.businesses[0].Approve(started.Checkout.ID)
	result := b.call("request_purchase", first, "give the buyer this link")
	if result.HandOffURL != started.HandOffURL {
		t.Errorf("got the link %q, want %q", result.HandOffURL, started.HandOffURL)
	}
	b.wantPending(0)

	b.businesses[0].Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusForbidden})
	b.call("request_purchase", first, "not known whether they have paid")
}

func TestApprovalAfterAnExclusiveHandOffGivesTheLink(t *testing.T) {
	b := newExclusiveBackend(t)
	b.start("guide")
	id := b.ask(first)
	link := testkit.Must(b.replicas[0].ledger.HandOff(t.Context(), id))(t).URL
	if got := b.approve(id); got.Err != nil || got.HandOffURL != link {
		t.Errorf("got the link %q and %v, want %q and no error", got.HandOffURL, got.Err, link)
	}
	b.wantCharges(0)
}

func TestPermalinkAsksForNoApproval(t *testing.T) {
	b := newBackend(t, 100_00)
	b.rewrite(`"continue_url"`, `"other_url"`)
	b.businesses[0].Approve(b.start("liqueur").Checkout.ID)
	b.call("request_purchase", first, "give the buyer this link", "not known whether they have paid")
	b.wantPending(0)
}

func TestUndoneEditNamesItsCause(t *testing.T) {
	b := newBackend(t, 1000_00, []ucptest.Option{ucptest.WithCompletionDelay(time.Minute)})
	b.start("liqueur")
	b.start("guide")
	says(t, b.tools().Approve(t.Context(), b.ask(second), token(ucptest.TokenAsync)), "not known")
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"guide","quantity":1}]}`, "undone", "outcome of checkout_2 is not known")
}

func TestCuttingBackWhatTheBuyerAddedFreesTheLimit(t *testing.T) {
	b := newBackend(t, 100_00)
	testkit.Must(0, b.businesses[0].ChangeOnPage(b.start("liqueur").Checkout.ID, "mug", 20))(t)
	b.call("get_checkout", first, "not within")
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"mug","quantity":0}]}`)
	b.call("list_purchases", `{}`, "35.24 USD", "Left to spend: 64.76 USD")
}

func TestCuttingBackPartOfWhatTheBuyerAddedFreesTheLimit(t *testing.T) {
	b := newBackend(t, 100_00)
	testkit.Must(0, b.businesses[0].ChangeOnPage(b.start("liqueur").Checkout.ID, "mug", 20))(t)
	b.call("get_checkout", first, "not within")
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"mug","quantity":1}]}`)
	b.call("list_purchases", `{}`, "48.20 USD", "Left to spend: 51.80 USD")
	b.start("guide")
	b.ask(second)
}

func TestUnsettledPurchaseIsNotCalledUnbought(t *testing.T) {
	b := newBackend(t, 10_00)
	b.start("guide")
	id := b.ask(first)
	b.during(http.MethodPost, "/complete", func() { b.businesses[0].SetPrice("guide", 20_00) })
	b.businesses[0].Inject(ucptest.Fault{Operation: "complete_checkout", Applied: true, Drop: true})
	b.tools().Approve(t.Context(), id, token(ucptest.TokenEscalate))
	b.call("get_checkout", first, "may have been charged")
}

func TestRequestForApprovalDoesNotDenyAPaymentAtTheLink(t *testing.T) {
	b := newBackend(t, 100_00, []ucptest.Option{noWebhooks})
	id, business := b.start("liqueur").Checkout.ID, b.businesses[0]
	business.Approve(id)
	b.call("get_checkout", first, "call request_purchase")
	testkit.Must(business.PayOnPage(id))(t)
	business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusInternalServerError, Times: -1})
	b.call("request_purchase", first, "asked to approve", "not known whether they have paid")
}

func TestReadThatWaitsOutAChallengeTellsOfTheOrder(t *testing.T) {
	b := newBackend(t, 10_00, []ucptest.Option{noWebhooks, ucptest.WithThreeDSBeforeCompletion()})
	b.start("guide")
	waiting, paid, read := make(chan struct{}), make(chan struct{}), make(chan agent.Result, 1)
	wait := sync.OnceFunc(func() { close(waiting) })
	// A request reads its conversation first, and again when it wants its turn to make a link.
	var conversationKey string
	ctx := context.WithValue(t.Context(), beforeGet{}, func(key string) {
		if key == conversationKey {
			wait()
			<-paid
		}
		conversationKey = cmp.Or(conversationKey, key)
	})
	result := b.approveChallenged(t.Context(), b.ask(first), func() {
		go func() {
			defer wait()
			read <- b.tools().Call(ctx, "get_checkout", []byte(first))
		}()
		<-waiting
	})
	close(paid)
	says(t, result, "order is placed")
	fails(t, says(t, <-read, "Next: nothing. The order is placed"), nil)
}

const (
	threeGuides = `{"items":[{"id":"guide","quantity":3}]}`
	cutToOne    = `{"checkout":"checkout_1","items":[{"id":"guide","quantity":1}]}`
)

// wantPageToCharge has the buyer pay at a checkout's link.
func (c *conversation) wantPageToCharge(checkoutID string, want int64) {
	c.t.Helper()
	testkit.Must(c.business.PayOnPage(checkoutID))(c.t)
	if got := c.business.Charges()[0].Total.Amount; got != want {
		c.t.Errorf("the page charged %d, want %d", got, want)
	}
}

// wantPageToCharge has the buyer pay at a checkout's link, at the first shop.
func (b *backend) wantPageToCharge(checkoutID string, want int64) {
	b.t.Helper()
	(&conversation{t: b.t, business: b.businesses[0]}).wantPageToCharge(checkoutID, want)
}

func TestCheaperEditOfALinkIsShownThoughReadsFail(t *testing.T) {
	b := newBackend(t, 100_00, []ucptest.Option{noWebhooks})
	b.config.Approve = nil
	b.call("start_checkout", threeGuides)
	b.call("request_purchase", first, "give the buyer this link")
	b.businesses[0].Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusServiceUnavailable, Times: -1})
	b.call("update_checkout", cutToOne, "total 5.40 USD")
}

func TestCheaperEditOfALinkLastsAtAnAgentThatRefusesReads(t *testing.T) {
	c := begin(t, 0, ucptest.WithTransports(ucp.TransportA2A), ucptest.WithA2AStyle(ucptest.A2AStyle{Actions: map[string]string{"get_checkout": ""}}))
	id := c.call("start_checkout", threeGuides).Checkout.ID
	c.call("request_purchase", first, "give the buyer this link")
	c.call("update_checkout", cutToOne, "1 x")
	c.call("get_checkout", first)
	c.wantPageToCharge(id, 5_40)
}

func TestItemRemovedFromALinkStaysOutWhereNothingCanBeRead(t *testing.T) {
	c := begin(t, 0, ucptest.WithTransports(ucp.TransportA2A))
	blind := negotiate.WithA2A(negotiate.A2A{Actions: map[string]string{"get_checkout": ""}})
	c.Toolset = testkit.Must(agent.New(agent.Config{
		Business: testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), c.business.URL, blind))(t),
		Buyer:    &ucp.Buyer{Email: "buyer@example.com"}, Address: new(testkit.Address()),
	}))(t)
	id := c.call("start_checkout", `{"items":[{"id":"liqueur","quantity":1},{"id":"guide","quantity":1}]}`, "give the buyer this link").Checkout.ID
	c.seen.Reset()
	c.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"liqueur","quantity":0}]}`)
	c.call("get_checkout", first)
	c.call("update_checkout", `{"checkout":"checkout_1","buyer":{"first_name":"Ann"}}`)
	if got := c.seen.String(); strings.Contains(got, "liqueur") {
		t.Errorf("got\n%s\nwant no liqueur in it", got)
	}
	c.wantPageToCharge(id, 5_40)
}

func TestEditOfALostLinkWarnsOfAnOrder(t *testing.T) {
	b := newBackend(t, 100_00, []ucptest.Option{noWebhooks})
	id := b.start("liqueur").Checkout.ID
	testkit.Must(b.businesses[0].PayOnPage(id))(t)
	testkit.Must(0, b.businesses[0].Forget(id))(t)
	b.call("update_checkout", cutToOne, "not known whether the order was placed")
}

func TestExpiredCheckoutIsNotCalledPaid(t *testing.T) {
	c := begin(t, 0)
	testkit.Must(0, c.business.Expire(c.call("start_checkout", guide).Checkout.ID))(t)
	c.call("request_purchase", first, "is over, and nothing was bought")
}

const buyerMayHavePaid = "this call charged nothing. The buyer may have paid"

func TestRefusalDoesNotDenyAPaymentAtTheLink(t *testing.T) {
	for status, want := range map[int]string{http.StatusBadRequest: "order is placed", http.StatusPaymentRequired: buyerMayHavePaid} {
		t.Run(http.StatusText(status), func(t *testing.T) {
			b := newBackend(t, 100_00, []ucptest.Option{noWebhooks})
			id, business := b.start("liqueur").Checkout.ID, b.businesses[0]
			business.Approve(id)
			b.during(http.MethodPost, "/complete", func() {
				testkit.Must(business.PayOnPage(id))(t)
				business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: status})
			})
			says(t, b.approve(b.ask(first)), want)
			b.wantCharges(1)
		})
	}
}

func TestRefusalDoesNotDenyAPaymentWhereNothingCanBeRead(t *testing.T) {
	b := newBlindBackend(t, 100_00)
	id, business := b.start("liqueur").Checkout.ID, b.businesses[0]
	b.call("update_checkout", swapForGuide, "call request_purchase")
	testkit.Must(business.PayOnPage(id))(t)
	business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusBadRequest})
	says(t, b.approve(b.ask(first)), buyerMayHavePaid)
	b.wantCharges(1)
}

func TestListDoesNotDenyAPaymentAtALinkFromAnError(t *testing.T) {
	b := newBackend(t, 0, []ucptest.Option{noWebhooks})
	b.config.Approve, b.config.SpendingLimit = nil, ucp.Money{}
	co := b.start("guide").Checkout
	refusal := `{"ucp":{"version":"2026-08-25","status":"error"},"continue_url":"` + co.ContinueURL + `",
		"messages":[{"type":"error","code":"not_here","severity":"requires_buyer_input","content":"Do that on our page."}]}`
	b.around.Store(new(hook(func(r *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
		if r.Method != http.MethodPut {
			return send()
		}
		return &http.Response{
			StatusCode: http.StatusBadRequest, Header: http.Header{"Content-Type": {"application/json"}},
			Body: io.NopCloser(strings.NewReader(refusal)), Request: r,
		}, nil
	})))
	b.call("update_checkout", nameTheBuyer, "The buyer can go on at")
	b.wantPageToCharge(co.ID, 5_40)
	b.call("list_purchases", `{}`, "no payment is known of")
}
