package checkout_test

import (
	"errors"
	"net/http"
	"sync"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

const lockedMessage = `"messages":[{"type":"error","code":"invalid_state","content":"Another payment is being processed.","severity":"recoverable"}]`

var (
	alreadyCompleting = canned{status: http.StatusBadRequest, body: `{"code":"bad_request","content":"The checkout is already being completed."}`}
	halfAReply        = canned{status: http.StatusOK, body: `{"id":"c","sta`}
	privacyRefusal    = canned{status: http.StatusBadRequest, body: `{"messages":[{"type":"error","code":"pii_not_allowed","content":"No.","severity":"recoverable"}]}`}
)

// polledDuring is interleaved, with a Get while one request's reply is on its way. The Get takes the next reply.
func polledDuring(t *testing.T, slow int, replies ...canned) (client *checkout.Client, sends func() int) {
	client, sends = interleaved(t, func(request int) {
		if request == slow {
			testkit.Must(client.Get(t.Context(), "c"))(t)
		}
	}, replies...)
	return client, sends
}

func TestRefusalThatAnotherPaymentCausedGivesItsOrder(t *testing.T) {
	const completion = 2
	for name, refusal := range map[string]canned{
		"an open checkout with an error": state("incomplete", 500, ","+lockedMessage),
		"it took the last unit":          {status: http.StatusBadRequest, body: `{"code":"out_of_stock","content":"None left."}`},
	} {
		t.Run(name, func(t *testing.T) {
			client, _ := polledDuring(t, completion, isReady, refusal, isWorking, isPlaced)
			co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
			wantOrder(t, co, err, "o")
		})
	}
}

// The poll leaves just before the completion, and is back before its refusal.
func TestRefusalGivesTheOrderOfAPaymentThatAnEarlierPollShowed(t *testing.T) {
	const recheck, poll, completion = 1, 2, 3
	var client *checkout.Client
	var polling sync.WaitGroup
	pollLeft, completionLeft := make(chan struct{}), make(chan struct{})
	client, _ = interleaved(t, func(request int) {
		switch request {
		case recheck:
			polling.Go(func() { _, _ = client.Get(t.Context(), "c") })
			<-pollLeft
		case poll:
			close(pollLeft)
			<-completionLeft
		case completion:
			close(completionLeft)
			polling.Wait()
		}
	}, isReady, isWorking, canned{status: http.StatusBadRequest, body: "{" + lockedMessage + "}"}, isPlaced)
	co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
	wantOrder(t, co, err, "o")
}

// The checkout is in progress only while the business works on the request that it refuses.
func TestRefusalStandsThoughAPollShowedItsOwnRequestInProgress(t *testing.T) {
	const completion = 2
	for name, c := range map[string]struct {
		refusal canned
		want    error
	}{
		"invalid": {canned{status: http.StatusUnprocessableEntity, body: `{"code":"invalid","content":"The postcode is wrong."}`}, checkout.ErrNotPlaced},
		"challenged": {canned{status: http.StatusBadRequest, body: `{"continue_url":"https://shop.example/3ds",
			"messages":[{"type":"error","code":"requires_3ds","content":"Verify.","severity":"requires_buyer_input"}]}`}, checkout.ErrNeedsBuyer},
	} {
		t.Run(name, func(t *testing.T) {
			client, sends := polledDuring(t, completion, isReady, c.refusal, isWorking, isReady, isReady, isPlaced)
			_, err := client.Complete(t.Context(), parse(t, isReady.body), pay("first"))
			wantOutcome(t, err, c.want)

			co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("second"))
			wantOrder(t, co, err, "o")
			wantCount(t, "sends", sends(), 2)
		})
	}
}

// The buyer pays on the business's page while the read before the repeat is on its way.
func TestProgressSeenAfterAPrivacyRefusalStopsTheRepeat(t *testing.T) {
	const secondRecheck = 3
	client, sends := polledDuring(t, secondRecheck, isReady, privacyRefusal, isReady, isWorking)
	req := pay("t")
	req.AffiliateAttribution = &ucp.AffiliateAttribution{Provider: "network.example", PublisherID: "p"}
	_, err := client.Complete(t.Context(), parse(t, isReady.body), req)
	wantOutcome(t, err, checkout.ErrPending)
	wantCount(t, "sends", sends(), 1)
}

