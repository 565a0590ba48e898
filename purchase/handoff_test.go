package purchase_test

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// lose hands a purchase off, and has the business forget its checkout.
func (r *rig) lose(id string) *checkout.Checkout {
	co := r.handOff(id)
	testkit.Must(0, r.business.Forget(co.ID))(r.t)
	testkit.Must(r.Check(r.t.Context(), id))(r.t)
	return co
}

func TestRunFollowsAHandOffToItsRealTotal(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	placed := make(chan *purchase.Purchase, 1)
	ledger := r.replica(func(cfg *purchase.Config) {
		cfg.Polling.First = 5 * time.Millisecond
		cfg.OnChange = func(_ context.Context, p *purchase.Purchase) error {
			if p.State == purchase.StatePlaced {
				placed <- p
			}
			return nil
		}
	})
	if p := testkit.Must(ledger.HandOff(t.Context(), "a"))(t); p.URL != co.ContinueURL {
		t.Errorf("URL: got %q, want %q", p.URL, co.ContinueURL)
	}
	r.want("a", purchase.StateHandedOff, guide)

	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- ledger.Run(ctx) }()
	r.resize(co, 5)
	orderID := testkit.Must(r.business.PayOnPage(co.ID))(t)
	if p := <-placed; p.Checkout.Order.ID != orderID || p.Checkout.Changes == nil {
		t.Errorf("got order %q with changes %v, want %q and the new quantity", p.Checkout.Order.ID, p.Checkout.Changes, orderID)
	}
	stop()
	wantError(t, <-ended, context.Canceled)
	r.want("a", purchase.StatePlaced, 5*guide)
}

func TestSmallerOrderFreesTheRest(t *testing.T) {
	r := newRig(t)
	co := r.checkout(3)
	testkit.Must(r.Open(t.Context(), r.request("a", co)))(t)
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	r.resize(co, 1)
	r.sweep()
	r.want("a", purchase.StateHandedOff, 3*guide)
	testkit.Must(r.business.PayOnPage(co.ID))(t)
	r.sweep()
	r.want("a", purchase.StatePlaced, guide)
}

func TestExpiryClosesAHandOff(t *testing.T) {
	r := newRig(t)
	testkit.Must(0, r.business.Expire(r.handOff("a").ID))(t)
	r.sweep()
	r.want("a", purchase.StateClosed, 0)
	r.wantHeard("a handed_off", "a closed")
	if got := r.store.jobs(t); got != 0 {
		t.Errorf("jobs left: got %d, want 0", got)
	}
}

