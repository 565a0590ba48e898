package purchase_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestAnotherReplicaCompletes(t *testing.T) {
	for _, v := range ucp.Versions() {
		for _, transport := range []ucp.Transport{ucp.TransportREST, ucp.TransportMCP, ucp.TransportA2A} {
			t.Run(fmt.Sprint(v, transport), func(t *testing.T) {
				r := newRig(t, ucptest.WithVersion(v), ucptest.WithTransports(transport))
				r.open("a")
				r.want("a", purchase.StateOpen, 0)
				for range 2 {
					p := testkit.Must(r.replica().Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
					if p.State != purchase.StatePlaced || p.Checkout.Order == nil || p.CheckAfter != 0 {
						t.Errorf("got %v with order %v, to check after %v; want it placed and finished", p, p.Checkout.Order, p.CheckAfter)
					}
				}
				r.want("a", purchase.StatePlaced, guide)
				r.wantSends(1)
				r.wantHeard("a unsettled", "a placed")
				if got := r.store.jobs(t); got != 0 {
					t.Errorf("jobs left: got %d, want 0", got)
				}
			})
		}
	}
}

func TestRoundTripsOfAPurchase(t *testing.T) {
	r := newRig(t)
	r.open("a")
	testkit.Must(r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
	if got := r.store.calls; got > 12 {
		t.Errorf("calls of the store: got %d, want at most 12", got)
	}
}

func TestOverlappingApprovalsPayOnce(t *testing.T) {
	r := newRigOn(t, negotiate.Config{Network: testkit.SlowCompletions(100 * time.Millisecond)})
	r.open("a")
	var clicks sync.WaitGroup
	for _, ledger := range []*purchase.Ledger{r.Ledger, r.Ledger, r.replica(), r.replica()} {
		clicks.Go(func() {
			if _, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)); err != nil {
				t.Errorf("got %v, want the one order", err)
			}
		})
	}
	clicks.Wait()
	r.wantSends(1)
	r.want("a", purchase.StatePlaced, guide)
}

func TestDeclineReopens(t *testing.T) {
	for _, token := range []string{ucptest.TokenDecline, ucptest.TokenAsyncDecline} {
		t.Run(token, func(t *testing.T) {
			r := newRig(t)
			r.open("a")
			_, err := r.Complete(t.Context(), "a", pay(token))
			wantError(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
			r.want("a", purchase.StateOpen, 0)
			testkit.Must(r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
			r.wantHeard("a unsettled", "a open", "a unsettled", "a placed")
		})
	}
}

func TestDeclineThatAnotherReplicaSaw(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(500*time.Millisecond))
	r.open("a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenAsyncDecline), quick)
	wantError(t, err, checkout.ErrPending)
	_, err = r.replica().Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
	r.wantSends(1)
	testkit.Must(r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
}

func TestUnsettledPurchaseIsOnlyRead(t *testing.T) {
	r := newRig(t)
	r.unsettle("a")
	r.sweep()
	r.store.expire(t)
	_, err := r.replica().Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick)
	wantError(t, err, checkout.ErrOutcomeUnknown)
	_, err = r.HandOff(t.Context(), "a")
	wantError(t, err, purchase.ErrConflict)
	r.wantSends(1)
	r.want("a", purchase.StateUnsettled, guide)

	testkit.Must(r.Cancel(t.Context(), "a"))(t)
	r.want("a", purchase.StateClosed, 0)
}

func TestResendUsesTheStoredKey(t *testing.T) {
	r := newRig(t)
	r.unsettle("a")
	other := ucp.WithIdempotencyKey("7b0f6f4e-3f55-4a53-9f0c-0d5b2f1a9c11")
	_, err := r.replica().Complete(t.Context(), "a", pay(ucptest.TokenDecline), checkout.WithResend(), other, quick)
	wantError(t, err, checkout.ErrOutcomeUnknown) // the first may still arrive
	r.want("a", purchase.StateUnsettled, guide)
	testkit.Must(r.replica().Complete(t.Context(), "a", pay(ucptest.TokenSuccess), checkout.WithResend(), quick))(t)

	r.wantSends(3)
	sent := r.exchanges("complete_checkout")
	for _, e := range sent {
		if got, want := e.Header.Get("Idempotency-Key"), sent[0].Header.Get("Idempotency-Key"); got != want {
			t.Errorf("key: got %q, want %q", got, want)
		}
	}
}

func TestLateApprovalPaysNoOtherTerms(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	testkit.Must(0, r.business.ChangeOnPage(co.ID, "guide", 2))(t)
	p, err := r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrNotPlaced, checkout.ErrTermsChanged)
	_, err = r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrTermsChanged)
	r.wantSends(0)

	testkit.Must(r.Open(t.Context(), r.request("b", p.Checkout)))(t)
	_, err = r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrNotPlaced, purchase.ErrConflict)
	testkit.Must(r.Complete(t.Context(), "b", pay(ucptest.TokenSuccess)))(t)
	r.want("a", purchase.StateClosed, 2*guide)
}

