package checkout_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// a2aSilence says nothing of how a completion ended.
const a2aSilence = `"result":{}`

var a2aNoReads = negotiate.WithA2A(negotiate.A2A{Actions: map[string]string{"get_checkout": ""}})

func a2aParts(co canned) string { return `"parts":[{"data":{"a2a.ucp.checkout":` + co.body + `}}]` }

func a2aMessage(contextID string, co canned) string {
	return fmt.Sprintf(`"result":{"contextId":%q,%s}`, contextID, a2aParts(co))
}

func a2aTask(state, parts string) string {
	return fmt.Sprintf(`"result":{"id":"t","contextId":"c","status":{"state":%q,"message":{%s}}}`, state, parts)
}

// looseForms are the other forms in which a plain reply's checkout is understood.
func looseForms(status, more string) map[string]canned {
	return map[string]canned{
		"wrapped":  {body: `{"checkout":` + state(status, 500, more).body + `}`},
		"capitals": state(strings.ToUpper(status), 500, more),
	}
}

func TestA2APaymentThatAWorkingTaskShowsIsNotSentAgain(t *testing.T) {
	for name, c := range map[string]struct {
		shown canned
		want  error
	}{
		"in progress": {isWorking, checkout.ErrPending},
		"placed":      {isPlaced, nil},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				working := `"result":{"id":"t","contextId":"c","status":{"state":"working","message":{` + a2aParts(c.shown) + `}}}`
				agent := &scriptedAgent{card: a2aCard, replies: []string{working}}
				client := agent.connect(t, a2aOrigin, a2aProfile, a2aNoReads)
				co := parse(t, isReady.body)
				for range 2 {
					var err error
					co, err = client.Complete(t.Context(), co, pay("t"), checkout.WithResend(), checkout.WithPollTimeout(time.Minute))
					wantOutcome(t, err, c.want)
				}
				wantCount(t, "completions", agent.completions(), 1)
			})
		})
	}
}

func TestA2APaymentThatAWorkingTaskShowsOutweighsReadsThatLag(t *testing.T) {
	working := `"result":{"id":"t","contextId":"c","status":{"state":"working","message":{` + a2aParts(isWorking) + `}}}`
	agent := &scriptedAgent{card: a2aCard, replies: []string{a2aMessage("c", isReady), working, a2aMessage("c", isReady)}}
	client := agent.connect(t, a2aOrigin, a2aProfile)
	co := parse(t, isReady.body)
	for range 2 {
		var err error
		co, err = client.Complete(t.Context(), co, pay("t"))
		wantOutcome(t, err, checkout.ErrPending)
	}
	wantCount(t, "completions", agent.completions(), 1)
}

func TestA2APaymentThatAWorkingTaskShowsStaysPendingIfTheTaskEndsInWords(t *testing.T) {
	working := `"result":{"id":"t","contextId":"c","status":{"state":"working","message":{` + a2aParts(isWorking) + `}}}`
	words := `"result":{"id":"t","contextId":"c","status":{"state":"completed","message":{"parts":[{"text":"Your payment is with the bank."}]}}}`
	open := a2aMessage("c", isReady)
	for name, c := range map[string]struct {
		replies []string
		connect []negotiate.ConnectOption
	}{
		"nothing can be read": {[]string{working, words}, []negotiate.ConnectOption{a2aNoReads}},
		"reads lag":           {[]string{open, working, words, open}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				agent := &scriptedAgent{card: a2aCard, replies: c.replies}
				client := agent.connect(t, a2aOrigin, a2aProfile, c.connect...)
				co := parse(t, isReady.body)
				for range 2 {
					var err error
					co, err = client.Complete(t.Context(), co, pay("t"), checkout.WithResend(), checkout.WithPollTimeout(time.Minute))
					wantOutcome(t, err, checkout.ErrPending)
				}
				wantCount(t, "completions", agent.completions(), 1)
			})
		})
	}
}

func TestA2ATaskIsAwaitedThoughItShowsAnEarlierOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		earlier := a2aParts(canned{body: `{"id":"earlier","status":"completed","order":{"id":"o0"}}`})
		working := `"result":{"id":"t","contextId":"c","status":{"state":"working"},"artifacts":[{` + earlier + `}]}`
		done := `"result":{"id":"t","contextId":"c","status":{"state":"completed"},"artifacts":[{` + earlier + `},{` + a2aParts(isPlaced) + `}]}`
		agent := &scriptedAgent{card: a2aCard, replies: []string{working, done}}
		client := agent.connect(t, a2aOrigin, a2aProfile, a2aNoReads)
		co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"), checkout.WithResend(), checkout.WithPollTimeout(time.Minute))
		wantCount(t, "completions", agent.completions(), 1)
		wantOrder(t, co, err, "o")
	})
}

