package purchase_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestOutageSendsNothingPastAnOutstandingAction(t *testing.T) {
	r := newFramedRig(t)
	p, err := r.Complete(t.Context(), "a", pay(ucptest.TokenChallenge), quick)
	wantError(t, err, checkout.ErrNeedsBuyer)
	testkit.Must(r.Open(t.Context(), r.request("b", p.Checkout)))(t)

	const tries = 4 // of one write
	ledger := r.replica(r.afterFirst(http.MethodGet, func() {
		r.store.failWith(func(call int) (bool, bool) { return call <= tries, false })
	}))
	_, err = ledger.Pay(t.Context(), "b", r.passing(), challenged, quick)
	wantError(t, err, errDown)
	r.wantSends(1)
	r.want("b", purchase.StateHandedOff, guide)
}

func TestFrameShownDuringAnOutageStaysCounted(t *testing.T) {
	r := newFramedRig(t)
	r.store.failWith(func(int) (bool, bool) { return len(r.exchanges("complete_checkout")) > 0, false })
	_, err := r.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		r.store.failWith(nil)
		r.business.PassChallenge(c.URL)
		if c.Kind == payment.ChallengeThreeDS {
			r.business.SetPrice("guide", 4_00)
		}
		return nil
	}), challenged, quick)
	wantError(t, err, checkout.ErrTermsChanged)
	p := r.want("a", purchase.StateHandedOff, guide)

	testkit.Must(r.business.PayOnPage(p.Checkout.ID))(t) // as if the challenge placed the order, late
	r.sweep()
	r.want("a", purchase.StatePlaced, 4_32)
}

// The store is back while the buyer passes the challenge.
func TestPayGoesOnAfterAChallengeWhoseWriteLandedDuringAnOutage(t *testing.T) {
	r := newFramedRig(t)
	hasFailed := false
	ledger := r.aroundRecordWrites(func(write recordWrite) (bool, error) {
		if !hasFailed && len(r.exchanges("complete_checkout")) > 0 {
			hasFailed = true
			r.store.failWith(func(call int) (bool, bool) { return call > 1, true }) // only this write lands
		}
		return write()
	})
	testkit.Must(ledger.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		r.store.failWith(nil)
		r.business.PassChallenge(c.URL)
		return nil
	}), challenged))(t)
	r.want("a", purchase.StatePlaced, guide)
}

func TestPageAfterALostReplyIsNotShownDuringAnOutage(t *testing.T) {
	r := newRig(t)
	r.open("a")
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Applied: true, Status: http.StatusGatewayTimeout})
	r.store.failWith(func(int) (bool, bool) { return len(r.exchanges("complete_checkout")) > 0, false })
	shown := 0
	_, err := r.Pay(t.Context(), "a", r.wallet(func(*payment.Challenge) error {
		shown++
		return errors.New("the tab was closed")
	}), challenged, quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	if shown != 0 {
		t.Errorf("challenges shown: got %d, want 0", shown)
	}
	r.store.failWith(nil)
	r.want("a", purchase.StateUnsettled, guide)
}

func TestOneFailureOfTheStoreFreesNoAcceptedPayment(t *testing.T) {
	r := newRig(t)
	co := r.accept(false)
	_, err := r.failingAfterRead().Complete(t.Context(), "a", pay(ucptest.TokenChallenge), quick)
	wantError(t, err, checkout.ErrNeedsBuyer)

	testkit.Must(r.business.PayOnPage(co.ID))(t) // as if the buyer approved in their bank's app
	r.sweep()
	r.want("a", purchase.StatePlaced, guide)
}

func TestPageOfAnAcceptedPaymentIsRecordedThoughTheStoreFailsOnce(t *testing.T) {
	t.Parallel()
	t.Run("Pay shows it", func(t *testing.T) {
		r := newRig(t)
		co := r.accept(true)
		var shown, recorded string
		_, _ = r.failingAfterRead().Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
			shown, recorded = c.URL, testkit.Must(r.Get(t.Context(), "a"))(t).URL
			r.business.FailChallenge(c.URL)
			return nil
		}), challenged, quick)
		if shown == "" || recorded != shown {
			t.Errorf("got the page %q and the recorded link %q, want the same link in both", shown, recorded)
		}

		testkit.Must(r.business.PayOnPage(co.ID))(t) // with another card
		r.sweep()
		r.want("a", purchase.StatePlaced, guide)
	})
	t.Run("Complete returns it", func(t *testing.T) {
		r := newRig(t)
		r.accept(true)
		p, _ := r.failingAfterRead().Complete(t.Context(), "a", pay(ucptest.TokenChallenge), quick)
		if recorded := r.want("a", purchase.StateHandedOff, guide).URL; p.URL == "" || recorded != p.URL {
			t.Errorf("got the link %q and the recorded link %q, want the same link in both", p.URL, recorded)
		}
	})
}

