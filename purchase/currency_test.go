package purchase_test

import (
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// hearTotal records an event about the stub's checkout.
func (r *rig) hearTotal(total ucp.Money, at time.Time) *purchase.Purchase {
	event := r.event("c", total.Amount, at)
	event.Order.Currency = total.Currency
	return testkit.Must(r.RecordEvent(r.t.Context(), event))(r.t)
}

func euros(amount int64) ucp.Money { return ucp.Money{Amount: amount, Currency: "EUR"} }

func TestOrderWithoutACurrencyIsInThatOfItsCheckout(t *testing.T) {
	r, stub := handedOffAtStub(t)
	r.hearTotal(ucp.Money{Amount: guide}, time.Time{})
	stub.Answer(strings.Replace(stubPlaced, "USD", "EUR", 1))
	r.store.makeDue(t)
	testkit.Must(0, r.Sweep(t.Context()))(t)
	p := r.hearTotal(ucp.Money{Amount: guide}, time.Time{})
	if p.Amount.String() != "5.40 EUR" || p.Checkout.Currency != "EUR" || p.CheckAfter != 0 {
		t.Errorf("got %v, a checkout in %s and a check after %v; want 5.40 EUR, EUR and none", p.Amount, p.Checkout.Currency, p.CheckAfter)
	}
}

func TestCheckoutThatNeverShowsItsOrderIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := openInMemory(t, showLink)
		if got := r.hearTotal(ucp.Money{Amount: guide}, time.Time{}).CheckAfter; got == 0 {
			t.Error("got no check due, want one")
		}
		r.sweepFor(2*time.Hour, time.Minute)
		if got := r.store.jobs(t); got != 0 {
			t.Errorf("jobs left: got %d, want 0", got)
		}
	})
}

func TestTotalsInTwoCurrencies(t *testing.T) {
	noon := time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC)
	neither := ucp.Money{Amount: guide, Currency: "XXX"}
	for name, c := range map[string]struct {
		first, second     ucp.Money
		firstAt, secondAt time.Time
		want              ucp.Money
	}{
		"the lower comes second":  {first: usd(guide), second: euros(5_39), want: neither},
		"the higher comes second": {first: euros(5_39), second: usd(guide), want: neither},
		"the first names none":    {first: ucp.Money{Amount: guide}, second: euros(5_39), want: euros(guide)},
		"the second is later":     {usd(guide), euros(5_39), noon, noon.Add(time.Hour), euros(5_39)},
		"the second is earlier":   {usd(guide), euros(5_39), noon.Add(time.Hour), noon, usd(guide)},
	} {
		t.Run(name, func(t *testing.T) {
			r, _ := handedOffAtStub(t)
			r.hearTotal(c.first, c.firstAt)
			if got := r.hearTotal(c.second, c.secondAt).Amount; got.String() != c.want.String() {
				t.Errorf("got %v, want %v", got, c.want)
			}
		})
	}
}

func TestCurrencyThatACheckReadCountsThoughTheEventOvertakesIt(t *testing.T) {
	r := newRig(t)
	co := r.handOff("a")
	finish := r.startCheck(func(co map[string]any) { co["currency"] = "EUR" })
	event := r.event(co.ID, guide, time.Time{})
	event.Order.Currency = ""
	testkit.Must(0, r.OnEvent(t.Context(), event))(t)
	finish()
	if got := testkit.Must(r.Get(t.Context(), "a"))(t).Amount.String(); !strings.HasSuffix(got, "XXX") {
		t.Errorf("got %s, want an amount that fits no budget", got)
	}
}

func TestCurrencyOfALateEventIsAskedForMoreThanOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shown := stubWithLink
		r := openInMemory(t, func(*http.Request) (*http.Response, error) { return jsonReply(http.StatusOK, shown), nil })
		testkit.Must(r.HandOff(t.Context(), "a"))(t)
		testkit.Must(r.Settle(t.Context(), "a", purchase.Settlement{OrderID: "o"}))(t)
		time.Sleep(48 * time.Hour)
		r.hearTotal(ucp.Money{Amount: guide}, time.Time{})
		r.sweepFor(time.Minute, 10*time.Second)

		shown = strings.Replace(stubPlaced, "USD", "EUR", 1)
		r.sweepFor(5*time.Minute, 10*time.Second)
		if got := testkit.Must(r.Get(t.Context(), "a"))(t).Amount.String(); got != "5.40 EUR" {
			t.Errorf("got %s, want 5.40 EUR", got)
		}
	})
}