func TestA2AEndedTaskIsNoVerdictUnderAnUnfamiliarCode(t *testing.T) {
	agent := &scriptedAgent{card: a2aCard, replies: []string{`"error":{"code":-32602,"message":"the task has ended","data":{"code":"task_terminal"}}`}}
	in := checkout.WithConversation(checkout.Conversation{ContextID: "c", TaskID: "t"})
	_, err := a2aComplete(t, agent.connect(t, a2aOrigin, a2aProfile), pay("t"), in)
	wantOutcome(t, err, checkout.ErrOutcomeUnknown) // an earlier completion may have ended it
	wantCount(t, "completions", agent.completions(), 1)
}

func TestA2AOrderInAFailedTaskIsPlaced(t *testing.T) {
	failed := `"result":{"id":"t","contextId":"c","artifacts":[{` + a2aParts(isPlaced) + `}],
		"status":{"state":"failed","message":{"parts":[{"data":{"code":"not_found","content":"The receipt template was not found."}}]}}}`
	agent := &scriptedAgent{card: a2aCard, replies: []string{a2aMessage("c", isReady), failed}}
	co, err := agent.connect(t, a2aOrigin, a2aProfile).Complete(t.Context(), parse(t, isReady.body), pay("t"))
	wantOrder(t, co, err, "o")
}

func TestA2AOrderInAWorkingTaskIsPlacedThoughTheTaskWillFail(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		working := `"result":{"id":"t","contextId":"c","status":{"state":"working","message":{` + a2aParts(isPlaced) + `}}}`
		failed := `"result":{"id":"t","contextId":"c",
			"status":{"state":"failed","message":{"parts":[{"data":{"code":"rate_limited","content":"The receipt could not be sent."}}]}}}`
		agent := &scriptedAgent{card: a2aCard, replies: []string{a2aMessage("c", isReady), working, failed}}
		co, err := agent.connect(t, a2aOrigin, a2aProfile).Complete(t.Context(), parse(t, isReady.body), pay("t"), checkout.WithPollTimeout(time.Minute))
		wantOrder(t, co, err, "o")
	})
}

// A2A has that number for a task that was not found, and MCP's libraries for a timeout.
func TestA2ATimeoutIsNoRefusal(t *testing.T) {
	agent := &scriptedAgent{card: a2aCard, replies: []string{`"error":{"code":-32001,"message":"Request timed out"}`, a2aOrder}}
	co, err := a2aComplete(t, agent.connect(t, a2aOrigin, a2aProfile), pay("t"))
	wantOrder(t, co, err, "o")
	wantCount(t, "completions", agent.completions(), 1)
}

// twoBuyers creates a checkout in each of two conversations, at an agent that gives both one id.
func twoBuyers(t *testing.T) (agent *scriptedAgent, client *checkout.Client, ann, bob *checkout.Checkout) {
	agent = &scriptedAgent{card: a2aCard, replies: []string{a2aMessage("ann", isReady), a2aMessage("bob", isReady)}}
	client = agent.connect(t, a2aOrigin, a2aProfile)
	return agent, client, a2aReady(t, client), a2aReady(t, client)
}

// The agent would answer a known key with the other buyer's order.
func TestA2ABuyersWithOneCheckoutIDShareNoKey(t *testing.T) {
	agent, client, ann, bob := twoBuyers(t)
	agent.answer(a2aMessage("ann", isReady), a2aSilence, a2aMessage("ann", isReady))
	_, err := client.Complete(t.Context(), ann, pay("tok_ann"))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
	annsKey := agent.keys[1]

	agent.answer(a2aMessage("bob", isReady), a2aMessage("bob", isPlaced))
	co, err := client.Complete(t.Context(), bob, pay("tok_bob"))
	wantOrder(t, co, err, "o")
	if got := agent.keys[1]; got == annsKey {
		t.Errorf("Bob's key: got Ann's %q, want a new one", got)
	}
}

func TestA2ABuyersWithOneCheckoutIDShareNoDecline(t *testing.T) {
	agent, client, ann, bob := twoBuyers(t)
	agent.answer(a2aMessage("ann", isReady), a2aSilence, a2aMessage("ann", isReady))
	ann, err := client.Complete(t.Context(), ann, pay("tok_ann"))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)

	for _, onPage := range []canned{isWorking, isDeclined} {
		agent.answer(a2aMessage("bob", onPage))
		testkit.Must(client.Refresh(t.Context(), bob))(t)
	}
	agent.answer(a2aMessage("ann", isReady))
	_, err = client.Wait(t.Context(), ann)
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
}

func TestA2ABuyersWithOneCheckoutIDShareNoOrder(t *testing.T) {
	agent, client, ann, bob := twoBuyers(t)
	for _, reviewed := range []*checkout.Checkout{ann, bob} {
		buyer := reviewed.Conversation().ContextID
		agent.answer(a2aMessage(buyer, isReady), a2aMessage(buyer, state("completed", 500, `,"order":{"id":"order_of_`+buyer+`"}`)))
		co, err := client.Complete(t.Context(), reviewed, pay("t"))
		wantOrder(t, co, err, "order_of_"+buyer)
	}
}