// The purchase holds no budget, and the business shows a payment in progress that has a challenge.
func TestNoChallengeIsShownForAnOpenPurchaseDuringAnOutage(t *testing.T) {
	showDeclined := func(co map[string]any) {
		if co["status"] == "complete_in_progress" {
			co["status"] = "incomplete"
			co["messages"] = []any{map[string]any{"type": "error", "code": "payment_failed", "severity": "recoverable", "content": "Declined."}}
			delete(co, "actions")
		}
	}
	for name, begin := range map[string]func(*rig, *checkout.Checkout){
		"the payment bypassed the ledger": func(r *rig, co *checkout.Checkout) {
			_, err := checkout.NewClient(r.shop).Complete(r.t.Context(), co, pay(ucptest.TokenChallenge), quick)
			wantError(r.t, err, checkout.ErrNeedsBuyer)
		},
		"the business retries a decline": func(r *rig, _ *checkout.Checkout) {
			_, err := r.replica(r.editing(showDeclined)).Complete(r.t.Context(), "a", pay(ucptest.TokenChallenge), quick)
			wantError(r.t, err, checkout.ErrNotPlaced)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRigOn(t, negotiate.Config{PaymentAuthentication: true}, ucptest.WithThreeDS())
			begin(r, r.open("a"))
			r.want("a", purchase.StateOpen, 0)
			shown, failed := 0, false
			ledger := r.replica(r.afterFirst(http.MethodGet, func() {
				r.store.failWith(func(int) (bool, bool) {
					failed = true
					return true, false
				})
			}))
			_, err := ledger.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
				shown++
				r.business.PassChallenge(c.URL)
				return nil
			}), challenged, quick)
			wantError(t, err, checkout.ErrOutcomeUnknown)
			if !failed {
				t.Error("got no failure of the store, want one")
			}
			if shown != 0 {
				t.Errorf("challenges shown: got %d, want 0", shown)
			}
			if got := len(r.business.Charges()); got != 0 {
				t.Errorf("charges: got %d, want 0", got)
			}
			r.wantSends(1)
		})
	}
}

// The store stops for good at each of a completion's calls in turn, as it does for a process that dies.
func TestCrashAtEveryStep(t *testing.T) {
	for step := 1; step <= 10; step++ {
		for _, applied := range []bool{false, true} {
			t.Run(fmt.Sprint(step, applied), func(t *testing.T) {
				r := newRig(t)
				r.open("a")
				r.store.failWith(func(call int) (bool, bool) { return call > step || call == step && !applied, call == step })
				_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
				charged := len(r.business.Charges()) == 1
				if charged != (err == nil) {
					t.Errorf("got %v, and charged: %t", err, charged)
				}
				r.store.failWith(nil)
				r.sweep()
				switch p := testkit.Must(r.Get(t.Context(), "a"))(t); {
				case charged:
					r.want("a", purchase.StatePlaced, guide)
					if got := r.heard[len(r.heard)-1]; got != "a placed" {
						t.Errorf("the callback last heard %q, want the order", got)
					}
				case p.State == purchase.StateUnsettled: // the claim was written, and that is all anyone knows
					r.want("a", purchase.StateUnsettled, guide)
					wantError(t, err, checkout.ErrOutcomeUnknown)
				default:
					r.want("a", purchase.StateOpen, 0)
				}
			})
		}
	}
}

func TestOneFailureOfTheStoreCostsNothing(t *testing.T) {
	for step := 3; step <= 10; step++ { // the first two calls find the purchase
		for _, applied := range []bool{false, true} {
			t.Run(fmt.Sprint(step, applied), func(t *testing.T) {
				r := newRig(t)
				r.open("a")
				r.store.failWith(func(call int) (bool, bool) { return call == step && !applied, call == step })
				testkit.Must(r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
				r.store.failWith(nil)
				r.want("a", purchase.StatePlaced, guide)
				r.wantSends(1)
			})
		}
	}
}

func TestOrderFoundBeforePayingIsCountedThoughTheStoreFailsOnce(t *testing.T) {
	r := newRig(t)
	testkit.Must(r.business.PayOnPage(r.open("a").ID))(t)
	testkit.Must(r.failingAfterRead().Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick))(t)
	r.want("a", purchase.StatePlaced, guide)
	r.wantHeard("a placed")
	r.wantSends(0)
}