func TestRecordExpiresThoughNoCheckLearnsItsCurrency(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := openInMemory(t, showLink)
		r.hearTotal(ucp.Money{Amount: guide}, time.Time{})
		time.Sleep(91 * 24 * time.Hour)
		_, err := r.Get(t.Context(), "a")
		wantError(t, err, purchase.ErrNotFound)
	})
}

func TestUnsettledPaymentStaysHeldThroughAnotherCurrency(t *testing.T) {
	r, stub := stubbed(t)
	ready := stubCheckout("ready_for_complete", "")
	stub.Answer(ready, "no JSON", ready)
	_, err := r.Complete(t.Context(), "a", pay("t"), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	cheap := strings.ReplaceAll(ready, "540", "100")
	stub.Answer(strings.Replace(cheap, "USD", "EUR", 1), cheap)
	for range 2 {
		testkit.Must(r.Check(t.Context(), "a"))(t)
	}
	r.want("a", purchase.StateUnsettled, 1000_00) // all of it, since the second read may be the older
}

func TestNewIDPaysForAHandOffThatCameBackFromAnotherCurrency(t *testing.T) {
	r := newRig(t)
	co := r.handOff("a")
	r.checkShowing(func(co map[string]any) { co["currency"] = "EUR" })
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrOverLimit)
	for range 2 {
		testkit.Must(r.Check(t.Context(), "a"))(t)
	}
	testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
	testkit.Must(r.Complete(t.Context(), "b", pay(ucptest.TokenSuccess)))(t)
	r.want("b", purchase.StatePlaced, guide)
}

func TestNoDollarsArePaidFromABudgetInEuros(t *testing.T) {
	r := newRig(t)
	r.budget.Limit = euros(20_00)
	r.open("a")
	_, _ = r.replica(r.editing(func(co map[string]any) { co["currency"] = "EUR" })).HandOff(t.Context(), "a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrOverLimit)
	r.wantSends(0)
}

func TestOrderWithoutACurrencyIsInTheLastOneSeen(t *testing.T) {
	r, stub := handedOffAtStub(t)
	stub.Answer(strings.Replace(stubWithLink, "USD", "EUR", 1), stubWithLink)
	for range 2 {
		testkit.Must(r.Check(t.Context(), "a"))(t)
	}
	r.hearTotal(ucp.Money{Amount: guide}, time.Time{})
	r.want("a", purchase.StatePlaced, guide)
}

func TestCurrencyWithNoSignedTimeOutlastsSignedOnes(t *testing.T) {
	r, _ := handedOffAtStub(t)
	noon := time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC)
	r.hearTotal(euros(5_00), time.Time{})
	r.hearTotal(usd(6_00), noon)
	if got := r.hearTotal(usd(7_00), noon.Add(time.Hour)).Amount.Currency; got != "XXX" {
		t.Errorf("got the currency %s, want XXX", got)
	}
}

func TestCurrencyThatALaggingReadShowsOutlastsTheNextEvent(t *testing.T) {
	r, stub := handedOffAtStub(t)
	testkit.Must(0, r.OnEvent(t.Context(), r.eventWithoutTotal()))(t)
	stub.Answer(strings.Replace(stubCheckout("complete_in_progress", ""), "USD", "EUR", 1))
	testkit.Must(r.Check(t.Context(), "a"))(t)
	if got := r.hearTotal(ucp.Money{Amount: guide}, time.Time{}).Amount.Currency; got != "XXX" {
		t.Errorf("got the currency %s, want XXX", got)
	}
}

func TestOrderWithNoTotalInAnotherCurrencyFitsNoBudget(t *testing.T) {
	for name, place := range map[string]func(*rig, *testkit.Stub){
		"read": func(r *rig, stub *testkit.Stub) {
			stub.Answer(`{"id":"c","status":"completed","currency":"EUR","order":{"id":"o"}}`)
			testkit.Must(r.Check(r.t.Context(), "a"))(r.t)
		},
		"event, after a person's total": func(r *rig, _ *testkit.Stub) {
			testkit.Must(r.Settle(r.t.Context(), "a", purchase.Settlement{OrderID: "o", Total: usd(guide)}))(r.t)
			event := r.eventWithoutTotal()
			event.Order.Currency = "EUR"
			testkit.Must(0, r.OnEvent(r.t.Context(), event))(r.t)
		},
		"event": func(r *rig, _ *testkit.Stub) {
			event := r.eventWithoutTotal()
			event.Order.Currency = "EUR"
			testkit.Must(0, r.OnEvent(r.t.Context(), event))(r.t)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r, stub := handedOffAtStub(t)
			place(r, stub)
			r.want("a", purchase.StatePlaced, 1000_00)
		})
	}
}