func TestDeclineLeavesTheLinkCounted(t *testing.T) {
	r := newRig(t)
	r.handOff("a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenDecline))
	wantError(t, err, checkout.ErrNotPlaced)
	r.want("a", purchase.StateHandedOff, guide)
}

func TestEscalationHandsOff(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	p, err := r.Complete(t.Context(), "a", pay(ucptest.TokenEscalate))
	wantError(t, err, checkout.ErrNeedsBuyer)
	if p.URL == "" {
		t.Error("got no URL, want the checkout's")
	}
	r.want("a", purchase.StateHandedOff, guide)
	r.business.Approve(co.ID)
	testkit.Must(r.replica().Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
	r.want("a", purchase.StatePlaced, guide)
}

func TestCancelLosesToTheBuyer(t *testing.T) {
	r := newRig(t)
	testkit.Must(r.business.PayOnPage(r.handOff("a").ID))(t)
	_, err := r.Cancel(t.Context(), "a")
	wantError(t, err, purchase.ErrConflict)
	r.want("a", purchase.StatePlaced, guide)
}

func TestLostPurchaseWaitsForAPerson(t *testing.T) {
	r := newRig(t)
	r.lose("paid")
	r.lose("unpaid")
	r.unsettle("unsettled")
	r.sweep()
	r.store.expire(t)
	_, err := r.Complete(t.Context(), "paid", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrOutcomeUnknown)
	if _, err := r.Cancel(t.Context(), "paid"); err == nil {
		t.Error("Cancel: got nil, want an error")
	}
	r.want("paid", purchase.StateLost, 3*guide)

	for _, c := range []struct {
		state   purchase.State
		atLeast time.Duration
		want    int
	}{{purchase.StateLost, 0, 2}, {purchase.StateUnsettled, 0, 1}, {purchase.StateUnsettled, time.Hour, 0}, {purchase.StateHandedOff, 0, 0}} {
		got := 0
		for _, err := range r.List(t.Context(), c.state, c.atLeast) {
			got += testkit.Must(1, err)(t)
		}
		if got != c.want {
			t.Errorf("%s for %v: got %d, want %d", c.state, c.atLeast, got, c.want)
		}
	}

	testkit.Must(r.Settle(t.Context(), "paid", purchase.Settlement{OrderID: "1001", Total: usd(7_00)}))(t)
	testkit.Must(r.Settle(t.Context(), "unpaid", purchase.Settlement{NotPlaced: true}))(t)
	r.want("paid", purchase.StatePlaced, 7_00+guide)
	r.want("unpaid", purchase.StateClosed, 7_00+guide)
	_, err = r.Settle(t.Context(), "paid", purchase.Settlement{NotPlaced: true})
	wantError(t, err, purchase.ErrConflict)
}

func TestCheckoutThatComesBackIsNotLost(t *testing.T) {
	r := newRig(t)
	r.handOff("a")
	r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusNotFound})
	r.sweep()
	r.sweep()
	r.wantHeard("a handed_off", "a lost", "a handed_off")
}

func TestOnlyARecordedLinkIsGivenOut(t *testing.T) {
	r := newRigOn(t, negotiate.Config{PaymentAuthentication: true}, ucptest.WithThreeDSBeforeCompletion())
	co := r.open("a")
	for _, step := range [][2]string{{ucptest.TokenDecline, ""}, {ucptest.TokenChallenge, co.ContinueURL}} {
		p, err := r.Complete(t.Context(), "a", pay(step[0]))
		if e, _ := errors.AsType[*ucp.Error](err); e.ContinueURL != step[1] || p.URL != step[1] {
			t.Errorf("%s: got the links %q and %q, want %q", step[0], e.ContinueURL, p.URL, step[1])
		}
	}
}

func TestHandOffWithoutALink(t *testing.T) {
	r, _ := stubbed(t)
	_, err := r.HandOff(t.Context(), "a")
	wantError(t, err, ucp.ErrUnsupported)
	r.want("a", purchase.StateOpen, 0)
}

func TestPermalinkCannotBeFollowed(t *testing.T) {
	r, stub := stubbed(t, ucp.CapabilityPermalink+` "config":{"endpoint":"https://shop.example/buy"}`)
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	_, err := r.Complete(t.Context(), "a", pay("t"))
	wantError(t, err, checkout.ErrNeedsBuyer, purchase.ErrConflict)
	stub.Answer(stubCheckout("canceled", ""))
	testkit.Must(r.Check(t.Context(), "a"))(t)
	r.want("a", purchase.StateLost, guide)
}

func TestOrderIsReadWhenTheCheckoutHasNoTotal(t *testing.T) {
	r, stub := stubbed(t, ucp.CapabilityOrder)
	stub.Answer(`{"id":"c","status":"completed","order":{"id":"o"}}`,
		`{"id":"o","checkout_id":"c","currency":"USD","line_items":[],"fulfillment":{},"totals":[{"type":"total","amount":900}]}`)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	r.want("a", purchase.StatePlaced, 9_00)
}

func TestEstimateStandsAtABusinessWithoutOrders(t *testing.T) {
	r, stub := stubbed(t)
	stub.Answer(stubCheckout("ready_for_complete", ""), `{"id":"c","status":"completed","order":{"id":"o"}}`)
	testkit.Must(r.Complete(t.Context(), "a", pay("t")))(t)
	if got := testkit.Must(r.Check(t.Context(), "a"))(t).CheckAfter; got != 0 {
		t.Errorf("CheckAfter: got %v, want 0", got)
	}
	r.want("a", purchase.StatePlaced, guide)
}