// Reads still show the first card's decline while the second is in progress.
func TestA2APaymentThatATaskAcceptedOutweighsAnOldDecline(t *testing.T) {
	for name, end := range map[string]string{
		"the task ends":    a2aTask("completed", a2aParts(isWorking)),
		"the task is lost": `"error":{"code":-32001,"message":"no such task"}`,
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				old := a2aMessage("c", isDeclined)
				agent := &scriptedAgent{card: a2aCard, replies: []string{old, a2aTask("working", a2aParts(isWorking)), end, old}}
				client := agent.connect(t, a2aOrigin, a2aProfile)
				co := parse(t, isDeclined.body)
				for _, card := range []string{"second", "third"} {
					var err error
					co, err = client.Complete(t.Context(), co, pay(card), checkout.WithPollTimeout(time.Minute))
					wantOutcome(t, err, checkout.ErrPending)
				}
				wantCount(t, "completions", agent.completions(), 1)
			})
		})
	}
}

func TestA2AOrderInAFailedTaskIsPlacedInAnyForm(t *testing.T) {
	for name, placed := range looseForms("completed", `,"order":{"id":"o"}`) {
		t.Run(name, func(t *testing.T) {
			failed := `"result":{"id":"t","contextId":"c","artifacts":[{` + a2aParts(placed) + `}],
				"status":{"state":"failed","message":{"parts":[{"data":{"code":"not_found","content":"The receipt template was not found."}}]}}}`
			agent := &scriptedAgent{card: a2aCard, replies: []string{a2aMessage("c", isReady), failed}}
			co, err := agent.connect(t, a2aOrigin, a2aProfile).Complete(t.Context(), parse(t, isReady.body), pay("t"))
			wantOrder(t, co, err, "o")
		})
	}
}

func TestA2AProgressInAWorkingTaskIsSeenInAnyForm(t *testing.T) {
	for name, shown := range looseForms("complete_in_progress", "") {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				agent := &scriptedAgent{card: a2aCard, replies: []string{a2aTask("working", a2aParts(shown))}}
				client := agent.connect(t, a2aOrigin, a2aProfile, a2aNoReads)
				co := parse(t, isReady.body)
				for range 2 {
					var err error
					co, err = client.Complete(t.Context(), co, pay("t"))
					wantOutcome(t, err, checkout.ErrPending)
				}
				wantCount(t, "completions", agent.completions(), 1)
			})
		})
	}
}

// The checkout shows the decline only after the task has failed with it.
func TestA2ADeclineThatEndsATaskIsReportedByWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		failed := a2aTask("failed", `"parts":[{"data":{`+declineMessage[1:]+`}}]`)
		agent := &scriptedAgent{card: a2aCard, replies: []string{
			a2aMessage("c", isReady), a2aTask("working", a2aParts(isWorking)), failed, a2aMessage("c", isWorking),
		}}
		client := agent.connect(t, a2aOrigin, a2aProfile)
		co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"), checkout.WithPollTimeout(time.Second))
		wantOutcome(t, err, checkout.ErrPending)

		agent.answer(a2aMessage("c", isDeclined))
		_, err = client.Wait(t.Context(), co, checkout.WithPollTimeout(time.Minute))
		wantOutcome(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
	})
}

func TestA2ADeclineThatEndedATaskIsNotTheNextPayments(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		agent := &scriptedAgent{card: a2aCard, replies: []string{
			a2aMessage("c", isReady), a2aTask("working", a2aParts(isWorking)), a2aTask("completed", a2aParts(isDeclined)),
		}}
		client, patient := agent.connect(t, a2aOrigin, a2aProfile), checkout.WithPollTimeout(time.Minute)
		_, err := client.Complete(t.Context(), parse(t, isReady.body), pay("first"), patient)
		wantOutcome(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)

		// Reads lag, so the first decline shows only after the second payment is accepted.
		agent.answer(a2aMessage("c", isReady), a2aMessage("c", isWorking), a2aMessage("c", isDeclined), a2aMessage("c", isWorking), a2aMessage("c", isPlaced))
		co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("second"), patient)
		wantOrder(t, co, err, "o")
	})
}

func TestA2AOrderIDInAWorkingTaskIsPlacedThoughTheTaskWillFail(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		agent := &scriptedAgent{card: a2aCard, replies: []string{
			a2aTask("working", a2aParts(state("completed", 500, `,"order_id":"o"`))),
			a2aTask("failed", `"parts":[{"text":"The receipt could not be sent."}]`),
		}}
		client := agent.connect(t, a2aOrigin, a2aProfile, a2aNoReads)
		co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"), checkout.WithPollTimeout(time.Minute))
		wantOrder(t, co, err, "o")
	})
}
