package purchase_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestBudgetHoldsAcrossShopsAndReplicas(t *testing.T) {
	r := newRig(t)
	otherShop, otherBusiness := testkit.Shop(t, negotiate.Config{})
	var buyers sync.WaitGroup
	for i := range 10 {
		req := r.request(fmt.Sprint(i), r.checkout(1))
		if i%2 == 0 {
			req.Business, req.Checkout = otherShop, newCheckout(t, otherShop, 1)
		}
		ledger := r.replica()
		testkit.Must(ledger.Open(t.Context(), req))(t)
		buyers.Go(func() {
			if _, err := ledger.Complete(t.Context(), req.ID, pay(ucptest.TokenSuccess)); err != nil {
				wantError(t, err, checkout.ErrNotPlaced, checkout.ErrOverLimit)
			}
		})
	}
	buyers.Wait()
	if got := len(r.business.Charges()) + len(otherBusiness.Charges()); got != 3 {
		t.Errorf("charges of 5.40 under a budget of 20.00: got %d, want 3", got)
	}
}

func TestRefusalByOneBudgetHoldsNothingInAnother(t *testing.T) {
	for name, b := range map[string]purchase.Budget{
		"too little":       {ID: "b", Limit: usd(guide - 1)},
		"another currency": {ID: "b", Limit: ucp.Money{Amount: 100_00, Currency: "EUR"}},
		"over":             {ID: "b", Limit: usd(100_00), Until: time.Now().Add(-time.Second)},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			req := r.request("a", r.checkout(1))
			req.Budgets = append(req.Budgets, b)
			testkit.Must(r.Open(t.Context(), req))(t)
			_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
			wantError(t, err, checkout.ErrNotPlaced, checkout.ErrOverLimit)
			p, err := r.HandOff(t.Context(), "a")
			if !errors.Is(err, checkout.ErrOverLimit) || p.URL != "" {
				t.Errorf("HandOff: got %v and the URL %q, want ErrOverLimit and none", err, p.URL)
			}
			r.want("a", purchase.StateOpen, 0)
			r.wantSends(0)
		})
	}
}

func TestCheckFreesWhatACrashLeftHeld(t *testing.T) {
	r := newRig(t)
	r.open("a")
	r.store.failWith(func(call int) (bool, bool) { return call > 5, false }) // after the hold, before the claim
	_, _ = r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	r.store.failWith(nil)
	r.want("a", purchase.StateOpen, guide)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	r.want("a", purchase.StateOpen, 0)
}

func TestEraseBudget(t *testing.T) {
	r := newRig(t)
	r.open("a")
	testkit.Must(r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
	testkit.Must(0, r.EraseBudget(t.Context(), r.budget.ID))(t)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	r.want("a", purchase.StatePlaced, 0)
}

func TestHugeAmountsCanBeReadBack(t *testing.T) {
	r := newRig(t)
	r.budget.Limit = usd(math.MaxInt64)
	co := r.handOff("a")
	const most = 1<<53 - 1
	second := r.event(co.ID, most, time.Time{})
	second.Order.ID = "1002"
	for _, event := range []*order.Event{r.event(co.ID, guide, time.Time{}), second} {
		testkit.Must(0, r.OnEvent(t.Context(), event))(t)
	}
	if got := testkit.Must(r.Get(t.Context(), "a"))(t).Amount.Amount; got != most {
		t.Errorf("amount: got %d, want %d", got, most)
	}
	if got := testkit.Must(r.Remaining(t.Context(), r.budget))(t).Amount; got != 0 {
		t.Errorf("remaining: got %d, want 0", got)
	}

	changed := r.checkout(1)
	changed.Totals = ucp.Totals{{Type: ucp.TotalTotal, Amount: math.MaxInt64}}
	_, err := r.Open(t.Context(), r.request("b", changed))
	wantError(t, err, ucp.ErrInvalidRequest)
}

func TestBudgetPastItsUntilRefusesAFreeCheckout(t *testing.T) {
	r := newRig(t)
	r.budget.Until = time.Now().Add(-time.Hour)
	r.business.SetPrice("guide", 0)
	r.open("a")
	_, err := r.HandOff(t.Context(), "a")
	wantError(t, err, checkout.ErrOverLimit)
}

// showBareProgress is showInProgress, without anything that asks for the buyer.
func showBareProgress(co map[string]any) {
	showInProgress(co)
	delete(co, "actions")
	delete(co, "messages")
}

// A refusal frees the budget, and another purchase takes it. Then a slow check records the refused payment.
func TestPaymentThatWasOnlyFoundInProgressGetsNoLinkAboveTheBudget(t *testing.T) {
	r := newRig(t)
	r.budget.Limit = usd(guide)
	r.open("a")
	var finishCheck func()
	_, err := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			finishCheck = r.startCheck(showBareProgress)
			refusePlainly(resp)
		}
	})).Complete(t.Context(), "a", pay(ucptest.TokenDecline), quick)
	wantError(t, err, checkout.ErrNotPlaced)
	r.open("other")
	testkit.Must(r.Complete(t.Context(), "other", pay(ucptest.TokenSuccess)))(t)
	finishCheck()

	p, _ := r.replica(r.editing(showEscalated)).Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
	wantNoLink(t, p)
}

