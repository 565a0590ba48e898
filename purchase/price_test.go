package purchase_test

import (
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func (r *rig) priceAboveBudget() { r.business.SetPrice("guide", 30_00) }

func wantNoLink(t *testing.T, p *purchase.Purchase) {
	t.Helper()
	if p.URL != "" {
		t.Errorf("got the link %q, want none", p.URL)
	}
}

// newAcceptingRig opens purchase "a" at a business that accepts a payment before it asks for 3-D Secure.
func newAcceptingRig(t *testing.T) (*rig, *checkout.Checkout) {
	r := newRigOn(t, negotiate.Config{PaymentAuthentication: true}, ucptest.WithThreeDS())
	return r, r.open("a")
}

func TestNothingIsSentOnceAnotherCallHasReadAHigherPrice(t *testing.T) {
	r := newRig(t)
	r.open("a")
	_, err := r.replica(r.afterFirst(http.MethodGet, func() {
		r.priceAboveBudget()
		_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
		wantError(t, err, checkout.ErrNotPlaced, checkout.ErrTermsChanged)
	})).Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
	wantError(t, err, checkout.ErrNotPlaced)
	r.wantSends(0)
}

func TestEscalationGivesNoLinkOnceAnotherCallHasReadAPriceAboveTheBudget(t *testing.T) {
	r := newRig(t)
	r.open("a")
	raise := sync.OnceFunc(func() {
		r.priceAboveBudget()
		_, err := r.HandOff(t.Context(), "a")
		wantError(t, err, checkout.ErrOverLimit)
	})
	p, _ := r.replica(r.editing(func(co map[string]any) {
		showEscalated(co)
		raise()
	})).Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
	wantNoLink(t, p)
}

// Both checks run while the reply that asks for the page is on its way.
func TestLinkThatOnlyACheckSawIsNotGivenAboveTheBudget(t *testing.T) {
	r := newRig(t)
	r.open("a")
	p, err := r.replica(r.afterFirst(http.MethodPost, func() {
		wantNoLink(t, testkit.Must(r.Check(t.Context(), "a"))(t))
		r.priceAboveBudget()
		testkit.Must(r.Check(t.Context(), "a"))(t)
	})).Complete(t.Context(), "a", pay(ucptest.TokenChallenge), quick)
	wantError(t, err, checkout.ErrOverLimit)
	wantNoLink(t, p)
}

func TestCompleteSaysThatAChallengeIsAboveTheBudget(t *testing.T) {
	r, _ := newAcceptingRig(t)
	_, err := r.replica(r.afterFirst(http.MethodGet, r.priceAboveBudget)).Complete(t.Context(), "a", pay(ucptest.TokenChallenge), quick)
	wantError(t, err, checkout.ErrNeedsBuyer, checkout.ErrOverLimit)
}

// skipCollection makes a reply that of a business which collects no device data, and so has one frame.
func (r *rig) skipCollection(checkoutID string, resp *http.Response) {
	client := checkout.NewClient(r.shop)
	co := testkit.Must(client.Get(r.t.Context(), checkoutID))(r.t)
	var config struct{ URL string }
	testkit.Must(0, json.Unmarshal(co.Actions[ucp.ActionDeviceDataCollection][0].Config, &config))(r.t)
	r.business.PassChallenge(config.URL)
	testkit.Must(client.Get(r.t.Context(), checkoutID))(r.t)
	reads := r.exchanges("get_checkout")
	replaceReply(resp, resp.StatusCode, string(reads[len(reads)-1].Reply))
}

// The price rises between the read and the send, and the store is down for each try to record the reply.
func TestHigherPriceThatAnOutageLostIsHeldBeforeItsChallengeIsShown(t *testing.T) {
	const tries = 4
	r, co := newAcceptingRig(t)
	raise := sync.OnceFunc(func() { r.resize(co, 3) })
	ledger := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if raise(); req.Method == http.MethodPost {
			r.skipCollection(co.ID, resp)
			r.store.failWith(func(call int) (bool, bool) { return call <= tries, false })
		}
	}))
	shown := 0
	_, _ = ledger.Pay(t.Context(), "a", r.wallet(func(*payment.Challenge) error {
		shown++
		if got, want := testkit.Must(r.Remaining(t.Context(), r.budget))(t).Amount, r.budget.Limit.Amount-3*guide; got != want {
			t.Errorf("left during the challenge: got %d, want %d", got, want)
		}
		return errors.New("the tab was closed")
	}), challenged, quick)
	if shown != 1 {
		t.Errorf("challenges shown: got %d, want 1", shown)
	}
}

