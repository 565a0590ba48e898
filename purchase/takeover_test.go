package purchase_test

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestOutcomeIsUnknownAfterATakeOverDuringAChallenge(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	_, err := r.Pay(t.Context(), "a", r.wallet(func(*payment.Challenge) error {
		testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
		testkit.Must(r.business.PayOnPage(co.ID))(t)
		return nil
	}), challenged, quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.want("b", purchase.StatePlaced, guide)
}

func TestOutcomeIsUnknownAfterATakeOverDuringAFrame(t *testing.T) {
	r := newFramedRig(t)
	co := r.want("a", purchase.StateOpen, 0).Reviewed
	_, err := r.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		if c.Kind == payment.ChallengeThreeDS {
			testkit.Must(r.replica().Open(t.Context(), r.request("b", co)))(t)
		}
		r.business.PassChallenge(c.URL)
		return nil
	}), challenged, quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.want("b", purchase.StateHandedOff, guide)
}

func TestHandlersDeclineHidesNoTakeOverDuringAFrame(t *testing.T) {
	r := newFramedRig(t)
	co := r.want("a", purchase.StateOpen, 0).Reviewed
	wallet := r.decliningWallet(func(c *payment.Challenge) {
		if c.Kind == payment.ChallengeThreeDS {
			testkit.Must(r.replica().Open(t.Context(), r.request("b", co)))(t)
		}
		r.business.PassChallenge(c.URL)
	})
	_, err := r.Pay(t.Context(), "a", wallet, payment.Request{}, quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.wantSends(1)
	r.want("b", purchase.StateHandedOff, guide)
}

func TestOldDeclineHidesNoTakeOverAfterACrash(t *testing.T) {
	r := newFramedRig(t)
	co := r.want("a", purchase.StateOpen, 0).Reviewed
	decline := map[string]any{"type": "error", "code": "payment_failed", "severity": "recoverable", "content": "The first card was declined."}
	ledger := r.replica(r.editing(func(co map[string]any) {
		if messages, _ := co["messages"].([]any); co["status"] != "completed" {
			co["messages"] = append([]any{decline}, messages...)
		}
	}))
	func() {
		defer func() { _ = recover() }()
		_, _ = ledger.Pay(t.Context(), "a", r.wallet(func(*payment.Challenge) error { panic("the replica dies") }), challenged)
	}()
	_, err := ledger.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		if c.Kind == payment.ChallengeThreeDS {
			testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
			testkit.Must(r.business.PayOnPage(co.ID))(t) // as if the challenge placed the order
			r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusInternalServerError, Times: -1})
		}
		return nil
	}), challenged, quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)

	r.business.ClearFaults()
	r.sweep()
	r.want("b", purchase.StatePlaced, guide)
}

// The business accepts a payment, then holds it for the buyer, and a new purchase takes over while the sender polls.
func TestOutcomeIsUnknownAfterATakeOverOfAHeldPayment(t *testing.T) {
	r := newRig(t)
	co, replies := r.open("a"), 0
	ledger := r.replica(r.editing(func(reply map[string]any) {
		if reply["status"] != "requires_escalation" {
			return
		}
		switch replies++; replies {
		case 1:
			showInProgress(reply)
			testkit.Must(r.replica(r.editing(showInProgress)).Check(t.Context(), "a"))(t)
		case 2:
			testkit.Must(r.Check(t.Context(), "a"))(t)
			testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
		}
	}))
	_, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenChallenge), checkout.WithPollTimeout(time.Minute))
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.wantSends(1)

	testkit.Must(r.business.PayOnPage(co.ID))(t) // as if the buyer approved in their bank's app
	r.sweep()
	r.want("b", purchase.StatePlaced, guide)
}

func TestOutcomeIsUnknownAfterATakeOverDuringAPayment(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	ledger := r.replica(r.afterFirst(http.MethodPost, func() {
		testkit.Must(r.Settle(t.Context(), "a", purchase.Settlement{NotPlaced: true}))(t)
		testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
	}))
	_, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.want("b", purchase.StatePlaced, guide)
}

func TestTakeOverInAnotherCurrency(t *testing.T) {
	r, stub := stubbed(t)
	linked := stubCheckout("ready_for_complete", `,"continue_url":"https://shop.example/pay"`)
	stub.Answer(linked, strings.Replace(linked, "USD", "EUR", 1))
	old := testkit.Must(r.HandOff(t.Context(), "a"))(t).Checkout
	testkit.Must(r.Check(t.Context(), "a"))(t)
	_, err := r.Open(t.Context(), r.request("b", old))
	wantError(t, err, checkout.ErrOverLimit)
}

func TestTakeOverByACheckoutInAnotherCurrency(t *testing.T) {
	r := newRig(t)
	co := r.handOff("a")
	co.Currency = "EUR"
	_, err := r.Open(t.Context(), r.request("b", co))
	wantError(t, err, checkout.ErrOverLimit)
}