func TestResultThatWasNotWrittenTakesNoVersion(t *testing.T) {
	r := newRig(t)
	r.open("a")
	r.store.failWith(func(int) (bool, bool) { return len(r.exchanges("complete_checkout")) > 0, false })
	unwritten, err := r.Complete(t.Context(), "a", pay(ucptest.TokenDecline))
	wantError(t, err, checkout.ErrNotPlaced)
	r.store.failWith(nil)
	if got := testkit.Must(r.Cancel(t.Context(), "a"))(t).Version; got <= unwritten.Version {
		t.Errorf("the next change's version: got %d, want more than %d", got, unwritten.Version)
	}
}

func TestLostReplyStaysUnknownDuringAnOutageThoughReadsAskForTheBuyer(t *testing.T) {
	r := newRig(t)
	ledger := r.openLagging("a")
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Applied: true, Status: http.StatusGatewayTimeout})
	r.store.failWith(func(int) (bool, bool) { return len(r.exchanges("complete_checkout")) > 0, false })
	_, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), untilARead)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.wantSends(1)
	r.store.failWith(nil)
	r.want("a", purchase.StateUnsettled, guide)
}

func TestCompleteGivesNoLinkDuringAnOutage(t *testing.T) {
	r := newRig(t)
	r.open("a")
	r.store.failWith(func(int) (bool, bool) { return len(r.exchanges("complete_checkout")) > 0, false })
	p, err := r.Complete(t.Context(), "a", pay(ucptest.TokenChallenge))
	wantError(t, err, checkout.ErrNeedsBuyer)
	if e, _ := errors.AsType[*ucp.Error](err); e.ContinueURL != "" || p.URL != "" {
		t.Errorf("got the links %q and %q, want none", e.ContinueURL, p.URL)
	}
	r.store.failWith(nil)
	r.want("a", purchase.StateUnsettled, guide)
}

func TestNoPageIsShownDuringAnOutage(t *testing.T) {
	r := newRig(t)
	r.open("a")
	r.store.failWith(func(int) (bool, bool) { return len(r.exchanges("complete_checkout")) > 0, false })
	p, err := r.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		t.Errorf("got a challenge of kind %s, want none that is not recorded", c.Kind)
		return nil
	}), challenged)
	if wantError(t, err, checkout.ErrNeedsBuyer); p.URL != "" {
		t.Errorf("got the link %q, want none", p.URL)
	}
	r.store.failWith(nil)
	r.want("a", purchase.StateUnsettled, guide)
}

func TestOutageDoesNotUseUpTheTimeToPollForAnOrder(t *testing.T) {
	for name, c := range map[string]struct {
		deadline time.Duration
		outage   func(context.Context) error
	}{
		"the store fails": {time.Second, func(context.Context) error { return errDown }},
		"the store hangs": {8 * time.Second, func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				sent := false
				business := func(req *http.Request) (*http.Response, error) {
					switch {
					case req.Method == http.MethodPost:
						sent = true
						return jsonReply(http.StatusOK, stubCheckout("complete_in_progress", "")), nil
					case sent:
						return jsonReply(http.StatusOK, stubPlaced), nil
					}
					return jsonReply(http.StatusOK, stubWithLink), nil
				}
				r := openInMemory(t, business, func(r *rig, cfg *purchase.Config) {
					cfg.Store = gatedStore{r.store, func(ctx context.Context) error {
						if !sent {
							return nil
						}
						return c.outage(ctx)
					}}
				})
				ctx, cancel := context.WithTimeout(t.Context(), c.deadline)
				defer cancel()
				if _, err := r.Complete(ctx, "a", pay(ucptest.TokenAsync)); err != nil {
					t.Errorf("got %v, want nil", err)
				}
			})
		})
	}
}

// The store is down for as long as Pay tries to record each read of the new price.
func TestPriceThatRoseDuringAnOutageGivesNoLinkAboveTheBudget(t *testing.T) {
	const tries = 4 // of one write
	for name, c := range map[string]struct {
		reads  int
		answer error
	}{
		"the buyer passes the frame": {2, nil},
		"the buyer leaves":           {1, errors.New("the tab was closed")},
	} {
		t.Run(name, func(t *testing.T) {
			r := newFramedRig(t)
			p, err := r.Pay(t.Context(), "a", r.wallet(func(frame *payment.Challenge) error {
				r.business.SetPrice("guide", 50_00)
				r.store.failWith(func(call int) (bool, bool) { return call <= c.reads*tries, false })
				if c.answer == nil {
					r.business.PassChallenge(frame.URL)
				}
				return c.answer
			}), challenged, quick)
			wantError(t, err, checkout.ErrNeedsBuyer)
			if p.URL != "" {
				t.Errorf("got the link %q, want none", p.URL)
			}
		})
	}
}