func TestFailedReadSendsNothing(t *testing.T) {
	r := newRig(t)
	r.open("a")
	r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusServiceUnavailable, Times: -1})
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, checkout.ErrNotPlaced, ucp.ErrUnavailable)
	r.want("a", purchase.StateOpen, 0)
	r.wantHeard()
}

func TestUnknownIDHasAnOutcome(t *testing.T) {
	_, err := newRig(t).Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, purchase.ErrNotFound, checkout.ErrOutcomeUnknown)
}

func TestCheckoutIsPayableAfterADeclineThatACheckOverlapped(t *testing.T) {
	r := newRig(t)
	r.open("a")
	p, err := r.replica(r.afterFirst(http.MethodPost, r.sweep)).Complete(t.Context(), "a", pay(ucptest.TokenDecline402))
	wantError(t, err, checkout.ErrNotPlaced)
	r.want("a", purchase.StateOpen, 0)
	if got := checkout.Triage(p.Checkout).Next; got != checkout.NextComplete {
		t.Errorf("next step: got %q, want %q", got, checkout.NextComplete)
	}
}

func TestDryRunClaimsNothing(t *testing.T) {
	r := newRig(t)
	r.open("a")
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), ucp.WithDryRun(func(*http.Request) {}))
	wantError(t, err, ucp.ErrDryRun, checkout.ErrNotPlaced)
	r.wantHeard()
}

func TestRecordedChangeOfTermsNeedsNoRead(t *testing.T) {
	r := newRig(t)
	r.resize(r.open("a"), 2)
	testkit.Must(r.Check(t.Context(), "a"))(t)
	_, err := r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), checkout.WithoutRecheck())
	wantError(t, err, checkout.ErrNotPlaced, checkout.ErrTermsChanged)
	r.wantSends(0)
}

func TestThrottledRequestThatAnotherReplicaSawInProgress(t *testing.T) {
	var r *rig
	sent, seen := false, false
	wrap := func(next http.RoundTripper) http.RoundTripper {
		var before []byte
		return testkit.RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			if sent && !seen { // the read after the 429 lags behind another replica's
				seen = true
				_, err := r.Check(req.Context(), "a")
				return &http.Response{StatusCode: 200, Header: http.Header{}, Body: io.NopCloser(bytes.NewReader(before)), Request: req}, err
			}
			resp, err := next.RoundTrip(req)
			if sent = strings.HasSuffix(req.URL.Path, "/complete"); err == nil && !sent {
				before, _ = io.ReadAll(resp.Body)
				resp.Body = io.NopCloser(bytes.NewReader(before))
			}
			return resp, err
		})
	}
	r = newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Applied: true, Status: http.StatusTooManyRequests, RetryAfter: time.Hour})
	sender := r.replica(func(cfg *purchase.Config) {
		cfg.Connect = testkit.Platform(t, negotiate.Config{Network: negotiate.Network{WrapTransport: wrap}}).Connect
	})
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	r.want("a", purchase.StateUnsettled, guide)
}