func TestLinkInARefusalIsRecorded(t *testing.T) {
	r, stub := stubbed(t)
	stub.Answer(stubCheckout("ready_for_complete", ""), `{"ucp":{"status":"error"},"continue_url":"https://shop.example/3ds",
		"messages":[{"type":"error","code":"requires_3ds","severity":"requires_buyer_input","content":"Verify"}]}`)
	_, err := r.Complete(t.Context(), "a", pay("t"))
	wantError(t, err, checkout.ErrNeedsBuyer)
	if got := r.want("a", purchase.StateHandedOff, guide).URL; got != "https://shop.example/3ds" {
		t.Errorf("URL: got %q, want the refusal's", got)
	}
}

func TestEscalationAfterALostReplyStaysCounted(t *testing.T) {
	r, stub := stubbed(t)
	const link, decline = `,"continue_url":"https://shop.example/pay"`, `,"messages":[{"type":"error","code":"payment_failed","severity":"recoverable"}]`
	stub.Answer(stubCheckout("ready_for_complete", ""), "lost", stubCheckout("requires_escalation", link))
	_, err := r.Complete(t.Context(), "a", pay("t"), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	stub.Answer(stubCheckout("complete_in_progress", link), stubCheckout("incomplete", link+decline))
	for range 2 {
		testkit.Must(r.Check(t.Context(), "a"))(t)
	}
	r.want("a", purchase.StateUnsettled, guide) // the decline may be the buyer's, with our request still on its way
}

func TestHandOffHeedsAReadingThatWasOvertaken(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	slow := r.replica(func(cfg *purchase.Config) {
		cfg.CallOptions = func(ctx context.Context, _ *purchase.Purchase) ([]ucp.CallOption, error) {
			_, _ = r.Complete(ctx, "a", pay(ucptest.TokenDecline))
			r.resize(co, 9)
			return nil, nil
		}
	})
	_, err := slow.HandOff(t.Context(), "a")
	wantError(t, err, checkout.ErrOverLimit)
}

func TestDearerEscalationInDoubtGivesNoLink(t *testing.T) {
	r, stub := stubbed(t)
	dearer := strings.ReplaceAll(stubCheckout("requires_escalation", `,"continue_url":"https://shop.example/pay"`), "540", "9000")
	stub.Answer(stubCheckout("ready_for_complete", ""), "lost", dearer)
	_, _ = r.Complete(t.Context(), "a", pay("t"), quick)
	stub.Answer(strings.Replace(dearer, "requires_escalation", "complete_in_progress", 1))
	testkit.Must(r.Check(t.Context(), "a"))(t)
	stub.Answer(strings.ReplaceAll(stubCheckout("incomplete", `,"messages":[{"type":"error","code":"payment_failed","severity":"recoverable"}]`), "540", "9000"))
	testkit.Must(r.Check(t.Context(), "a"))(t)
	if got := r.want("a", purchase.StateUnsettled, 90_00).URL; got != "" {
		t.Errorf("got the link %q, want none", got)
	}
}

func TestCallThatSendsNothingEndsNoChallenge(t *testing.T) {
	r, stub := stubbed(t)
	stub.Answer(stubCheckout("ready_for_complete", ""),
		stubCheckout("incomplete", `,"actions":{"dev.ucp.common.payment.three_ds_challenge":[{"id":"a"}]}`),
		stubCheckout("incomplete", `,"messages":[{"type":"error","code":"payment_failed","severity":"recoverable"}]`))
	_, err := r.Complete(t.Context(), "a", pay("t"))
	wantError(t, err, checkout.ErrNeedsBuyer)
	_, err = r.Complete(t.Context(), "a", pay("t"), checkout.WithSpendingLimit(usd(1)))
	wantError(t, err, checkout.ErrOverLimit)
	r.want("a", purchase.StateHandedOff, guide)
}

func TestDearerChallengeGivesNoLinkAboveTheBudget(t *testing.T) {
	r, stub := stubbed(t)
	challenge := stubCheckout("complete_in_progress", `,"continue_url":"https://shop.example/pay","actions":{"dev.ucp.common.payment.three_ds_challenge":[{"id":"a"}]}`)
	stub.Answer(stubCheckout("ready_for_complete", ""), strings.ReplaceAll(challenge, "540", "9000"))
	_, err := r.Complete(t.Context(), "a", pay("t"))
	wantError(t, err, checkout.ErrNeedsBuyer)
	if got := r.want("a", purchase.StateHandedOff, 90_00).URL; got != "" {
		t.Errorf("got the link %q, want none", got)
	}
}

func TestCheckGivesNoLinkAtAHigherPrice(t *testing.T) {
	r, stub := stubbed(t)
	stub.Answer(stubCheckout("ready_for_complete", ""), stubCheckout("complete_in_progress", ""))
	_, _ = r.Complete(t.Context(), "a", pay("t"), quick)
	stub.Answer(strings.ReplaceAll(stubCheckout("requires_escalation",
		`,"continue_url":"https://shop.example/pay","messages":[{"type":"error","code":"review","severity":"requires_buyer_review"}]`), "540", "9000"))
	testkit.Must(r.Check(t.Context(), "a"))(t)
	if got := r.want("a", purchase.StateHandedOff, 90_00).URL; got != "" {
		t.Errorf("got the link %q, want none", got)
	}
}

func TestNoSecondLinkBesideAPermalink(t *testing.T) {
	r, stub := stubbed(t, ucp.CapabilityPermalink+` "config":{"endpoint":"https://shop.example/buy"}`)
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	stub.Answer(stubCheckout("ready_for_complete", `,"continue_url":"https://shop.example/pay"`))
	_, err := r.HandOff(t.Context(), "a")
	wantError(t, err, purchase.ErrConflict)
}

func TestCompleteThatAPermalinkOvertakesGivesNoSecondLink(t *testing.T) {
	r, stub := stubbed(t, ucp.CapabilityPermalink+` "config":{"endpoint":"https://shop.example/buy"}`)
	var permalink string
	slow := r.replica(func(cfg *purchase.Config) {
		// Complete connects after it has read the record.
		cfg.Connect = func(ctx context.Context, _ string, _ ...negotiate.ConnectOption) (*negotiate.Business, error) {
			permalink = testkit.Must(r.HandOff(ctx, "a"))(t).URL
			stub.Answer(stubCheckout("requires_escalation", `,"continue_url":"https://shop.example/pay"`))
			return stub.Business, nil
		}
	})
	p, err := slow.Complete(t.Context(), "a", pay("t"), quick)
	wantError(t, err, checkout.ErrNeedsBuyer)
	if stored := r.want("a", purchase.StateHandedOff, guide); p.URL != permalink || stored.URL != permalink {
		t.Errorf("got the link %q, and %q in the record; want the permalink %q", p.URL, stored.URL, permalink)
	}
}

func TestPermalinkStaysHeldThroughAnotherCurrency(t *testing.T) {
	r, stub := stubbed(t, ucp.CapabilityPermalink+` "config":{"endpoint":"https://shop.example/buy"}`)
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	cheap := strings.ReplaceAll(stubCheckout("ready_for_complete", ""), "540", "100")
	stub.Answer(strings.Replace(cheap, "USD", "EUR", 1), cheap)
	for range 2 {
		if p := testkit.Must(r.Check(t.Context(), "a"))(t); p.Amount.Amount != guide {
			t.Errorf("held: got %v, want 5.40", p.Amount)
		}
	}
}

func TestHandOffHoldsTheReviewedTotalThoughAReadLags(t *testing.T) {
	r, stub := stubbed(t)
	stub.Answer(strings.ReplaceAll(stubCheckout("ready_for_complete", `,"continue_url":"https://shop.example/pay"`), "540", "100"))
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	r.want("a", purchase.StateHandedOff, guide)
}

func TestNoPermalinkBesideAChallenge(t *testing.T) {
	r, stub := stubbed(t, ucp.CapabilityPermalink+` "config":{"endpoint":"https://shop.example/buy"}`)
	stub.Answer(stubCheckout("ready_for_complete", ""), stubCheckout("incomplete", `,"actions":{"dev.ucp.common.payment.three_ds_challenge":[{"id":"a"}]}`))
	_, _ = r.Complete(t.Context(), "a", pay("t"))
	_, err := r.HandOff(t.Context(), "a")
	wantError(t, err, purchase.ErrConflict)

	stub.Answer(stubCheckout("ready_for_complete", "")) // a read that lags omits the challenge
	_, err = r.HandOff(t.Context(), "a")
	wantError(t, err, purchase.ErrConflict)
	if got := r.want("a", purchase.StateHandedOff, guide).URL; got != "" {
		t.Errorf("got the link %q, want none", got)
	}
}

func TestOlderReadingRevivesNoLostPurchase(t *testing.T) {
	r := newRig(t)
	co := r.handOff("a")
	r.resize(co, 2)
	slow := &stallingStore{r.store, 0, func() {
		testkit.Must(0, r.business.Forget(co.ID))(t)
		testkit.Must(r.Check(t.Context(), "a"))(t)
	}}
	if p := testkit.Must(r.replica(func(cfg *purchase.Config) { cfg.Store = slow }).Check(t.Context(), "a"))(t); p.State != purchase.StateLost {
		t.Errorf("got %s, want lost", p.State)
	}
}

func TestCompleteGivesNoLinkAboveTheSpendingLimit(t *testing.T) {
	r := newRig(t)
	r.open("a")
	r.business.SetPrice("guide", 15_00)
	ledger := r.replica(r.editing(func(co map[string]any) { co["status"] = "requires_escalation" }))
	p, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), checkout.WithSpendingLimit(usd(6_00)))
	wantError(t, err, checkout.ErrNotPlaced, checkout.ErrOverLimit)
	if p.URL != "" {
		t.Errorf("got the link %q, want none", p.URL)
	}
	r.want("a", purchase.StateOpen, 0)
}

