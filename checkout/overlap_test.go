package checkout_test

import (
	"context"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// slowShop holds each completion back until it is let through, whether or not
// its sender is still waiting.
type slowShop struct {
	next     http.RoundTripper
	arrived  chan struct{}
	proceed  chan struct{}
	inFlight sync.WaitGroup
}

func (s *slowShop) RoundTrip(r *http.Request) (*http.Response, error) {
	if !strings.HasSuffix(r.URL.Path, "/complete") {
		return s.next.RoundTrip(r)
	}
	s.arrived <- struct{}{}
	select {
	case <-s.proceed:
		return s.next.RoundTrip(r)
	case <-r.Context().Done():
		s.inFlight.Go(func() {
			<-s.proceed
			if resp, err := s.next.RoundTrip(r.WithContext(context.Background())); err == nil {
				resp.Body.Close()
			}
		})
		return nil, r.Context().Err()
	}
}

func openSlowShop(t *testing.T) (*slowShop, *negotiate.Business, *ucptest.Business) {
	slow := &slowShop{arrived: make(chan struct{}, 8), proceed: make(chan struct{})}
	wrap := func(next http.RoundTripper) http.RoundTripper {
		slow.next = next
		return slow
	}
	shop, business := testkit.Shop(t, negotiate.Config{Network: negotiate.Network{WrapTransport: wrap}}, ucptest.WithoutIdempotency())
	t.Cleanup(slow.inFlight.Wait)
	return slow, shop, business
}

func TestOverlappingCompletions(t *testing.T) {
	for name, c := range map[string]struct {
		firstToken            string
		secondOption          ucp.CallOption
		wantFirst, wantSecond error
		sends, charges        int
	}{
		"the first is placed":    {firstToken: ucptest.TokenSuccess, sends: 1, charges: 1},
		"the second skips reads": {firstToken: ucptest.TokenSuccess, secondOption: checkout.WithoutRecheck(), sends: 1, charges: 1},
		"the first is declined":  {firstToken: ucptest.TokenDecline, wantFirst: checkout.ErrNotPlaced, sends: 2, charges: 1},
		"the first escalates":    {firstToken: ucptest.TokenEscalate, wantFirst: checkout.ErrNeedsBuyer, wantSecond: checkout.ErrNeedsBuyer, sends: 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			slow, shop, business := openSlowShop(t)
			reviewed := ready(t, checkout.NewClient(shop))
			var first, second error
			var calls sync.WaitGroup
			calls.Go(func() { _, first = checkout.NewClient(shop).Complete(t.Context(), reviewed, pay(c.firstToken)) })
			<-slow.arrived
			calls.Go(func() {
				_, second = checkout.NewClient(shop).Complete(t.Context(), reviewed, pay(ucptest.TokenSuccess), c.secondOption)
			})
			time.Sleep(50 * time.Millisecond) // for the second to send, if it would
			close(slow.proceed)
			calls.Wait()

			wantOutcome(t, first, c.wantFirst)
			wantOutcome(t, second, c.wantSecond)
			wantCount(t, "sends", len(completions(business)), c.sends)
			wantCount(t, "charges", len(business.Charges()), c.charges)
		})
	}
}

// A browser drops the first click's request as it sends the second.
func TestCallThatFollowsAnAbandonedOne(t *testing.T) {
	slow, shop, business := openSlowShop(t)
	client := checkout.NewClient(shop)
	reviewed := ready(t, client)
	abandoned, abandon := context.WithCancel(t.Context())
	go func() {
		<-slow.arrived
		abandon()
	}()
	_, err := client.Complete(abandoned, reviewed, pay(ucptest.TokenSuccess))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)

	time.AfterFunc(100*time.Millisecond, func() { close(slow.proceed) })
	_, err = client.Complete(t.Context(), reviewed, pay(ucptest.TokenSuccess))
	wantOutcome(t, err, nil)
	slow.inFlight.Wait()
	wantCount(t, "charges", len(business.Charges()), 1)
}

func TestCallThatGivesUpWaitingKnowsNothing(t *testing.T) {
	slow, shop, _ := openSlowShop(t)
	client := checkout.NewClient(shop)
	reviewed := ready(t, client)
	var first sync.WaitGroup
	first.Go(func() { _, _ = client.Complete(t.Context(), reviewed, pay(ucptest.TokenSuccess)) })
	<-slow.arrived
	brief, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	_, err := client.Complete(brief, reviewed, pay(ucptest.TokenSuccess))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
	close(slow.proceed)
	first.Wait()
}

