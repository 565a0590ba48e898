package checkout_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

// wantOutcome checks an error's one outcome, which is nil for an order, and what else it matches.
func wantOutcome(t *testing.T, err, outcome error, also ...error) {
	t.Helper()
	if !errors.Is(outcomeOf(t, err), outcome) {
		t.Errorf("got %v, want the outcome %v", err, outcome)
	}
	for _, kind := range also {
		if !errors.Is(err, kind) {
			t.Errorf("got %v, want it to match %q", err, kind)
		}
	}
}

func wantOrder(t *testing.T, co *checkout.Checkout, err error, want string) {
	t.Helper()
	if err != nil {
		t.Fatalf("got %v, want the order %q", err, want)
	}
	if co.Order.ID != want {
		t.Errorf("got the order %q, want %q", co.Order.ID, want)
	}
}

func wantCount(t *testing.T, what string, got, want int) {
	t.Helper()
	if got != want {
		t.Errorf("got %d %s, want %d", got, what, want)
	}
}

const declineMessage = `,"messages":[{"type":"error","code":"payment_failed","severity":"recoverable","content":"Declined."}]`

var (
	isReady    = state("ready_for_complete", 500, "")
	isWorking  = state("complete_in_progress", 500, "")
	isDeclined = state("ready_for_complete", 500, declineMessage)
	isPlaced   = state("completed", 500, `,"order":{"id":"o"}`)
)

func TestWhatCountsAsEvidence(t *testing.T) {
	throttled := canned{status: 429, body: `{}`}
	for name, c := range map[string]struct {
		replies []canned // to the first read, the completion, and the reads that follow
		want    error
	}{
		"in progress, then open with no error":     {[]canned{isReady, isWorking, isReady}, checkout.ErrPending},
		"in progress, then declined":               {[]canned{isReady, isWorking, isDeclined}, checkout.ErrNotPlaced},
		"in progress, then an earlier decline":     {[]canned{isDeclined, isWorking, isDeclined}, checkout.ErrPending},
		"an earlier decline goes, and comes again": {[]canned{isDeclined, isWorking, isWorking, isDeclined}, checkout.ErrNotPlaced},
		"answered as open, with no error":          {[]canned{isReady, isReady}, checkout.ErrOutcomeUnknown},
		"answered as open, under 402":              {[]canned{isReady, {status: 402, body: `{"ucp":{},"line_items":[],` + isReady.body[1:]}}, checkout.ErrNotPlaced},
		"429, and the next read fails":             {[]canned{isReady, throttled}, checkout.ErrOutcomeUnknown},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			client, sends := scripted(t, ucp.TransportREST, c.replies...)
			patience := 300 * time.Millisecond
			if errors.Is(c.want, checkout.ErrNotPlaced) {
				patience = time.Minute
			}
			_, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"), checkout.WithPollTimeout(patience))
			wantOutcome(t, err, c.want)
			wantCount(t, "sends", sends(), 1)
		})
	}
}

func TestSeenInProgressIsRemembered(t *testing.T) {
	client, sends := scripted(t, ucp.TransportREST, isReady, isWorking, isReady)
	reviewed := parse(t, isReady.body)
	pending, _ := client.Complete(t.Context(), reviewed, pay("t"))

	_, err := client.Complete(t.Context(), reviewed, pay("t"))
	wantOutcome(t, err, checkout.ErrPending)
	wantCount(t, "sends by the platform that saw it", sends(), 1)

	open := stored(t, testkit.Must(client.Refresh(t.Context(), pending))(t))
	if got := checkout.Triage(open).Next; got != checkout.NextWait {
		t.Errorf("the next step is %q, want wait", got)
	}
	restarted, sends := scripted(t, ucp.TransportREST, isReady, isDeclined)
	_, err = restarted.Complete(t.Context(), open, pay("t"))
	wantOutcome(t, err, checkout.ErrPending)
	wantCount(t, "sends after a restart", sends(), 0)

	_, err = restarted.Wait(t.Context(), stored(t, testkit.Must(restarted.Refresh(t.Context(), open))(t)))
	wantOutcome(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
}

func TestStaleDeclineIsNoVerdict(t *testing.T) {
	client, _ := scripted(t, ucp.TransportREST, isDeclined, canned{status: 503})
	declined := testkit.Must(client.Refresh(t.Context(), parse(t, isWorking.body)))(t)
	_, err := client.Wait(t.Context(), declined)
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
}

func TestRefusedArguments(t *testing.T) {
	for words, want := range map[string]error{
		"Invalid arguments: object at /checkout is missing required properties: payment":         checkout.ErrNotPlaced,
		"MCP error -32602: Input validation error: Invalid arguments for tool complete_checkout": checkout.ErrNotPlaced,
		`validating "arguments": validating root: required: missing properties`:                  checkout.ErrNotPlaced,
		"MCP error -32602: Output validation error: Invalid structured content":                  checkout.ErrOutcomeUnknown,
		"The gateway said: Invalid arguments: amount":                                            checkout.ErrOutcomeUnknown,
	} {
		client, _ := scripted(t, ucp.TransportMCP, rpc(fmt.Sprintf(`"result":{"isError":true,"content":[{"type":"text","text":%q}]}`, words)))
		_, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"), checkout.WithoutRecheck())
		wantOutcome(t, err, want)
		if got, want := errors.Is(err, ucp.ErrInvalidRequest), errors.Is(want, checkout.ErrNotPlaced); got != want {
			t.Errorf("%q: matches ErrInvalidRequest is %t, want %t", words, got, want)
		}
	}
}

func TestInvalidParamsAfterTheToolRan(t *testing.T) {
	for words, want := range map[string]error{
		"Invalid arguments for tool complete_checkout":                                       checkout.ErrNotPlaced,
		"Invalid structured content for tool complete_checkout":                              checkout.ErrOutcomeUnknown,
		"Tool complete_checkout has an output schema but no structured content was provided": checkout.ErrOutcomeUnknown,
	} {
		client, _ := scripted(t, ucp.TransportMCP, rpc(fmt.Sprintf(`"error":{"code":-32602,"message":%q}`, words)))
		_, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"), checkout.WithoutRecheck())
		wantOutcome(t, err, want)
	}
}

func TestMCPTimeoutIsNoRefusal(t *testing.T) {
	timeout := rpc(`"error":{"code":-32001,"message":"MCP error -32001: Request timed out","data":{"timeout":60000}}`)
	client, sends := scripted(t, ucp.TransportMCP, rpc(`"result":`+isReady.body), timeout, rpc(`"result":`+isPlaced.body))
	co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
	wantOrder(t, co, err, "o")
	wantCount(t, "sends", sends(), 1)
}

// A business may be unable to find a checkout because it has just become an order.
func TestNotFoundUnderTheNumberOfAnMCPTimeoutIsNoRefusal(t *testing.T) {
	notFound := rpc(`"error":{"code":-32001,"message":"Not found","data":{"code":"checkout_not_found"}}`)
	client, sends := scripted(t, ucp.TransportMCP, rpc(`"result":`+isReady.body), notFound, rpc(`"result":`+isPlaced.body))
	co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
	wantOrder(t, co, err, "o")
	wantCount(t, "sends", sends(), 1)
}

func TestInternalErrorUnderA429IsNotSentAgain(t *testing.T) {
	open, failure := rpc(`"result":`+isReady.body), rpc(`"error":{"code":-32603,"message":"oops"}`)
	failure.status = http.StatusTooManyRequests
	client, sends := scripted(t, ucp.TransportMCP, open, failure, open)
	_, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
	wantCount(t, "sends", sends(), 1)
}
