package checkout_test

import (
	"net/http"
	"sync"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

const lockedMessage = `"messages":[{"type":"error","code":"invalid_state","content":"Another payment is being processed.","severity":"recoverable"}]`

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
	refusal := canned{status: http.StatusBadRequest, body: `{"messages":[{"type":"error","code":"pii_not_allowed","content":"No.","severity":"recoverable"}]}`}
	client, sends := polledDuring(t, secondRecheck, isReady, refusal, isReady, isWorking)
	req := pay("t")
	req.AffiliateAttribution = &ucp.AffiliateAttribution{Provider: "network.example", PublisherID: "p"}
	_, err := client.Complete(t.Context(), parse(t, isReady.body), req)
	wantOutcome(t, err, checkout.ErrPending)
	wantCount(t, "sends", sends(), 1)
}