func TestRepeatKeepsTheKeyOfARequestInDoubt(t *testing.T) {
	client, business := open(t, ucp.Version20260825, ucp.TransportREST)
	reviewed, brief := ready(t, client), checkout.WithPollTimeout(time.Millisecond)
	business.Inject(ucptest.Fault{Operation: "complete_checkout", Drop: true})
	_, err := client.Complete(t.Context(), reviewed, pay(ucptest.TokenDecline), brief)
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)

	// The first may still arrive, so the second's decline settles nothing.
	_, err = client.Complete(t.Context(), reviewed, pay(ucptest.TokenDecline), brief)
	wantOutcome(t, err, checkout.ErrOutcomeUnknown, ucp.ErrPaymentDeclined)
	sent := completions(business)
	if got, want := sent[1].Header.Get("Idempotency-Key"), sent[0].Header.Get("Idempotency-Key"); got != want {
		t.Errorf("the repeat has the key %q, want %q", got, want)
	}
}

func TestOldPendingCopySaysNothingOfANewerRequest(t *testing.T) {
	lost := canned{status: 502}
	client, _ := scripted(t, ucp.TransportREST, isReady, isWorking, isDeclined, isDeclined, lost, isDeclined)
	pending, _ := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
	declined, err := client.Wait(t.Context(), pending)
	wantOutcome(t, err, checkout.ErrNotPlaced)
	_, err = client.Complete(t.Context(), declined, pay("another"))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)

	_, err = client.Wait(t.Context(), pending)
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
}

func TestDeclineSettlesEveryCopyThatDoubtedIt(t *testing.T) {
	client, _ := scripted(t, ucp.TransportREST, isReady, canned{status: 502}, isReady, isWorking, isDeclined)
	doubted, _ := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
	for range 2 {
		testkit.Must(client.Get(t.Context(), "c"))(t)
	}
	_, err := client.Wait(t.Context(), doubted)
	wantOutcome(t, err, checkout.ErrNotPlaced)
}

func TestReplayedCreateDoesNotForgetTheOrder(t *testing.T) {
	client, sends := scripted(t, ucp.TransportREST, isReady, state("completed", 500, `,"order":{"id":"o"}`), isReady)
	testkit.Must(client.Complete(t.Context(), parse(t, isReady.body), pay("t")))(t)
	replayed := testkit.Must(client.Create(t.Context(), checkout.Request{LineItems: lines("mug")}, ucp.WithIdempotencyKey("again")))(t)
	_, err := client.Complete(t.Context(), replayed, pay("t"))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
	wantCount(t, "sends", sends(), 1)
}

func TestUpdateDoesNotHideADecline(t *testing.T) {
	client, sends := scripted(t, ucp.TransportREST, isReady, isWorking, isDeclined, isReady)
	pending, _ := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
	updated := testkit.Must(client.Update(t.Context(), pending.ID, checkout.Request{LineItems: lines("mug")}))(t)
	_, _ = client.Complete(t.Context(), updated, pay("another"))
	wantCount(t, "sends", sends(), 2)
}

func TestNoStartingOverWhileInDoubt(t *testing.T) {
	dead := state("requires_escalation", 500, `,"messages":[{"type":"error","code":"x","severity":"unrecoverable"}]`)
	client, _ := scripted(t, ucp.TransportREST, isReady, canned{status: 502}, dead)
	co, _ := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
	if got := checkout.Triage(co).Next; got != checkout.NextHandOff {
		t.Errorf("the next step is %q, want a hand-off", got)
	}
}

// interleaved is scripted over REST, in memory. Each request, numbered from 1,
// takes its reply and then runs meanwhile, during which others are answered.
func interleaved(t *testing.T, meanwhile func(request int), replies ...canned) (client *checkout.Client, sends func() int) {
	var requests, completions atomic.Int32
	serve := testkit.RoundTripFunc(func(r *http.Request) (*http.Response, error) {
		if strings.HasSuffix(r.URL.Path, "/complete") {
			completions.Add(1)
		}
		n := int(requests.Add(1))
		reply := replies[min(n, len(replies))-1]
		meanwhile(n)
		return &http.Response{StatusCode: reply.status, Header: http.Header{}, Body: io.NopCloser(strings.NewReader(reply.body)), Request: r}, nil
	})
	cfg := negotiate.Config{Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return serve }}}
	return checkout.NewClient(pinnedWith(t, cfg, ucp.TransportREST, "http://127.0.0.1"), oneLook), func() int { return int(completions.Load()) }
}

