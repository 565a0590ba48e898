package agent_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestApprovalComesLaterOnAnotherReplica(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		b := newBackend(t, 50_00, []ucptest.Option{ucptest.WithVersion(v), ucptest.WithTransports(transport)})
		b.start("biscuits")
		asked := b.call("request_purchase", first, "End your turn")
		if id := asked.Approval.ID; strings.Contains(asked.Text, id) || asked.Err != nil {
			t.Errorf("got error %v and text %q, want no error and no id", asked.Err, asked.Text)
		}
		b.call("get_checkout", first, "wait for the buyer")
		if again := b.ask(first); again != asked.Approval.ID {
			t.Error("asking again for the same terms made another approval")
		}
		a := b.wantPending(1)[0]
		notes := len(a.Step.Disclosures) + len(a.Step.Warnings) // the first releases have only warnings
		if a.Business != b.businesses[0].URL || notes != 1 || a.Terms.Changes(asked.Approval.Terms) != nil {
			t.Errorf("got %v with %d disclosures, want the same terms and one", a, notes)
		}
		b.wantCharges(0)

		paid := says(t, b.approve(a.ID), "The buyer approved checkout_1", "The order is placed: order_1")
		if paid.Err != nil || paid.Purchase.State != purchase.StatePlaced || agent.ConversationOf(paid.Purchase) != "first" {
			t.Errorf("got %v and error %v, want a placed purchase of this conversation", paid.Purchase, paid.Err)
		}
		if got, want := b.businesses[0].Charges()[0].Total.String(), a.Terms.Total.String(); got != want {
			t.Errorf("charged %s, want %s", got, want)
		}
		fails(t, b.approve(a.ID), agent.ErrNoApproval)
		b.wantPending(0)
		b.wantCharges(1)
	})
}

func TestRestartDoesNotGiveTheLimitBack(t *testing.T) {
	b := newBackend(t, 50_00)
	b.start("teapot")
	says(t, b.approve(b.ask(first)), "order is placed")
	b.replicas = []replica{b.newReplica(), b.newReplica()}
	b.start("teapot")
	fails(t, b.call("request_purchase", second, "remaining spending limit of 7.20 USD"), checkout.ErrOverLimit)
	b.wantCharges(1)
}

func TestApprovalIsUsedOnce(t *testing.T) {
	b := newBackend(t, 100_00)
	b.start("guide")
	id := b.ask(first)
	says(t, b.tools().Approve(t.Context(), id, token(ucptest.TokenDecline402)), "declined")
	fails(t, b.approve(id), agent.ErrNoApproval)

	id = b.ask(first)
	var used atomic.Int64
	together(6, func(int) {
		if result := b.approve(id); result.Err == nil {
			used.Add(1)
		} else if !errors.Is(result.Err, agent.ErrNoApproval) {
			t.Errorf("got %v, want ErrNoApproval", result.Err)
		}
	})
	if used.Load() != 1 {
		t.Errorf("got %d successes, want 1", used.Load())
	}
	b.wantCharges(1)
}

