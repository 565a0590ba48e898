package checkout_test

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

var (
	oneLook    = checkout.WithPollTimeout(time.Nanosecond)
	readyAt500 = state("ready_for_complete", 500, "")
	busyAt500  = state("complete_in_progress", 500, "")
	badAt500   = state("incomplete", 500, `,"messages":[{"type":"error","code":"payment_failed","severity":"recoverable"}]`)
)

func TestWaitForBuyerRemembersAPaymentInProgress(t *testing.T) {
	for name, next := range map[string]canned{"open with no error": readyAt500, "unreadable": {status: http.StatusForbidden}} {
		t.Run(name, func(t *testing.T) {
			client, _ := scripted(t, ucp.TransportREST, busyAt500, readyAt500, next)
			co := testkit.Must(client.Refresh(t.Context(), testkit.Must(client.Get(t.Context(), "c"))(t)))(t)
			co, _ = client.WaitForBuyer(t.Context(), co, oneLook)
			if got := checkout.Triage(stored(t, co)).Next; got != checkout.NextWait {
				t.Errorf("got %s, want wait", got)
			}
		})
	}
}

func TestUnfamiliarStatusAfterADecline(t *testing.T) {
	client, _ := scripted(t, ucp.TransportREST, badAt500, state("processing", 500, ""))
	_, err := client.WaitForBuyer(t.Context(), parse(t, busyAt500.body), checkout.WithPollTimeout(2*time.Second))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
}

func TestTermsAreThoseOfTheCopyAfterADecline(t *testing.T) {
	client, sends := scripted(t, ucp.TransportREST, busyAt500, badAt500, state("ready_for_complete", 300, ""), readyAt500)
	co, _ := client.Wait(t.Context(), parse(t, readyAt500.body), oneLook)
	for range 2 {
		co = testkit.Must(client.Refresh(t.Context(), co))(t)
	}
	_, err := client.Complete(t.Context(), co, pay("t"), oneLook)
	wantOutcome(t, err, checkout.ErrNotPlaced, checkout.ErrTermsChanged)
	wantCount(t, "sends", sends(), 0)
}

func TestDeclinedRepeatNamesTheDecline(t *testing.T) {
	shop, business := testkit.Shop(t, negotiate.Config{})
	client := checkout.NewClient(shop, oneLook)
	co := ready(t, client)
	business.Inject(ucptest.Fault{Operation: "complete_checkout", Applied: true, Drop: true})
	_, _ = client.Complete(t.Context(), co, pay(ucptest.TokenDecline))
	_, err := client.Complete(t.Context(), co, pay(ucptest.TokenDecline))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown, ucp.ErrPaymentDeclined)
}

func TestProgressThatAnotherCallSawIsRemembered(t *testing.T) {
	for _, status := range []int{http.StatusGatewayTimeout, http.StatusTooManyRequests} {
		t.Run(http.StatusText(status), func(t *testing.T) { checkProgressIsRemembered(t, status) })
	}
}

// checkProgressIsRemembered has a Get see the completion in progress, which is then answered with status.
func checkProgressIsRemembered(t *testing.T, status int) {
	var client *checkout.Client
	var reviewed *checkout.Checkout
	sends, shown := 0, ""
	wrap := func(next http.RoundTripper) http.RoundTripper {
		return testkit.RoundTripFunc(func(r *http.Request) (*http.Response, error) {
			if shown != "" {
				body := strings.Replace(shown, `"c"`, `"`+reviewed.ID+`"`, 1)
				return &http.Response{StatusCode: 200, Header: http.Header{}, Body: io.NopCloser(strings.NewReader(body)), Request: r}, nil
			}
			if !strings.HasSuffix(r.URL.Path, "/complete") {
				return next.RoundTrip(r)
			}
			sends, shown = sends+1, busyAt500.body
			_, err := client.Get(t.Context(), reviewed.ID)
			shown = ""
			return &http.Response{StatusCode: status, Header: http.Header{}, Body: http.NoBody, Request: r}, err
		})
	}
	shop, _ := testkit.Shop(t, negotiate.Config{Network: negotiate.Network{WrapTransport: wrap}})
	client = checkout.NewClient(shop, oneLook)
	reviewed = ready(t, client)
	for range 2 {
		_, err := client.Complete(t.Context(), reviewed, pay(ucptest.TokenSuccess))
		wantOutcome(t, err, checkout.ErrPending)
	}
	wantCount(t, "sends", sends, 1)
}

