package purchase_test

import (
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// payLater selects a payment term whose schedules add up to 8.00.
func payLater(co map[string]any) {
	schedules := []any{map[string]any{"type": "immediate", "amount": 4_00}, map[string]any{"type": "deferred", "amount": 4_00}}
	co["payment"] = map[string]any{"selected_term_id": "later", "terms": []any{map[string]any{"id": "later", "schedules": schedules}}}
}

// openEdited opens purchase "a" on a replica that sees each checkout as edit leaves it.
func (r *rig) openEdited(edit func(co map[string]any)) *purchase.Ledger {
	var cfg purchase.Config
	r.editing(edit)(&cfg)
	shop := testkit.Must(cfg.Connect(r.t.Context(), r.business.URL))(r.t)
	reviewed := testkit.Must(checkout.NewClient(shop).Get(r.t.Context(), r.checkout(1).ID))(r.t)
	ledger := r.replica(r.editing(edit))
	testkit.Must(ledger.Open(r.t.Context(), r.request("a", reviewed)))(r.t)
	return ledger
}

func TestSchedulesStayCountedIfTheCompletedCheckoutSaysLess(t *testing.T) {
	for _, omitted := range []string{"totals", "payment"} {
		t.Run(omitted, func(t *testing.T) {
			r := newRig(t)
			ledger := r.openEdited(func(co map[string]any) {
				payLater(co)
				if co["status"] == "completed" {
					delete(co, omitted)
				}
			})
			testkit.Must(ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
			r.sweep()
			r.want("a", purchase.StatePlaced, 8_00)
		})
	}
}

func TestSchedulesStayCountedIfAPendingReplyOmitsThem(t *testing.T) {
	r := newRig(t)
	ledger := r.openEdited(func(co map[string]any) {
		payLater(co)
		if co["status"] == "completed" {
			co["status"] = "complete_in_progress"
			delete(co, "order")
			delete(co, "payment")
		}
	})
	_, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
	wantError(t, err, checkout.ErrPending)
	r.sweep()
	r.want("a", purchase.StatePlaced, 8_00)
}

func TestTermChosenOnThePageStaysCountedThoughLaterReadsOmitIt(t *testing.T) {
	r := newRig(t)
	co := r.handOff("a")
	for _, read := range []func(co map[string]any){payLater, func(co map[string]any) { co["status"] = "complete_in_progress" }} {
		testkit.Must(r.replica(r.editing(read)).Check(t.Context(), "a"))(t)
	}
	testkit.Must(r.business.PayOnPage(co.ID))(t)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	r.want("a", purchase.StatePlaced, 8_00)
}

func payNow(co map[string]any) {
	schedules := []any{map[string]any{"type": "immediate", "amount": guide}}
	co["payment"] = map[string]any{"selected_term_id": "now", "terms": []any{map[string]any{"id": "now", "schedules": schedules}}}
}

func TestSchedulesThatWereSentCountThoughAnEarlierReadHadOthers(t *testing.T) {
	r, choose := newRig(t), payLater
	ledger := r.openEdited(func(co map[string]any) {
		if choose(co); co["status"] == "completed" {
			delete(co, "payment")
		}
	})
	choose = payNow
	_, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrTermsChanged)
	choose = payLater
	testkit.Must(ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
	r.want("a", purchase.StatePlaced, 8_00)
}

func TestSchedulesChosenOnThePageCountThoughTheEventComesFirst(t *testing.T) {
	r := newRig(t)
	co := testkit.Must(r.openEdited(payNow).HandOff(t.Context(), "a"))(t).Checkout
	testkit.Must(r.business.PayOnPage(co.ID))(t)
	event := r.event(co.ID, guide, time.Time{})
	event.Order.Payment = &order.Payment{AcceptedTerm: &ucp.PaymentTerm{Schedules: []ucp.PaymentSchedule{{Amount: 4_00}, {Amount: 4_00}}}}
	testkit.Must(0, r.OnEvent(t.Context(), event))(t)
	r.want("a", purchase.StatePlaced, 8_00)
}

func TestDearestTermCountsUnlessTheOrderSaysWhich(t *testing.T) {
	for name, c := range map[string]struct {
		placed func(co map[string]any)
		want   int64
	}{
		"it does not": {func(map[string]any) {}, 8_00},
		"it does":     {payNow, guide},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			co := r.handOff("a")
			r.checkShowing(payLater)
			r.checkShowing(payNow)
			testkit.Must(r.business.PayOnPage(co.ID))(t)
			r.checkShowing(c.placed)
			r.want("a", purchase.StatePlaced, c.want)
		})
	}
}

func TestSchedulesThatACheckReadCountThoughTheEventOvertakesIt(t *testing.T) {
	for name, isPaid := range map[string]bool{"open": false, "placed": true} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			co := r.handOff("a")
			if isPaid {
				testkit.Must(r.business.PayOnPage(co.ID))(t)
			}
			finish := r.startCheck(payLater)
			testkit.Must(0, r.OnEvent(t.Context(), r.event(co.ID, guide, time.Time{})))(t)
			finish()
			r.want("a", purchase.StatePlaced, 8_00)
		})
	}
}

func TestHighestSurchargeOfAnOrdersEventsCounts(t *testing.T) {
	r, _ := handedOffAtStub(t)
	for _, owed := range []int64{guide, 8_00, 6_00} {
		event := r.event("c", guide, time.Time{})
		event.Order.Payment = &order.Payment{AcceptedTerm: &ucp.PaymentTerm{Schedules: []ucp.PaymentSchedule{{Amount: owed}}}}
		testkit.Must(0, r.OnEvent(t.Context(), event))(t)
	}
	r.want("a", purchase.StatePlaced, 8_00)
}