// The reply is lost, so the purchase is unsettled while Pay shows the page.
func TestHigherPriceReadAfterAPageIsHeldThoughLaterReadsFail(t *testing.T) {
	r := newRig(t)
	co, shown := r.open("a"), false
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Applied: true, Status: http.StatusGatewayTimeout})
	ledger := r.replica(r.onReply(func(*http.Request, *http.Response) {
		if shown {
			r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusInternalServerError, Times: -1})
		}
	}))
	_, _ = ledger.Pay(t.Context(), "a", r.wallet(func(*payment.Challenge) error {
		shown = true
		return r.business.ChangeOnPage(co.ID, "guide", 3)
	}), challenged, quick)
	r.want("a", purchase.StateUnsettled, 3*guide)
}

// The price rises, falls for the payer's read, and rises again.
func TestNothingIsSentOnceAnotherCallHasReadTheRecordedHigherPriceAgain(t *testing.T) {
	r := newRig(t)
	r.open("a")
	readHigherPrice := func() {
		r.priceAboveBudget()
		testkit.Must(r.Check(t.Context(), "a"))(t)
	}
	readHigherPrice()
	r.business.SetPrice("guide", 5_00)
	_, err := r.replica(r.afterFirst(http.MethodGet, readHigherPrice)).Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
	wantError(t, err, checkout.ErrNotPlaced)
	r.wantSends(0)
}

func TestHigherPriceReadForASavedCardStopsAPaymentWithoutARecheck(t *testing.T) {
	r := newRig(t, ucptest.WithSavedCard())
	saved := payment.Source{SavedID: r.open("a").Payment.Instruments[0].ID}
	r.priceAboveBudget()
	_, err := r.Pay(t.Context(), "a", r.passing(), payment.With(saved), quick, checkout.WithoutRecheck())
	wantError(t, err, checkout.ErrNotPlaced, checkout.ErrTermsChanged)
	r.wantSends(0)
}

// Only the first read after the challenge is answered, so no other shows the price.
func TestHigherPriceOfAPaymentInProgressIsHeldThoughTheStoreFailsOnce(t *testing.T) {
	r := newFramedRig(t)
	passed, shown := false, false
	ledger := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		switch {
		case !passed || req.Method != http.MethodGet:
		case shown:
			replaceReply(resp, http.StatusBadRequest, `{}`)
		default:
			shown = true
			r.editReply(resp, showBareProgress)
			r.store.failWith(func(call int) (bool, bool) { return call == 1, false })
		}
	}))
	p, _ := ledger.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		if passed = c.Kind == payment.ChallengeThreeDS; passed {
			r.business.SetPrice("guide", 15_00)
		}
		return nil
	}), challenged, quick)
	r.want("a", p.State, 3*guide)
}

func TestHigherPriceThatTheReadAfterARefusalShowsGivesNoLink(t *testing.T) {
	r, stub := stubbed(t)
	refusal := stubCheckout("requires_escalation", `,"continue_url":"https://shop.example/pay",
		"messages":[{"type":"error","code":"invalid_state","severity":"requires_buyer_review"}]`)
	stub.Answer(stubCheckout("ready_for_complete", ""), refusal, strings.ReplaceAll(refusal, "540", "9000"))
	p, err := r.Complete(t.Context(), "a", pay("t"), quick)
	wantError(t, err, checkout.ErrOverLimit)
	wantNoLink(t, p)
}

func TestCheaperDeclineIsKeptAfterAFallWasUndone(t *testing.T) {
	r, stub := stubbed(t)
	ready := stubCheckout("ready_for_complete", "")
	declined := stubCheckout("incomplete", `,"messages":[{"type":"error","code":"payment_failed","severity":"recoverable"}]`)
	stub.Answer(strings.ReplaceAll(ready, "540", "500"), ready, strings.ReplaceAll(declined, "540", "500"))
	testkit.Must(r.Check(t.Context(), "a"))(t)
	p, err := r.Complete(t.Context(), "a", pay("t"))
	wantError(t, err, ucp.ErrPaymentDeclined)
	if got := len(p.Checkout.Messages); got != 1 {
		t.Errorf("got %d messages, want the decline", got)
	}
}