func TestCancelContinuesTheA2AConversation(t *testing.T) {
	r := newRig(t, ucptest.WithTransports(ucp.TransportA2A))
	want := r.handOff("a").Conversation().ContextID
	_, _ = r.replica().Cancel(t.Context(), "a")
	sent := r.exchanges("cancel_checkout")
	if len(sent) != 1 || want == "" {
		t.Fatalf("got %d cancellations and the conversation %q, want one of each", len(sent), want)
	}
	for _, e := range append(sent, r.exchanges("get_checkout")...) {
		if !bytes.Contains(e.Body, []byte(want)) {
			t.Errorf("%s: got %s, want the conversation %q in it", e.Operation, e.Body, want)
		}
	}
}

func TestOrderIsReadForItsTotalAfterADecline(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenDecline))
	wantError(t, err, ucp.ErrPaymentDeclined)
	r.resize(co, 3)
	testkit.Must(r.business.PayOnPage(co.ID))(t)
	noTotals := r.replica(r.editing(func(co map[string]any) { delete(co, "totals") }))
	testkit.Must(noTotals.Check(t.Context(), "a"))(t)
	r.sweep()
	r.want("a", purchase.StatePlaced, 3*guide)
}

func TestHandOffHeedsItsOwnReadingBesideOneWithNoTotal(t *testing.T) {
	r := newRig(t)
	r.resize(r.open("a"), 5)
	slow := r.replica(r.editing(func(map[string]any) { r.checkShowing(func(co map[string]any) { delete(co, "totals") }) }))
	_, err := slow.HandOff(t.Context(), "a")
	wantError(t, err, checkout.ErrOverLimit)
}