// The poll leaves before Complete begins, and is back before Complete's own read, which lags.
func TestProgressThatASlowPollShowsStopsAPaymentOnABusyPlatform(t *testing.T) {
	const poll, recheck = 1, 3
	var polling sync.WaitGroup
	pollLeft, recheckLeft := make(chan struct{}), make(chan struct{})
	anothersOrder := canned{status: http.StatusOK, body: `{"id":"other","status":"completed","order":{"id":"o2"}}`}
	client, sends := interleaved(t, func(request int) {
		switch request {
		case poll:
			close(pollLeft)
			<-recheckLeft
		case recheck:
			close(recheckLeft)
			polling.Wait()
		}
	}, isWorking, anothersOrder, isReady, isWorking)
	polling.Go(func() { _, _ = client.Get(t.Context(), "c") })
	<-pollLeft
	testkit.Must(client.Get(t.Context(), "other"))(t)

	_, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
	wantOutcome(t, err, checkout.ErrPending)
	wantCount(t, "sends", sends(), 0)
}

// The poll leaves after the completion, and is back only after Complete has returned. Other reads lag.
func TestProgressThatASlowPollShowsStopsARepeatOfALostPayment(t *testing.T) {
	const completion, poll = 2, 3
	var client *checkout.Client
	var polling sync.WaitGroup
	pollLeft, returned := make(chan struct{}), make(chan struct{})
	client, sends := interleaved(t, func(request int) {
		switch request {
		case completion:
			polling.Go(func() { _, _ = client.Get(t.Context(), "c") })
			<-pollLeft
		case poll:
			close(pollLeft)
			<-returned
		}
	}, isReady, canned{status: http.StatusGatewayTimeout}, isWorking, isReady)
	co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
	close(returned)
	polling.Wait()

	_, err = client.Complete(t.Context(), co, pay("t"))
	wantOutcome(t, err, checkout.ErrPending)
	wantCount(t, "sends", sends(), 1)
}

// Wait's read shows the first payment's decline, but is back only after a second has been challenged.
func TestWaitThatAChallengeOvertakesNeedsTheBuyer(t *testing.T) {
	const slowRead = 3
	challenged := state("requires_escalation", 500, `,"continue_url":"https://shop.example/3ds",
		"messages":[{"type":"error","code":"requires_3ds","severity":"requires_buyer_input","content":"Verify."}]`)
	var client *checkout.Client
	var pending *checkout.Checkout
	client, sends := interleaved(t, func(request int) {
		if request == slowRead {
			declined, err := client.Wait(t.Context(), pending)
			wantOutcome(t, err, checkout.ErrNotPlaced)
			_, err = client.Complete(t.Context(), declined, pay("second"))
			wantOutcome(t, err, checkout.ErrNeedsBuyer)
		}
	}, isReady, isWorking, isDeclined, isDeclined, isDeclined, challenged)
	pending, err := client.Complete(t.Context(), parse(t, isReady.body), pay("first"))
	wantOutcome(t, err, checkout.ErrPending)

	_, err = client.Wait(t.Context(), pending)
	wantOutcome(t, err, checkout.ErrNeedsBuyer)
	wantCount(t, "sends", sends(), 2)
}

// The buyer pays on the business's page. A poll shows that, and the business refuses the completion for it.
func TestProgressSeenWhileACompletionIsRefusedIsPending(t *testing.T) {
	const completion = 2
	var client *checkout.Client
	busy := canned{status: http.StatusBadRequest, body: `{"code":"invalid_state","content":"The checkout is already being completed."}`}
	client, _ = interleaved(t, func(request int) {
		if request == completion {
			testkit.Must(client.Get(t.Context(), "c"))(t)
		}
	}, isReady, busy, isWorking)
	_, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
	wantOutcome(t, err, checkout.ErrPending)
}

// The poll shows the first request in progress, and is back only after a repeat has left.
func TestProgressThatARepeatOvertakesStopsTheNextRepeat(t *testing.T) {
	const poll, repeat = 4, 6
	var polling sync.WaitGroup
	pollLeft, repeatLeft := make(chan struct{}), make(chan struct{})
	lost := canned{status: http.StatusBadGateway}
	client, sends := interleaved(t, func(request int) {
		switch request {
		case poll:
			close(pollLeft)
			<-repeatLeft
		case repeat:
			close(repeatLeft)
			polling.Wait()
		}
	}, isReady, lost, isReady, isWorking, isReady, lost, isReady)
	co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
	polling.Go(func() { _, _ = client.Get(t.Context(), "c") })
	<-pollLeft
	co, _ = client.Complete(t.Context(), co, pay("t"))
	wantCount(t, "sends before the poll was back", sends(), 2)

	_, err = client.Complete(t.Context(), co, pay("t"))
	wantOutcome(t, err, checkout.ErrPending)
	wantCount(t, "sends", sends(), 2)
}