func TestNewIDTakesOverAHandOff(t *testing.T) {
	r := newRig(t)
	co := r.handOff("a")
	_, err := r.Open(t.Context(), r.request("dear", r.resize(co, 4)))
	wantError(t, err, checkout.ErrOverLimit)
	r.want("a", purchase.StateHandedOff, guide)

	testkit.Must(r.Open(t.Context(), r.request("b", r.resize(co, 3))))(t)
	r.want("a", purchase.StateClosed, 3*guide)
	if p := r.want("b", purchase.StateHandedOff, 3*guide); p.URL == "" {
		t.Error("got no URL, want the link that the buyer has")
	}
	r.wantHeard("a handed_off", "a closed", "b handed_off")

	first := r.budget
	r.budget.ID = "next month"
	testkit.Must(r.Open(t.Context(), r.request("stale", co)))(t)
	r.want("stale", purchase.StateHandedOff, 3*guide)
	co = r.resize(co, 1)
	for range 2 {
		testkit.Must(r.Check(t.Context(), "a"))(t)
	}
	testkit.Must(r.Open(t.Context(), r.request("c", co)))(t)
	r.want("c", purchase.StateHandedOff, guide)
	r.budget = first
	r.want("b", purchase.StateClosed, 0)
}

func TestChangesAfterATakeOverAreFromTheNewTerms(t *testing.T) {
	r := newRig(t)
	small := r.handOff("a")
	r.resize(small, 2)
	large := testkit.Must(r.Check(t.Context(), "a"))(t).Checkout
	if got := testkit.Must(r.Open(t.Context(), r.request("b", large)))(t).Checkout.Changes; got != nil {
		t.Errorf("opened with the newest terms: got the changes %v, want none", got)
	}
	got, want := testkit.Must(r.Open(t.Context(), r.request("c", small)))(t).Checkout.Changes, small.Terms().Changes(large.Terms())
	if !reflect.DeepEqual(got, want) {
		t.Errorf("opened with the earlier terms: got the changes %v, want %v", got, want)
	}
}

const firstCardDeclined = `,"messages":[{"type":"error","code":"payment_failed","severity":"recoverable","content":"Card 1 was declined."}]`

// replacedDuringACheck has a check read the payment of "a" in progress. Before it
// records that, the payment is declined, and "b" is opened for the checkout next.
func replacedDuringACheck(t *testing.T, next string) (*rig, *testkit.Stub) {
	r, stub := stubbed(t)
	stub.Answer(stubCheckout("ready_for_complete", ""), stubCheckout("complete_in_progress", ""))
	_, err := r.Complete(t.Context(), "a", pay("tok_1"), quick)
	wantError(t, err, checkout.ErrPending)

	slow := testkit.NewStub(t, ucp.Version20260825)
	slow.Answer(stubCheckout("complete_in_progress", ""))
	replace := sync.OnceFunc(func() {
		stub.Answer(stubCheckout("ready_for_complete", firstCardDeclined))
		testkit.Must(r.Check(t.Context(), "a"))(t)
		stub.Answer(next)
		testkit.Must(r.Open(t.Context(), r.request("b", testkit.Must(checkout.NewClient(r.shop).Get(t.Context(), "c"))(t))))(t)
	})
	checker := r.replica(connectingTo(slow), func(cfg *purchase.Config) {
		cfg.Store = readHookStore{r.store, func() {
			if len(slow.Requests()) > 0 {
				replace()
			}
		}}
	})
	testkit.Must(checker.Check(t.Context(), "a"))(t)
	return r, stub
}

func TestSlowCheckOfADeclinedPaymentHandsOffNoNewIDAboveTheBudget(t *testing.T) {
	escalated := stubCheckout("requires_escalation", `,"continue_url":"https://shop.example/pay/c"`)
	r, _ := replacedDuringACheck(t, strings.ReplaceAll(escalated, "540", "54000"))
	r.store.makeDue(t)
	testkit.Must(0, r.Sweep(t.Context()))(t)
	if p := r.want("b", purchase.StateOpen, 0); p.URL != "" {
		t.Errorf("link: got %q, want none", p.URL)
	}
}

func TestSlowCheckOfADeclinedPaymentLeavesANewIDPayable(t *testing.T) {
	declined := stubCheckout("ready_for_complete", firstCardDeclined)
	r, stub := replacedDuringACheck(t, declined)
	stub.Answer(declined, stubCheckout("completed", `,"order":{"id":"o","permalink_url":"https://shop.example/o"}`))
	testkit.Must(r.Complete(t.Context(), "b", pay("tok_2"), quick))(t)
	r.want("b", purchase.StatePlaced, 540)
}