func TestEarlyFailureIsJudgedByTheNewestRecord(t *testing.T) {
	r := newRig(t)
	r.open("a")
	slow := r.replica(func(cfg *purchase.Config) {
		cfg.Connect = func(ctx context.Context, _ string, _ ...negotiate.ConnectOption) (*negotiate.Business, error) {
			testkit.Must(r.Complete(ctx, "a", pay(ucptest.TokenSuccess)))(t)
			return nil, errors.New("timed out")
		}
	})
	testkit.Must(slow.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
}

func TestLaggingDeclineFreesNoLaterPayment(t *testing.T) {
	r, stub := stubbed(t)
	open, declined := stubCheckout("ready_for_complete", ""), stubCheckout("incomplete", `,"messages":[{"type":"error","code":"payment_failed","severity":"recoverable"}]`)
	stub.Answer(open, declined, open, stubCheckout("complete_in_progress", ""), declined)
	for _, want := range []error{checkout.ErrNotPlaced, checkout.ErrPending} {
		_, err := r.Complete(t.Context(), "a", pay("t"), quick)
		wantError(t, err, want)
	}
	r.want("a", purchase.StateUnsettled, guide)
}

func TestAcceptedPaymentIsNotDeniedOnAPersonsWord(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	ledger := r.replica(r.afterFirst(http.MethodPost, func() {
		testkit.Must(r.Settle(t.Context(), "a", purchase.Settlement{NotPlaced: true}))(t)
	}))
	_, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
}

func TestRefusalKeepsTheCheckoutThatACheckSawMeanwhile(t *testing.T) {
	r := newRig(t)
	co := r.checkout(2)
	testkit.Must(r.Open(t.Context(), r.request("a", co)))(t)
	ledger := r.replica(r.afterFirst(http.MethodPost, func() {
		r.resize(co, 1)
		testkit.Must(r.Check(t.Context(), "a"))(t)
	}))
	p, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenDecline402))
	wantError(t, err, checkout.ErrNotPlaced)
	if got, _ := p.Checkout.Total(); got.Amount != guide || p.Checkout.Changes == nil {
		t.Errorf("got the total %v with changes %v, want %v with some", got, p.Checkout.Changes, usd(guide))
	}
}

// openLagging opens a purchase whose checkout asks for the buyer. It returns a
// replica whose reads go on showing that, whatever a completion has done.
func (r *rig) openLagging(id string) *purchase.Ledger {
	asks := map[string]any{"type": "error", "code": "review", "severity": "requires_buyer_review", "content": "Review."}
	replied := false
	lag := r.editing(func(co map[string]any) {
		if co["status"] == "complete_in_progress" && !replied {
			replied = true
			return
		}
		co["status"], co["messages"], co["continue_url"] = "requires_escalation", []any{asks}, r.business.URL+"/page"
		delete(co, "order")
	})
	var cfg purchase.Config
	lag(&cfg)
	client := checkout.NewClient(testkit.Must(cfg.Connect(r.t.Context(), r.shop.Origin()))(r.t))
	co := testkit.Must(client.Get(r.t.Context(), r.checkout(1).ID))(r.t)
	testkit.Must(r.Open(r.t.Context(), r.request(id, co)))(r.t)
	return r.replica(lag)
}

// untilARead leaves time for a read after the completion.
var untilARead = checkout.WithPollTimeout(400 * time.Millisecond)

func TestLaggingReadHandsOffNoAcceptedPayment(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	_, err := r.openLagging("a").Complete(t.Context(), "a", pay(ucptest.TokenAsync), untilARead)
	wantError(t, err, checkout.ErrPending)
	if p := r.want("a", purchase.StateUnsettled, guide); p.URL != "" {
		t.Errorf("got the link %q, want none", p.URL)
	}
}