// The new id is opened at the price that the budget refused, and a lagging read shows it in progress.
func TestPaymentThatWasOnlyFoundInProgressGetsNoChallengeAboveTheBudget(t *testing.T) {
	r := newFramedRig(t)
	p, err := r.replica(r.afterFirst(http.MethodGet, r.priceAboveBudget)).Complete(t.Context(), "a", pay(ucptest.TokenChallenge), quick)
	wantError(t, err, checkout.ErrNotPlaced, checkout.ErrOverLimit)
	testkit.Must(r.Open(t.Context(), r.request("b", p.Checkout)))(t)
	testkit.Must(r.replica(r.editing(showBareProgress)).Check(t.Context(), "b"))(t)

	_, err = r.Pay(t.Context(), "b", r.wallet(func(c *payment.Challenge) error {
		t.Errorf("got the challenge %s, want none", c.Kind)
		return errors.New("the tab was closed")
	}), challenged, quick)
	wantError(t, err, checkout.ErrOverLimit)
}

// connectWithChallenges is connectInMemory, for a business that can challenge a wallet's payment.
func connectWithChallenges(t *testing.T, business testkit.RoundTripFunc) *negotiate.Business {
	profile := fmt.Appendf(nil, `{"ucp":{"version":%[1]q,
		"capabilities":{%[2]q:[{"version":%[1]q}],"dev.ucp.common.payment.authentication":[{"version":%[1]q,"extends":%[2]q}]},
		"payment_handlers":{%[3]q:[{"id":%[4]q,"version":%[1]q}]},
		"services":{"dev.ucp.shopping":[{"version":%[1]q,"transport":"rest","endpoint":"https://shop.example/ucp"}]}}}`,
		ucp.Version20260825, ucp.CapabilityCheckout, ucptest.HandlerName, ucptest.HandlerID)
	platform := testkit.Must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: "https://agent.example/ucp", PaymentAuthentication: true, Validation: negotiate.ValidateOff,
		Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return business }},
	}))(t)
	return testkit.Must(platform.Connect(t.Context(), "shop.example", negotiate.WithProfile(profile)))(t)
}

// challengedPastUntil pays for "a" and loses the reply. A check finds a challenge, and then the budget's Until passes.
func challengedPastUntil(t *testing.T) *rig {
	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	shown := stubWithLink
	r := openInMemory(t, showLink, func(r *rig, _ *purchase.Config) {
		r.budget.Until = time.Now().Add(time.Minute)
		r.shop = connectWithChallenges(t, func(req *http.Request) (*http.Response, error) {
			if req.Method != http.MethodPost {
				return jsonReply(http.StatusOK, shown), nil
			}
			shown = stubCheckout("complete_in_progress", `,"continue_url":"https://shop.example/pay",
				"payment":{"instruments":[{"id":"instrument_1","handler_id":"`+ucptest.HandlerID+`","type":"card","selected":true}]},
				"actions":{"dev.ucp.common.payment.device_data_collection":[
					{"id":"d","config":{"payment_instrument_id":"instrument_1","url":"https://shop.example/3ds"}}]}`)
			leave()
			return jsonReply(http.StatusGatewayTimeout, `{}`), nil
		})
	})
	_, _ = r.Complete(ctx, "a", pay(ucptest.TokenChallenge), quick)
	wantNoLink(t, testkit.Must(r.Check(t.Context(), "a"))(t))
	r.want("a", purchase.StateHandedOff, guide)
	time.Sleep(2 * time.Minute)
	return r
}

func TestBudgetPastItsUntilAllowsNoFirstLinkOrChallenge(t *testing.T) {
	for name, call := range map[string]func(r *rig) (*purchase.Purchase, error){
		"Complete": func(r *rig) (*purchase.Purchase, error) {
			return r.Complete(r.t.Context(), "a", pay(ucptest.TokenSuccess), quick)
		},
		"Pay": func(r *rig) (*purchase.Purchase, error) {
			return r.Pay(r.t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
				r.t.Errorf("got the challenge %s, want none", c.Kind)
				return errors.New("the tab was closed")
			}), challenged, quick)
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				p, err := call(challengedPastUntil(t))
				wantError(t, err, checkout.ErrOverLimit)
				wantNoLink(t, p)
			})
		})
	}
}

func TestCheckPutsNoErasedBudgetBackForGood(t *testing.T) {
	r := newRig(t)
	r.open("a")
	testkit.Must(0, r.EraseBudget(t.Context(), r.budget.ID))(t)
	for range 2 {
		testkit.Must(r.Check(t.Context(), "a"))(t)
	}
	for key, ttl := range r.store.keys() {
		if ttl == 0 {
			t.Errorf("got %s with no expiry, want none such", key)
		}
	}
}