func TestCopyThatCouldNotBeReadIsNotPayable(t *testing.T) {
	down := canned{status: http.StatusForbidden}
	for name, replies := range map[string][]canned{
		"before the send": {down, readyAt500},
		"after a 429":     {readyAt500, {status: http.StatusTooManyRequests}, down, readyAt500},
	} {
		t.Run(name, func(t *testing.T) {
			client, _ := scripted(t, ucp.TransportREST, replies...)
			co, err := client.Complete(t.Context(), parse(t, readyAt500.body), pay("t"))
			wantOutcome(t, err, checkout.ErrOutcomeUnknown)
			if got := checkout.Triage(stored(t, co)).Next; got != checkout.NextWait {
				t.Errorf("got %s, want wait", got)
			}
			if got := checkout.Triage(testkit.Must(client.Refresh(t.Context(), co))(t)).Next; got != checkout.NextComplete {
				t.Errorf("once read: got %s, want complete", got)
			}
		})
	}
}

func TestOrderThatAReadShowedIsRemembered(t *testing.T) {
	shop, business := testkit.Shop(t, negotiate.Config{}, ucptest.WithoutIdempotency())
	client := checkout.NewClient(shop)
	reviewed := ready(t, client)
	testkit.Must(business.PayOnPage(reviewed.ID))(t)
	testkit.Must(client.WaitForBuyer(t.Context(), reviewed))(t)
	testkit.Must(client.Complete(t.Context(), reviewed, pay(ucptest.TokenSuccess), checkout.WithoutRecheck()))(t)
	wantCount(t, "charges", len(business.Charges()), 1)
}

func TestHalfShownOrderIsRememberedThoughReadsLag(t *testing.T) {
	for name, shown := range map[string]canned{
		"completed, with no order yet":  state("completed", 500, ""),
		"an order under another status": state("processing", 500, `,"order":{"id":"o"}`),
	} {
		t.Run(name, func(t *testing.T) {
			client, sends := scripted(t, ucp.TransportREST, shown, isReady)
			reviewed := parse(t, isReady.body)
			testkit.Must(client.Refresh(t.Context(), reviewed))(t)
			_, err := client.Complete(t.Context(), reviewed, pay("t"))
			wantOutcome(t, err, checkout.ErrPending)
			wantCount(t, "sends", sends(), 0)
		})
	}
}

func TestEarlierDeclineIsNotTheRetrys(t *testing.T) {
	client, _ := scripted(t, ucp.TransportREST, busyAt500, badAt500, busyAt500, badAt500)
	for _, want := range []error{checkout.ErrNotPlaced, checkout.ErrPending} {
		_, err := client.Complete(t.Context(), parse(t, readyAt500.body), pay("t"), checkout.WithoutRecheck(), checkout.WithPollTimeout(300*time.Millisecond))
		wantOutcome(t, err, want)
	}
}

func TestLaggingDeclineIsNotTheRetrys(t *testing.T) {
	client, _ := scripted(t, ucp.TransportREST, readyAt500, badAt500, readyAt500, busyAt500, badAt500)
	for _, want := range []error{checkout.ErrNotPlaced, checkout.ErrPending} {
		_, err := client.Complete(t.Context(), parse(t, readyAt500.body), pay("t"), checkout.WithPollTimeout(300*time.Millisecond))
		wantOutcome(t, err, want)
	}
}