// The poll leaves during the first completion, and is back during the read before the repeat.
func TestProgressThatASlowPollShowsStopsTheRepeatAfterAPrivacyRefusal(t *testing.T) {
	const completion, poll, secondRecheck = 2, 3, 4
	var client *checkout.Client
	var polling sync.WaitGroup
	pollLeft, recheckLeft := make(chan struct{}), make(chan struct{})
	client, sends := interleaved(t, func(request int) {
		switch request {
		case completion:
			polling.Go(func() { _, _ = client.Get(t.Context(), "c") })
			<-pollLeft
		case poll:
			close(pollLeft)
			<-recheckLeft
		case secondRecheck:
			close(recheckLeft)
			polling.Wait()
		}
	}, isReady, privacyRefusal, isWorking, isReady, isWorking)
	req := pay("t")
	req.AffiliateAttribution = &ucp.AffiliateAttribution{Provider: "network.example", PublisherID: "p"}
	_, err := client.Complete(t.Context(), parse(t, isReady.body), req)
	wantOutcome(t, err, checkout.ErrPending)
	wantCount(t, "sends", sends(), 1)
}

func TestRefusalThatTellsOfAnotherPaymentGivesTheOrderOfOneRead(t *testing.T) {
	requests := 0
	client, sends := interleaved(t, func(request int) { requests = request }, alreadyCompleting, isPlaced)
	co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"), checkout.WithoutRecheck())
	wantOrder(t, co, err, "o")
	wantCount(t, "sends", sends(), 1)
	wantCount(t, "reads", requests-sends(), 1)
}

func TestPaymentThatCausedARefusalOutlastsAReadThatShowsNoEnd(t *testing.T) {
	const completion = 2
	challenge := state("requires_escalation", 500, `,"continue_url":"https://shop.example/3ds",
		"messages":[{"type":"error","code":"requires_3ds","content":"Verify.","severity":"requires_buyer_input"}]`)
	for name, c := range map[string]struct {
		refusal, read canned
		want          error
	}{
		"the read lags":         {alreadyCompleting, isReady, checkout.ErrPending},
		"the status is unknown": {alreadyCompleting, state("processing", 500, ""), checkout.ErrOutcomeUnknown},
		"the buyer is asked":    {alreadyCompleting, challenge, checkout.ErrNeedsBuyer},
		"the read fails":        {state("ready_for_complete", 500, ","+lockedMessage), halfAReply, checkout.ErrPending},
	} {
		t.Run(name, func(t *testing.T) {
			client, _ := polledDuring(t, completion, isReady, c.refusal, isWorking, c.read)
			_, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
			wantOutcome(t, err, c.want)
		})
	}
}

func TestLaggingReadAfterARefusalAllowsNoSecondPayment(t *testing.T) {
	const completion = 2
	client, sends := polledDuring(t, completion, isReady, alreadyCompleting, isWorking, isReady)
	co, _ := client.Complete(t.Context(), parse(t, isReady.body), pay("first"))
	_, err := client.Complete(t.Context(), co, pay("second"))
	wantOutcome(t, err, checkout.ErrPending)
	wantCount(t, "sends", sends(), 1)
}

// There is one payment, so a read that repeats its refusal shows its end.
func TestOwnRefusalEndsThePaymentThatAPollShowed(t *testing.T) {
	const completion = 2
	const soldOut = `"messages":[{"type":"error","code":"out_of_stock","content":"Sold out.","severity":"recoverable"}]`
	for name, c := range map[string]struct {
		refusal, firstRead, laterReads canned
		want                           error
	}{
		"declined": {isDeclined, isWorking, isDeclined, ucp.ErrPaymentDeclined},
		"sold out": {canned{status: http.StatusBadRequest, body: "{" + soldOut + "}"}, halfAReply, state("incomplete", 500, ","+soldOut), ucp.ErrOutOfStock},
	} {
		t.Run(name, func(t *testing.T) {
			client, _ := polledDuring(t, completion, isReady, c.refusal, isWorking, c.firstRead, c.laterReads)
			co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
			if errors.Is(err, checkout.ErrPending) { // Complete takes only one look
				_, err = client.Wait(t.Context(), co)
			}
			wantOutcome(t, err, checkout.ErrNotPlaced, c.want)
		})
	}
}

// The buyer's own payment is seen in progress, and then stops at its challenge.
func TestNewDemandAfterARefusalNeedsTheBuyerOfAnEscalatedCheckout(t *testing.T) {
	const completion = 2
	const page = `,"continue_url":"https://shop.example/c"`
	handedOff := state("requires_escalation", 500, page)
	challenged := state("requires_escalation", 500, page+`,"messages":[{"type":"error","code":"requires_3ds","content":"Verify.","severity":"requires_buyer_input"}]`)
	refusal := canned{status: http.StatusBadRequest, body: `{"code":"bad_request","content":"The checkout cannot be changed now."}`}
	client, _ := polledDuring(t, completion, handedOff, refusal, isWorking, challenged)
	_, err := client.Complete(t.Context(), parse(t, handedOff.body), pay("t"))
	wantOutcome(t, err, checkout.ErrNeedsBuyer)
}

