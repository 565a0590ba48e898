package purchase_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucptest"
)

func exclusive(cfg *purchase.Config) { cfg.ExclusiveHandOff = true }

// afterFirstRead returns a setting under which do runs once a checkout has been read.
func (r *rig) afterFirstRead(do func()) func(*purchase.Config) {
	done := false
	wrap := func(next http.RoundTripper) http.RoundTripper {
		return chaos.RoundTripper(func(req *http.Request) (*http.Response, error) {
			resp, err := next.RoundTrip(req)
			if !done && strings.Contains(req.URL.Path, "/checkout-sessions/") {
				done = true
				do()
			}
			return resp, err
		})
	}
	return func(cfg *purchase.Config) {
		cfg.Connect = testkit.Platform(r.t, negotiate.Config{Network: negotiate.Network{WrapTransport: wrap}}).Connect
	}
}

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
				r.afterFirstRead(func() { testkit.Must(r.business.PayOnPage(co.ID))(t) }),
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
	ledger := r.replica(exclusive, r.afterFirstRead(func() { testkit.Must(r.HandOff(t.Context(), "a"))(t) }))
	_, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrNeedsBuyer)
	r.want("a", purchase.StateHandedOff, guide)
	r.wantSends(0)
}

func TestExclusiveHandOffAllowsAChallengeInAFrame(t *testing.T) {
	r := newRigOn(t, negotiate.Config{PaymentAuthentication: true}, ucptest.WithThreeDSBeforeCompletion())
	r.Ledger = r.replica(exclusive)
	r.open("a")
	wallet := r.wallet(func(c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		return nil
	})
	testkit.Must(r.Pay(t.Context(), "a", wallet, challenged))(t)
	r.want("a", purchase.StatePlaced, guide)
	r.wantSends(2)
}