// The platform that read the buyer's payment in progress still remembers it.
func TestNewIDFollowsABuyersPaymentThatTheRecordKnowsHasEnded(t *testing.T) {
	r, stub := stubbed(t)
	stub.Answer(stubWithLink, stubCheckout("complete_in_progress", ""), stubWithLink)
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	testkit.Must(r.Settle(t.Context(), "a", purchase.Settlement{NotPlaced: true}))(t)
	co := testkit.Must(checkout.NewClient(r.shop).Get(t.Context(), "c"))(t)
	if _, err := r.Open(t.Context(), r.request("b", co)); err != nil {
		t.Errorf("Open: got %v, want nil", err)
	}
}

func TestNewIDPaysWithTheConfiguredBuyerIPRatherThanAnInheritedOne(t *testing.T) {
	const inherited, own = "203.0.113.7", "203.0.113.99"
	r := newRig(t)
	co := r.checkout(1)
	testkit.Must(r.Open(t.Context(), r.request("a", co), ucp.WithBuyerIP(netip.MustParseAddr(inherited))))(t)
	testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
	testkit.Must(r.replica(func(cfg *purchase.Config) {
		cfg.CallOptions = func(context.Context, *purchase.Purchase) ([]ucp.CallOption, error) {
			return []ucp.CallOption{ucp.WithBuyerIP(netip.MustParseAddr(own))}, nil
		}
	}).Complete(t.Context(), "b", pay(ucptest.TokenSuccess)))(t)
	if got := r.exchanges("complete_checkout")[0].Header.Get("Shopify-Buyer-IP"); got != own {
		t.Errorf("got the address %q, want %q", got, own)
	}
}

// The take-over comes during the last read before the second frame.
func TestReplacedPurchaseShowsNoChallengeForItsSuccessorsPrice(t *testing.T) {
	r := newFramedRig(t)
	shown, readsSince := 0, 0
	ledger := r.replica(r.onReply(func(req *http.Request, _ *http.Response) {
		if shown == 0 || req.Method != http.MethodGet {
			return
		}
		if readsSince++; readsSince == 2 {
			r.business.SetPrice("guide", 15_00)
			dearer := testkit.Must(r.Check(t.Context(), "a"))(t).Checkout
			testkit.Must(r.Open(t.Context(), r.request("b", dearer)))(t)
		}
	}))
	_, _ = ledger.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		shown++
		r.business.PassChallenge(c.URL)
		return nil
	}), challenged, quick, checkout.WithSpendingLimit(usd(guide)))
	if shown != 1 {
		t.Errorf("challenges shown: got %d, want 1", shown)
	}
}

func TestHigherPriceThatAReplacedPurchaseReadsIsHeldForItsSuccessor(t *testing.T) {
	r := newFramedRig(t)
	co := r.want("a", purchase.StateOpen, 0).Reviewed
	_, _ = r.Pay(t.Context(), "a", r.wallet(func(*payment.Challenge) error {
		testkit.Must(r.replica().Open(t.Context(), r.request("b", co)))(t)
		r.business.SetPrice("guide", 15_00)
		return errors.New("the tab was closed")
	}), challenged, quick)
	r.want("b", purchase.StateHandedOff, 3*guide)
}

func TestCheckOfAReplacedIDLeavesItsSuccessorItsOwnBuyerIP(t *testing.T) {
	const own = "203.0.113.99"
	former := ucp.WithBuyerIP(netip.MustParseAddr("203.0.113.7"))
	r := newRig(t)
	co := r.open("a")
	testkit.Must(r.HandOff(t.Context(), "a", former))(t)
	testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
	testkit.Must(r.Check(t.Context(), "a", former))(t)
	testkit.Must(r.HandOff(t.Context(), "b", ucp.WithBuyerIP(netip.MustParseAddr(own))))(t)
	r.sweep()
	reads := r.exchanges("get_checkout")
	if got := reads[len(reads)-1].Header.Get("Shopify-Buyer-IP"); got != own {
		t.Errorf("got the address %q, want %q", got, own)
	}
}

func TestNoBudgetTakesOverAPermalinkAndASecondLink(t *testing.T) {
	r, stub := newStubRig(t, ucp.CapabilityPermalink+` "config":{"endpoint":"https://shop.example/buy"}`)
	stub.Answer(stubCheckout("ready_for_complete", ""))
	co := testkit.Must(checkout.NewClient(r.shop).Get(t.Context(), "c"))(t)
	testkit.Must(r.Open(t.Context(), purchase.Request{ID: "a", Business: r.shop, Checkout: co}))(t)
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	stub.Answer(stubCheckout("ready_for_complete", `,"continue_url":"https://shop.example/pay"`))
	testkit.Must(r.HandOff(t.Context(), "a"))(t)

	_, err := r.Open(t.Context(), r.request("b", co))
	wantError(t, err, purchase.ErrConflict)
	r.want("a", purchase.StateHandedOff, 0)
}