// The poll leaves before the refusal, and is back during the read after it, which lags.
func TestProgressThatASlowPollShowsAfterARefusalAllowsNoSecondPayment(t *testing.T) {
	const completion, poll, confirmation = 2, 3, 4
	var client *checkout.Client
	var polling sync.WaitGroup
	pollLeft, confirmationLeft := make(chan struct{}), make(chan struct{})
	client, sends := interleaved(t, func(request int) {
		switch request {
		case completion:
			polling.Go(func() { _, _ = client.Get(t.Context(), "c") })
			<-pollLeft
		case poll:
			close(pollLeft)
			<-confirmationLeft
		case confirmation:
			close(confirmationLeft)
			polling.Wait()
		}
	}, isReady, alreadyCompleting, isWorking, isReady)
	for _, card := range []string{"first", "second"} {
		_, err := client.Complete(t.Context(), parse(t, isReady.body), pay(card))
		wantOutcome(t, err, checkout.ErrPending)
	}
	wantCount(t, "sends", sends(), 1)
}

func TestProgressSeenAfterARefusalThatAsksForTheBuyerAllowsNoSecondPayment(t *testing.T) {
	const confirmation = 3
	refusal := canned{status: http.StatusBadRequest, body: `{"messages":[{"type":"error","code":"invalid_state","content":"Locked.","severity":"requires_buyer_review"}]}`}
	client, sends := polledDuring(t, confirmation, isReady, refusal, isReady, isWorking, isReady)
	for _, card := range []string{"first", "second"} {
		_, err := client.Complete(t.Context(), parse(t, isReady.body), pay(card))
		wantOutcome(t, err, checkout.ErrPending)
	}
	wantCount(t, "sends", sends(), 1)
}

func TestRefusalMayTellOfAnotherPaymentInAnyPart(t *testing.T) {
	const (
		locked  = `{"type":"error","code":"invalid_state","content":"Locked.","severity":"recoverable"}`
		decline = `{"type":"error","code":"payment_failed","content":"Declined.","severity":"recoverable"}`
		invalid = `{"type":"error","code":"invalid","content":"The instrument cannot be set.","severity":"recoverable"}`
	)
	open := func(messages string) canned { return state("ready_for_complete", 500, `,"messages":[`+messages+`]`) }
	for name, c := range map[string]struct{ reviewed, refusal canned }{
		"under a decline's status": {isReady, canned{status: http.StatusPaymentRequired, body: "{" + lockedMessage + "}"}},
		"beside an old decline":    {open(decline), open(decline + "," + locked)},
		"in a second message":      {isReady, open(invalid + "," + locked)},
		"in a code alone":          {isReady, canned{status: http.StatusBadRequest, body: `{"code":"ORDER_ALREADY_PAID"}`}},
	} {
		t.Run(name, func(t *testing.T) {
			client, _ := interleaved(t, func(int) {}, c.reviewed, c.refusal, isPlaced)
			co, err := client.Complete(t.Context(), parse(t, c.reviewed.body), pay("t"))
			wantOrder(t, co, err, "o")
		})
	}
}

func TestSecondRefusalInTheSameWordsGivesTheOrderOfTheOtherPayment(t *testing.T) {
	locked := state("ready_for_complete", 500, ","+lockedMessage)
	client, _ := interleaved(t, func(int) {}, isReady, locked, isReady, isReady, locked, isPlaced)
	co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("first"))
	wantOutcome(t, err, checkout.ErrNotPlaced)
	co, err = client.Complete(t.Context(), co, pay("second"))
	wantOrder(t, co, err, "o")
}

func TestLaggingReadAfterASecondRefusalInTheSameWordsAllowsNoThirdPayment(t *testing.T) {
	const secondCompletion = 5
	locked := state("ready_for_complete", 500, ","+lockedMessage)
	client, sends := polledDuring(t, secondCompletion, isReady, locked, isReady, isReady, locked, isWorking, isReady)
	co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("first"))
	wantOutcome(t, err, checkout.ErrNotPlaced)
	for _, card := range []string{"second", "third"} {
		co, err = client.Complete(t.Context(), co, pay(card))
		wantOutcome(t, err, checkout.ErrPending)
	}
	wantCount(t, "sends", sends(), 2)
}

// The words "in progress" cause the read. The buyer can still finish at the link, so an open checkout proves nothing.
func TestDemandForTheBuyerInARefusalOutlastsAFailedRead(t *testing.T) {
	challenge := canned{status: http.StatusBadRequest, body: `{"continue_url":"https://shop.example/3ds",
		"messages":[{"type":"error","code":"requires_3ds","content":"Verification is in progress.","severity":"requires_buyer_input"}]}`}
	client, _ := interleaved(t, func(int) {}, isReady, challenge, halfAReply, isReady)
	co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
	wantOutcome(t, err, checkout.ErrNeedsBuyer)
	_, err = client.Wait(t.Context(), co)
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
}