func TestApprovalIsWithdrawn(t *testing.T) {
	for name, withdraw := range map[string]func(b *backend, id string){
		"by a no": func(b *backend, id string) { says(b.t, b.tools().Decline(b.t.Context(), id), "did not approve") },
		"by more items": func(b *backend, _ string) {
			b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"guide","quantity":2}]}`)
		},
		"by another buyer": func(b *backend, _ string) {
			b.call("update_checkout", `{"checkout":"checkout_1","buyer":{"email":"other@example.com"}}`)
		},
		"by a cancel": func(b *backend, _ string) { b.call("cancel_checkout", first, "is canceled") },
	} {
		t.Run(name, func(t *testing.T) {
			b := newBackend(t, 100_00)
			b.start("guide")
			id := b.ask(first)
			b.call("update_checkout", first, "give items or a buyer") // a mistake withdraws nothing
			b.wantPending(1)
			withdraw(b, id)
			b.wantPending(0)
			fails(t, b.approve(id), agent.ErrNoApproval)
			b.wantCharges(0)
		})
	}
}

func TestApprovalDoesNotPayForANewPrice(t *testing.T) {
	b := newBackend(t, 100_00)
	b.start("guide")
	id := b.ask(first)
	b.businesses[0].SetPrice("guide", 6_00)
	fails(t, says(t, b.approve(id), "total 6.48 USD"), checkout.ErrTermsChanged)
	b.wantCharges(0)
	b.ask(first)
	if got := b.wantPending(1)[0].Terms.Total.Amount; got != 6_48 {
		t.Errorf("asked again for %d, want 648", got)
	}
}

func TestReadOfANewPriceAdvisesAskingAgain(t *testing.T) {
	b := newBackend(t, 100_00)
	b.start("guide")
	b.ask(first)
	b.businesses[0].SetPrice("guide", 9_00)
	b.call("get_checkout", first, "total 9.72 USD", "tell the buyer the total, and call request_purchase")
}

func TestConversationsAreApart(t *testing.T) {
	b := newBackend(t, 100_00)
	b.call("update_cart", guide, "cart_1")
	b.start("guide")
	id := b.ask(first)

	b.config.Conversation = "second"
	b.wantPending(0)
	b.call("get_cart", `{"cart":"cart_1"}`, "none yet")
	b.call("get_checkout", first, "none yet")
	b.call("list_purchases", `{}`, "no checkouts")
	b.start("guide")
	b.ask(first)
	fails(t, b.approve(id), agent.ErrNoApproval)
	fails(t, b.tools().Decline(t.Context(), id), agent.ErrNoApproval)
	fails(t, b.approve(""), agent.ErrNoApproval)
	b.wantCharges(0)
}

func TestApprovalsThatRaceStayWithinTheLimit(t *testing.T) {
	b := newBackend(t, 12_00, nil, nil)
	var ids []string
	for i := range 4 {
		b.start("guide", fmt.Sprint("shop_", i%2+1))
		ids = append(ids, b.ask(fmt.Sprintf(`{"checkout":"checkout_%d"}`, i+1)))
	}
	together(len(ids), func(i int) { b.approve(ids[i]) })
	for _, id := range ids { // any that was told to wait
		b.approve(id)
	}
	b.wantCharges(2)
}

func TestBudgetIsSharedByConversations(t *testing.T) {
	b := newBackend(t, 100_00)
	b.config.Budgets = []purchase.Budget{{ID: "user-1/month", Limit: usd(8_00)}}
	b.start("guide")
	says(t, b.approve(b.ask(first)), "order is placed")
	b.config.Conversation = "second"
	b.start("guide")
	b.call("request_purchase", first, "remaining spending limit of 2.60 USD")
	b.call("list_purchases", `{}`, "Left to spend: 100.00 USD, and under another limit 2.60 USD")
}

func TestUnknownOutcomeBlocksAnApprovalThatRacesIt(t *testing.T) {
	b := newBackend(t, 100_00, nil, nil)
	b.start("guide", "shop_1")
	b.start("guide", "shop_2")
	one, two := b.ask(first), b.ask(second)

	// The first has not reached the ledger yet: it is taking its last look at the terms.
	b.during(http.MethodGet, "", func() {
		if result := b.tools().Approve(b.impatient(), two, goodCard); result.Err == nil {
			t.Error("a second payment went ahead beside the first")
		}
	})
	b.businesses[0].Inject(ucptest.Fault{Operation: "complete_checkout", Drop: true})
	fails(t, b.approve(one), checkout.ErrOutcomeUnknown)
	says(t, b.approve(two), "outcome of checkout_1 is not known")
	b.wantCharges(0)

	b.call("cancel_checkout", first, "is canceled")
	says(t, b.approve(two), "order is placed")
}

func TestEditCannotSlipIntoAPayment(t *testing.T) {
	const more = `{"checkout":"checkout_1","items":[{"id":"guide","quantity":9}]}`
	b := newBackend(t, 10_00)
	b.config.Approve = func(context.Context, agent.Approval) (checkout.CompleteRequest, error) { return goodCard, nil }
	b.start("guide")
	b.during(http.MethodPut, "", func() {
		if result := b.tools().Call(b.impatient(), "request_purchase", []byte(first)); result.Err == nil {
			t.Error("a checkout was paid while an edit was on its way")
		}
	})
	b.call("update_checkout", more, "9 x")

	b.start("guide")
	b.during(http.MethodGet, "", func() {
		if result := b.tools().Call(b.impatient(), "update_checkout", []byte(strings.Replace(more, "_1", "_2", 1))); result.Err == nil {
			t.Error("a checkout was edited while it was being paid")
		}
	})
	b.call("request_purchase", second, "total 5.40 USD", "order is placed")
	b.wantCharges(1)
}

func TestStoreFailsAfterThePaymentLeaves(t *testing.T) {
	b := newBackend(t, 100_00)
	b.start("guide")
	id := b.ask(first)
	b.during(http.MethodPost, "/complete", func() { b.store.down.Store(true) })
	if result := says(t, b.approve(id), "The order is placed"); result.Err != nil {
		t.Errorf("got %v, want the business's outcome", result.Err)
	}
	b.store.down.Store(false)
	fails(t, b.approve(id), agent.ErrNoApproval)
	b.call("request_purchase", first, "The order is placed: order_1")
	b.start("guide")
	says(t, b.approve(b.ask(second)), "order is placed")
	b.wantCharges(2)
}

func TestNothingIsPaidWhileTheStoreIsDown(t *testing.T) {
	b := newBackend(t, 100_00)
	b.start("guide")
	id := b.ask(first)
	b.store.down.Store(true)
	fails(t, b.approve(id), errDown)
	b.wantCharges(0)
	b.store.down.Store(false)
	says(t, b.approve(id), "order is placed")
}

func TestApproveWithAWallet(t *testing.T) {
	b := newBackend(t, 100_00)
	b.start("guide")
	id := b.ask(first)
	says(t, b.tools().ApproveWith(t.Context(), id, nil, payment.Request{}), "nothing was bought")
	wallet, request := testkit.Must(payment.NewWallet(payment.Config{}))(t), payment.With(payment.Token(ucptest.HandlerName, ucptest.TokenSuccess))
	says(t, b.tools().ApproveWith(t.Context(), id, wallet, request), "order is placed")
	b.wantCharges(1)
}

func TestDeclineDoesNotDenyAnOrder(t *testing.T) {
	b := newBackend(t, 100_00)
	co := b.start("liqueur").Checkout
	b.businesses[0].Approve(co.ID)
	says(t, b.tools().Decline(t.Context(), b.ask(first)), "may have paid for it themselves")
	id := b.ask(first)
	testkit.Must(b.businesses[0].PayOnPage(co.ID))(t)
	b.call("get_checkout", first, "order is placed")
	fails(t, b.tools().Decline(t.Context(), id), agent.ErrNoApproval)
}

func TestRequestToBuyReadsAHandOff(t *testing.T) {
	b := newBackend(t, 100_00)
	b.config.Approve = nil
	co := b.start("guide").Checkout
	b.call("request_purchase", first, "Nothing was bought")
	b.call("request_purchase", first, "Nothing was bought")
	b.businesses[0].Inject(ucptest.Fault{Operation: "get_checkout", Status: 403})
	b.call("request_purchase", first, "not known whether they have paid")
	testkit.Must(b.businesses[0].PayOnPage(co.ID))(t)
	b.call("request_purchase", first, "The order is placed")
}

func TestAnswerOfABlockingCallbackLapses(t *testing.T) {
	b := newBackend(t, 50_00)
	b.config.ApprovalTimeout = time.Millisecond
	b.config.Approve = func(context.Context, agent.Approval) (checkout.CompleteRequest, error) {
		time.Sleep(5 * time.Millisecond)
		return goodCard, nil
	}
	b.start("guide")
	fails(t, b.call("request_purchase", first), agent.ErrNoApproval)
}

func TestWalletsTokenIsHiddenFromTheModel(t *testing.T) {
	b := newBackend(t, 100_00)
	b.start("guide")
	tools, wallet := b.tools(), testkit.Must(payment.NewWallet(payment.Config{}))(t)
	says(t, tools.ApproveWith(t.Context(), b.ask(first), wallet, payment.With(payment.Token(ucptest.HandlerName, ucptest.TokenDecline))), "declined")
	b.rewrite("Brewing guide", "Not paid by "+ucptest.TokenDecline)
	says(t, tools.Call(t.Context(), "get_checkout", []byte(first)), "Not paid by [redacted]")
}

func TestTokenThatHoldsThePostalCodeIsHiddenWhole(t *testing.T) {
	secret := "tok_Zq8Lm" + testkit.Address().PostalCode + "Xw3Rt9Kd"
	b := newBackend(t, 100_00)
	b.start("guide")
	tools := b.tools()
	b.businesses[0].Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusPaymentRequired})
	says(t, tools.Approve(t.Context(), b.ask(first), token(secret)), "declined")
	b.rewrite("Brewing guide", "Not paid by "+secret)
	says(t, tools.Call(t.Context(), "get_checkout", []byte(first)), "Not paid by [redacted] (e-book)")
}

func TestApprovalCanBeAskedForStraightAfterADecline(t *testing.T) {
	b := newBackend(t, 100_00)
	b.start("guide")
	fails(t, b.tools().Approve(t.Context(), b.ask(first), token(ucptest.TokenDecline)), ucp.ErrPaymentDeclined)
	says(t, b.approve(b.ask(first)), "order is placed")
	b.wantCharges(1)
}

func TestUnsentPaymentNamesItsCause(t *testing.T) {
	for status, want := range map[int]string{
		http.StatusNotFound:     "no longer has that checkout, and nothing was sent",
		http.StatusUnauthorized: "refused access to that checkout, and nothing was sent",
		http.StatusForbidden:    "refused access to that checkout, and nothing was sent",
	} {
		t.Run(http.StatusText(status), func(t *testing.T) {
			fault := ucptest.Fault{Operation: "get_checkout", Status: status, Times: -1}
			b := newBackend(t, 100_00)
			b.start("guide")
			b.businesses[0].Inject(fault)
			says(t, b.approve(b.ask(first)), want)

			c := begin(t, 100_00) // without a ledger
			c.call("start_checkout", guide)
			c.business.Inject(fault)
			c.call("request_purchase", first, want)
		})
	}
}

func TestRequestThatEndsAtAChallengeWarnsOfACharge(t *testing.T) {
	b := newBackend(t, 100_00, []ucptest.Option{noWebhooks, ucptest.WithThreeDS()})
	b.start("guide")
	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	says(t, b.approveChallenged(ctx, b.ask(first), leave), "may have been charged", "not known yet whether the order was placed")
	b.wantCharges(1)
}