func TestLaggingDeclineWithParametersIsNotTheRetrys(t *testing.T) {
	const decline = `"messages":[{"type":"error","code":"payment_failed","content":"The %brand card was declined.","parameters":{"brand":"visa"},"severity":"recoverable"}]`
	refusal := canned{status: http.StatusPaymentRequired, body: "{" + decline + "}"}
	client, _ := interleaved(t, func(int) {}, isReady, refusal, isReady, isWorking, state("ready_for_complete", 500, ","+decline))
	_, err := client.Complete(t.Context(), parse(t, isReady.body), pay("first"))
	wantOutcome(t, err, checkout.ErrNotPlaced)
	co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("second"))
	wantOutcome(t, err, checkout.ErrPending)
	_, err = client.Wait(t.Context(), co)
	wantOutcome(t, err, checkout.ErrPending)
}

func TestReadsFromBeforeADeclineDoNotMakeItNew(t *testing.T) {
	client, _ := scripted(t, ucp.TransportREST, readyAt500, badAt500, readyAt500, busyAt500, readyAt500, badAt500)
	for _, want := range []error{checkout.ErrNotPlaced, checkout.ErrPending} {
		_, err := client.Complete(t.Context(), parse(t, readyAt500.body), pay("t"), checkout.WithPollTimeout(time.Second))
		wantOutcome(t, err, want)
	}
}

func TestReplayedWriteSettlesNothing(t *testing.T) {
	client, _ := scripted(t, ucp.TransportREST, readyAt500, busyAt500, badAt500, readyAt500)
	co, _ := client.Complete(t.Context(), parse(t, readyAt500.body), pay("t"), oneLook)
	testkit.Must(client.Create(t.Context(), checkout.Request{LineItems: lines("guide")}, ucp.WithIdempotencyKey("k")))(t)
	_, err := client.Wait(t.Context(), co, oneLook)
	wantOutcome(t, err, checkout.ErrPending)
}

func TestErrorThatOnlyAWriteHadIsNoNewsLater(t *testing.T) {
	client, _ := scripted(t, ucp.TransportREST, badAt500, readyAt500, readyAt500, busyAt500, busyAt500, badAt500)
	var co *checkout.Checkout
	for range 2 {
		co = testkit.Must(client.Update(t.Context(), "c", checkout.Request{LineItems: lines("guide")}))(t)
	}
	_, err := client.Complete(t.Context(), co, pay("t"), checkout.WithPollTimeout(time.Second))
	wantOutcome(t, err, checkout.ErrPending)
}

func TestErrorThatAReadHadIsNoNewsWithoutARecheck(t *testing.T) {
	client, _ := scripted(t, ucp.TransportREST, badAt500, readyAt500, busyAt500, badAt500)
	testkit.Must(client.Get(t.Context(), "c"))(t)
	co := testkit.Must(client.Update(t.Context(), "c", checkout.Request{LineItems: lines("guide")}))(t)
	_, err := client.Complete(t.Context(), co, pay("t"), checkout.WithoutRecheck(), checkout.WithPollTimeout(300*time.Millisecond))
	wantOutcome(t, err, checkout.ErrPending)
}

func TestCancelThatLosesMakesNoOldErrorNew(t *testing.T) {
	client, _ := scripted(t, ucp.TransportREST, badAt500, busyAt500, badAt500, busyAt500, badAt500)
	co, _ := client.Complete(t.Context(), parse(t, badAt500.body), pay("t"), oneLook)
	testkit.Must(client.Cancel(t.Context(), "c"))(t)
	_, err := client.Wait(t.Context(), co, oneLook)
	wantOutcome(t, err, checkout.ErrPending)
}

