package purchase_test

import (
	"net/http"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func exclusive(cfg *purchase.Config) { cfg.ExclusiveHandOff = true }

// The rig's business charges for every completion, even of a checkout that is paid.
func TestBuyerPaysOnThePageAsWeSend(t *testing.T) {
	for _, test := range []struct {
		name        string
		isExclusive bool
		wantCharges int
	}{
		{"exclusive", true, 1},
		{"default", false, 2},
	} {
		t.Run(test.name, func(t *testing.T) {
			r := newRig(t)
			co := r.handOff("a")
			ledger := r.replica(
				func(cfg *purchase.Config) { cfg.ExclusiveHandOff = test.isExclusive },
				r.afterFirst(http.MethodGet, func() { testkit.Must(r.business.PayOnPage(co.ID))(t) }),
			)
			_, _ = ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
			if got := len(r.business.Charges()); got != test.wantCharges {
				t.Errorf("charges: got %d, want %d", got, test.wantCharges)
			}
			r.sweep()
			r.want("a", purchase.StatePlaced, guide)
		})
	}
}

func TestExclusiveHandOffLeavesThePaymentToTheBuyer(t *testing.T) {
	r := newRig(t)
	r.Ledger = r.replica(exclusive)
	co := r.open("a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenEscalate))
	wantError(t, err, checkout.ErrNeedsBuyer)
	r.business.Approve(co.ID)

	testkit.Must(r.Open(t.Context(), r.request("b", co)))(t) // the link comes with the checkout
	p, err := r.Complete(t.Context(), "b", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrNeedsBuyer, purchase.ErrConflict)
	if p.URL == "" {
		t.Error("got no URL, want the checkout's")
	}
	r.want("b", purchase.StateHandedOff, guide)

	testkit.Must(r.business.PayOnPage(co.ID))(t)
	testkit.Must(r.Complete(t.Context(), "b", pay(ucptest.TokenSuccess)))(t)
	r.wantSends(1)
}

func TestExclusiveHandOffOvertakesAPayment(t *testing.T) {
	r := newRig(t)
	r.open("a")
	ledger := r.replica(exclusive, r.afterFirst(http.MethodGet, func() { testkit.Must(r.HandOff(t.Context(), "a"))(t) }))
	_, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrNeedsBuyer)
	r.want("a", purchase.StateHandedOff, guide)
	r.wantSends(0)
}

func newFramedRig(t *testing.T) *rig {
	r := newRigOn(t, negotiate.Config{PaymentAuthentication: true}, ucptest.WithThreeDSBeforeCompletion())
	r.open("a")
	return r
}

// A check may see the challenge before the call that caused it does.
func TestChallengeInAFrameIsNoLink(t *testing.T) {
	r := newFramedRig(t)
	testkit.Must(r.replica(exclusive, r.afterFirst(http.MethodPost, r.sweep)).Pay(t.Context(), "a", r.passing(), challenged))(t)
	r.want("a", purchase.StatePlaced, guide)
	r.wantSends(2)
}

func TestRefusalAfterAChallengeFreesTheBudget(t *testing.T) {
	r := newFramedRig(t)
	_, err := r.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		if c.Kind == payment.ChallengeThreeDS {
			r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusPaymentRequired})
		}
		return nil
	}), challenged)
	wantError(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
	r.want("a", purchase.StateOpen, 0)
}

func TestHandOffIsReadEvenWithoutRecheck(t *testing.T) {
	r := newRig(t)
	testkit.Must(r.business.PayOnPage(r.handOff("a").ID))(t)
	testkit.Must(r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), checkout.WithoutRecheck()))(t)
	r.wantSends(0)
}

func TestHandOffDuringACallIsReadEvenWithoutRecheck(t *testing.T) {
	for name, call := range map[string]func(*rig, *purchase.Ledger) (*purchase.Purchase, error){
		"Complete": func(r *rig, l *purchase.Ledger) (*purchase.Purchase, error) {
			return l.Complete(r.t.Context(), "a", pay(ucptest.TokenSuccess), checkout.WithoutRecheck())
		},
		"Pay": func(r *rig, l *purchase.Ledger) (*purchase.Purchase, error) {
			return l.Pay(r.t.Context(), "a", r.passing(), challenged, checkout.WithoutRecheck())
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			co := r.open("a")
			testkit.Must(call(r, r.replica(afterLoad(func() {
				testkit.Must(r.HandOff(t.Context(), "a"))(t)
				testkit.Must(r.business.PayOnPage(co.ID))(t)
			}))))(t)
			r.wantSends(0)
			r.want("a", purchase.StatePlaced, guide)
		})
	}
}

func TestExclusiveHandOffWhereCheckoutsCannotBeRead(t *testing.T) {
	r := newRig(t, ucptest.WithTransports(ucp.TransportA2A))
	r.Ledger = r.replica(exclusive, withoutReads)
	r.handOff("a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrNeedsBuyer, purchase.ErrConflict)
}