func TestCallThatFindsAPaymentKeepsItsOwnBuyerIP(t *testing.T) {
	inherited, own := netip.MustParseAddr("203.0.113.7"), netip.MustParseAddr("203.0.113.99")
	for name, found := range map[string]string{
		"in progress":           stubCheckout("complete_in_progress", ""),
		"placed, with no total": `{"id":"c","status":"completed","order":{"id":"o"}}`,
	} {
		t.Run(name, func(t *testing.T) {
			shown, got := stubWithLink, ""
			r := openInMemory(t, func(req *http.Request) (*http.Response, error) {
				got = req.Header.Get("Shopify-Buyer-IP")
				return jsonReply(http.StatusOK, shown), nil
			})
			co := testkit.Must(r.Get(t.Context(), "a"))(t).Checkout
			testkit.Must(r.Open(t.Context(), r.request("b", co), ucp.WithBuyerIP(inherited)))(t)
			testkit.Must(r.Open(t.Context(), r.request("c", co)))(t)
			shown = found
			_, err := r.HandOff(t.Context(), "c", ucp.WithBuyerIP(own))
			wantError(t, err, purchase.ErrConflict)

			got = ""
			_, _ = r.Check(t.Context(), "c") // an order's read fails
			if got != own.String() {
				t.Errorf("got the address %q, want %s", got, own)
			}
		})
	}
}

func TestTakeOverCountsAReadingThatADeclineOvertook(t *testing.T) {
	r := newRig(t)
	co := r.handOff("a")
	for _, guides := range []int{3, 1} {
		r.resize(co, guides)
		testkit.Must(r.Check(t.Context(), "a"))(t)
	}
	slow := r.replica(func(cfg *purchase.Config) {
		cfg.CallOptions = func(ctx context.Context, _ *purchase.Purchase) ([]ucp.CallOption, error) {
			_, _ = r.Complete(ctx, "a", pay(ucptest.TokenDecline))
			r.resize(co, 3)
			return nil, nil
		}
	})
	testkit.Must(slow.Check(t.Context(), "a"))(t)
	testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
	r.want("b", purchase.StateHandedOff, 3*guide)
}

func TestTakeOverDoesNotTrustOneCheaperReading(t *testing.T) {
	r := newRig(t)
	co := r.checkout(3)
	testkit.Must(r.Open(t.Context(), r.request("a", co)))(t)
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	cheap := r.resize(co, 1)
	finish := r.startCheck(func(map[string]any) {})
	r.resize(co, 3)
	finish()
	testkit.Must(r.Open(t.Context(), r.request("b", cheap)))(t)
	r.want("b", purchase.StateHandedOff, 3*guide)

	r.resize(co, 1)
	for range 2 {
		testkit.Must(r.Check(t.Context(), "b"))(t)
	}
	testkit.Must(r.Open(t.Context(), r.request("c", cheap)))(t)
	r.want("c", purchase.StateHandedOff, guide)
}

func TestTakeOverDoesNotTrustAHandOffsLaggingRead(t *testing.T) {
	r := newRig(t)
	cheap := r.checkout(1)
	testkit.Must(r.Open(t.Context(), r.request("a", r.resize(cheap, 3))))(t)
	r.resize(cheap, 1) // for the one read
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	r.resize(cheap, 3)
	testkit.Must(r.Open(t.Context(), r.request("b", cheap)))(t)
	r.want("b", purchase.StateHandedOff, 3*guide)
}

func TestReadBeforeASendUndoesAFall(t *testing.T) {
	r := newRig(t)
	co := r.checkout(3)
	testkit.Must(r.Open(t.Context(), r.request("a", co)))(t)
	testkit.Must(r.HandOff(t.Context(), "a"))(t)
	cheap := r.resize(co, 1)
	for range 2 {
		testkit.Must(r.Check(t.Context(), "a"))(t)
	}
	r.resize(co, 3)
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusPaymentRequired})
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrNotPlaced)
	testkit.Must(r.Open(t.Context(), r.request("b", cheap)))(t)
	r.want("b", purchase.StateHandedOff, 3*guide)
}

func TestReplyToACancelUndoesAFall(t *testing.T) {
	r, stub := handedOffAtStub(t)
	stub.Answer(strings.ReplaceAll(stubWithLink, "540", "100"))
	testkit.Must(r.Check(t.Context(), "a"))(t)
	cheap := testkit.Must(r.Check(t.Context(), "a"))(t).Checkout
	stub.Answer(stubWithLink, "no JSON")
	if _, err := r.Cancel(t.Context(), "a"); err == nil {
		t.Fatal("got no error from Cancel, want one")
	}
	testkit.Must(r.Open(t.Context(), r.request("b", cheap)))(t)
	r.want("b", purchase.StateHandedOff, guide)
}