func TestReturnedCheckoutRemembersAnOrderThatReadsDoNotShow(t *testing.T) {
	client, _ := scripted(t, ucp.TransportREST, isReady, state("completed", 500, `,"order":{"id":"o"}`), isReady)
	testkit.Must(client.Complete(t.Context(), parse(t, isReady.body), pay("t")))(t)
	co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)

	restarted, sends := scripted(t, ucp.TransportREST, isReady)
	co = testkit.Must(restarted.Refresh(t.Context(), stored(t, co)))(t)
	if got := checkout.Triage(co).Next; got != checkout.NextWait {
		t.Errorf("next step: got %q, want %q", got, checkout.NextWait)
	}
	_, err = restarted.Complete(t.Context(), co, pay("t"))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
	wantCount(t, "sends after a restart", sends(), 0)
}

func TestRepeatThatNeverLeftKeepsTheKeyInDoubt(t *testing.T) {
	client, _ := scripted(t, ucp.TransportREST, isReady, canned{status: http.StatusBadGateway}, isReady)
	keyOf := func(opts ...ucp.CallOption) string {
		_, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"), opts...)
		e, _ := errors.AsType[*ucp.Error](err)
		return e.IdempotencyKey
	}
	want := keyOf()
	keyOf(ucp.WithDryRun(func(*http.Request) {}), ucp.WithIdempotencyKey("preview"))
	if got := keyOf(); got != want {
		t.Errorf("the repeat's key: got %q, want %q", got, want)
	}
}

func TestRefreshRemembersAnOrderThatReadsDoNotShow(t *testing.T) {
	client, _ := scripted(t, ucp.TransportREST, isReady, isPlaced, isReady)
	placed := testkit.Must(client.Complete(t.Context(), parse(t, isReady.body), pay("t")))(t)
	co := testkit.Must(client.Refresh(t.Context(), placed))(t)
	if got := checkout.Triage(co).Next; got != checkout.NextWait {
		t.Errorf("next step: got %q, want %q", got, checkout.NextWait)
	}

	restarted, sends := scripted(t, ucp.TransportREST, isReady)
	_, err := restarted.Complete(t.Context(), stored(t, co), pay("t"))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
	wantCount(t, "sends after a restart", sends(), 0)
}

func TestTriageWaitsBesideADemandThatIsOlderThanThePayment(t *testing.T) {
	asks := state("requires_escalation", 500, `,"continue_url":"https://shop.example/3ds",
		"messages":[{"type":"error","code":"requires_3ds","severity":"requires_buyer_input","content":"Verify."}]`)
	for name, c := range map[string]struct {
		replies []canned
		calls   int
		want    error
	}{
		"the reply is lost":       {[]canned{asks, {status: http.StatusBadGateway}, asks}, 1, checkout.ErrOutcomeUnknown},
		"the order is known":      {[]canned{asks, isPlaced, asks}, 2, checkout.ErrOutcomeUnknown},
		"the payment is accepted": {[]canned{asks, isWorking, asks}, 1, checkout.ErrPending},
		"the first read fails":    {[]canned{{status: http.StatusInternalServerError}}, 1, checkout.ErrOutcomeUnknown},
	} {
		t.Run(name, func(t *testing.T) {
			client, _ := scripted(t, ucp.TransportREST, c.replies...)
			var co *checkout.Checkout
			var err error
			for range c.calls {
				co, err = client.Complete(t.Context(), parse(t, asks.body), pay("t"))
			}
			if errors.Is(err, checkout.ErrPending) { // so far only the reply has been seen
				co, err = client.Wait(t.Context(), co)
			}
			wantOutcome(t, err, c.want)
			if got := checkout.Triage(co).Next; got != checkout.NextWait {
				t.Errorf("next step: got %q, want %q", got, checkout.NextWait)
			}
		})
	}
}

func TestErrorUnderAnUnfamiliarStatusIsNoNewsLater(t *testing.T) {
	client, sends := scripted(t, ucp.TransportREST, state("payment_failed", 500, declineMessage), isWorking, isDeclined)
	co, _ := client.Complete(t.Context(), parse(t, state("payment_failed", 500, "").body), pay("t"))
	_, err := client.Wait(t.Context(), co)
	wantOutcome(t, err, checkout.ErrPending)
	wantCount(t, "sends", sends(), 1)
}