// The other replica pays after the challenge, just before this one would send again.
func TestPayDeniesNoOtherReplicasPaymentDuringAnOutage(t *testing.T) {
	r := newFramedRig(t)
	readsLeft := -1
	ledger := r.replica(r.onReply(func(*http.Request, *http.Response) {
		if readsLeft--; readsLeft == 0 {
			testkit.Must(r.replica().Pay(t.Context(), "a", r.passing(), challenged))(t)
			r.store.failWith(failAlways)
		}
	}))
	_, err := ledger.Pay(t.Context(), "a", r.wallet(func(c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		if c.Kind == payment.ChallengeThreeDS {
			readsLeft = 2
		}
		return nil
	}), challenged, quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	r.store.failWith(nil)
	r.want("a", purchase.StatePlaced, guide)
}

// A delayingStore goes down at its first swap, which stays on its way.
type delayingStore struct {
	*watchedStore
	late recordWrite
}

func (s *delayingStore) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	s.late = func() (bool, error) {
		return s.watchedStore.CompareAndSwap(context.WithoutCancel(ctx), key, old, value, ttl)
	}
	s.failWith(func(int) (bool, bool) { return true, false })
	return false, errDown
}

func TestCheckOfAnOpenPurchaseShutsOutALateWrite(t *testing.T) {
	for name, hasBudget := range map[string]bool{"claim": false, "hold": true} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			req := r.request("a", r.checkout(1))
			if !hasBudget {
				req.Budgets = nil
			}
			testkit.Must(r.Open(t.Context(), req))(t)
			testkit.Must(r.Check(t.Context(), "a"))(t) // so that the next reading is nothing new
			delaying := &delayingStore{watchedStore: r.store}
			_, err := r.replica(func(cfg *purchase.Config) { cfg.Store = delaying }).Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
			wantError(t, err, checkout.ErrOutcomeUnknown)
			r.store.failWith(nil)

			testkit.Must(r.Check(t.Context(), "a"))(t)
			if landed := testkit.Must(delaying.late())(t); landed {
				t.Error("got the write taken after the check, want it refused")
			}
		})
	}
}

func TestCheckOfAnUnknownIDShutsOutItsLateOpen(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	delaying := &delayingStore{watchedStore: r.store}
	if _, err := r.replica(func(cfg *purchase.Config) { cfg.Store = delaying }).Open(t.Context(), r.request("b", co)); err == nil {
		t.Fatal("got no error from Open, want the store's")
	}
	r.store.failWith(nil)
	_, err := r.Check(t.Context(), "b")
	wantError(t, err, purchase.ErrNotFound)
	if landed := testkit.Must(delaying.late())(t); landed {
		t.Error("got the write taken after the check, want it refused")
	}
}

func TestCheckThatTheStoreFailsAsksForAnother(t *testing.T) {
	r := newRig(t)
	r.open("a")
	r.store.failWith(func(call int) (bool, bool) { return call > 2, false }) // once the record is found
	if p, err := r.Check(t.Context(), "a"); err == nil || p.CheckAfter == 0 {
		t.Errorf("got %v and a check after %v, want an error and a check", err, p.CheckAfter)
	}
}

// A hangingStore never answers a read of a pause.
type hangingStore struct{ *watchedStore }

func (s hangingStore) Get(ctx context.Context, key string) ([]byte, error) {
	if strings.Contains(key, ":pause:") {
		<-ctx.Done()
	}
	return s.watchedStore.Get(ctx, key)
}

func TestStoreThatHangsKeepsNoOutcomeFromTheCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := openInMemory(t, payable(new(atomic.Bool)), func(r *rig, cfg *purchase.Config) { cfg.Store = hangingStore{r.store} })
		_, err := r.Complete(t.Context(), "a", pay("t"), quick)
		wantError(t, err, checkout.ErrOutcomeUnknown)
	})
}

func TestCheckOfAClosedPurchaseShutsOutALateEvent(t *testing.T) {
	r := newRig(t)
	co := r.checkout(1)
	testkit.Must(r.Open(t.Context(), purchase.Request{ID: "a", Business: r.shop, Checkout: co}))(t)
	testkit.Must(r.Cancel(t.Context(), "a"))(t)
	delaying := &delayingStore{watchedStore: r.store}
	if err := r.replica(func(cfg *purchase.Config) { cfg.Store = delaying }).OnEvent(t.Context(), r.event(co.ID, guide, time.Time{})); err == nil {
		t.Fatal("got no error from OnEvent, want the store's")
	}
	r.store.failWith(nil)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	if landed := testkit.Must(delaying.late())(t); landed {
		t.Error("got the write taken after the check, want it refused")
	}
}
