package payment_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// connectToAgent connects to an A2A agent in memory. answer gives the result of each request, or "" for a 504.
func connectToAgent(t *testing.T, answer func(sent string) string) *negotiate.Business {
	return connectInMemory(t, ucp.TransportA2A, testkit.RoundTripFunc(func(r *http.Request) (*http.Response, error) {
		resp := &http.Response{StatusCode: http.StatusNotFound, Header: http.Header{"Content-Type": {"application/json"}}, Body: http.NoBody, ContentLength: -1}
		if r.Method != http.MethodPost { // with no agent card, the endpoint is the agent
			return resp, nil
		}
		sent := testkit.Must(io.ReadAll(r.Body))(t)
		result := answer(string(sent))
		if result == "" {
			resp.StatusCode = http.StatusGatewayTimeout
			return resp, nil
		}
		var call struct{ ID string }
		testkit.Must(0, json.Unmarshal(sent, &call))(t)
		reply := fmt.Sprintf(`{"jsonrpc":"2.0","id":%q,"result":%s}`, call.ID, result)
		resp.StatusCode, resp.Body = http.StatusOK, io.NopCloser(strings.NewReader(reply))
		return resp, nil
	}))
}

func a2aMessage(contextID, co string) string {
	return fmt.Sprintf(`{"contextId":%q,"parts":[{"data":{"a2a.ucp.checkout":%s}}]}`, contextID, co)
}

func a2aTask(state, co string) string {
	return fmt.Sprintf(`{"id":"t","contextId":"c","status":{"state":%q,"message":%s}}`, state, a2aMessage("c", co))
}

func TestA2ABuyersWithOneCheckoutIDShareNoCredential(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var buyer string // who also names the conversation
		var paidWith []string
		cards := regexp.MustCompile(`card_of_\w+`)
		shop := connectToAgent(t, func(sent string) string {
			if card := cards.FindString(sent); card != "" {
				paidWith = append(paidWith, card)
				return ""
			}
			return a2aMessage(buyer, pageCheckout("ready_for_complete", 500))
		})
		handler := handlerFunc{ucptest.HandlerName, func(context.Context, payment.Offer) (*payment.Acquired, error) {
			return &payment.Acquired{Instrument: ucp.TokenInstrument("", "card_of_"+buyer)}, nil
		}}
		wallet := testkit.Must(payment.NewWallet(payment.Config{Handlers: []payment.Handler{handler}}))(t)

		for _, buyer = range []string{"ann", "bob"} {
			co := testkit.Must(checkout.NewClient(shop).Create(t.Context(), checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}}))(t)
			_, err := wallet.Pay(t.Context(), shop, co, payment.With())
			wantError(t, err, checkout.ErrOutcomeUnknown)
		}
		if want := []string{"card_of_ann", "card_of_bob"}; !slices.Equal(paidWith, want) {
			t.Errorf("cards sent: got %q, want %q", paidWith, want)
		}
	})
}

// Once the buyer has verified, the agent shows the checkout as ready while the payment resumes.
func TestA2APaymentThatATaskAcceptedIsAwaitedAfterItsPage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ready, asks := pageCheckout("ready_for_complete", 500), pageCheckout("requires_escalation", 500, needsBank)
		read, sends, shown := ready, 0, 0
		shop := connectToAgent(t, func(sent string) string {
			switch {
			case strings.Contains(sent, "tasks/get"):
				return a2aTask("input-required", asks)
			case strings.Contains(sent, "complete_checkout"):
				read, sends = asks, sends+1
				return a2aTask("working", pageCheckout("complete_in_progress", 500))
			}
			return a2aMessage("c", read)
		})
		wallet := testkit.Must(payment.NewWallet(payment.Config{Present: func(context.Context, *payment.Challenge) error {
			read, shown = ready, shown+1
			return nil
		}}))(t)
		co := testkit.Must(checkout.NewClient(shop).Get(t.Context(), "chk_1"))(t)
		_, err := wallet.Pay(t.Context(), shop, co, payment.With(payment.Token(ucptest.HandlerName, pageToken)))
		wantError(t, err, checkout.ErrOutcomeUnknown) // no read shows whether it did resume
		if sends != 1 || shown != 1 {
			t.Errorf("got %d completions and %d challenges, want 1 and 1", sends, shown)
		}
	})
}

// The second card's task outlasts the wait, and reads still show the first card's decline.
func TestA2APaymentThatATaskAcceptedOutweighsAnOldDecline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		read, sends := pageCheckout("ready_for_complete", 500), 0
		shop := connectToAgent(t, func(sent string) string {
			completes := strings.Contains(sent, "complete_checkout")
			if completes {
				read, sends = pageCheckout("ready_for_complete", 500, oldDecline), sends+1
			}
			if completes && sends > 1 || strings.Contains(sent, "tasks/get") {
				return a2aTask("working", pageCheckout("complete_in_progress", 500))
			}
			return a2aMessage("c", read)
		})
		wallet := testkit.Must(payment.NewWallet(payment.Config{}))(t)
		co := testkit.Must(checkout.NewClient(shop).Get(t.Context(), "chk_1"))(t)
		for i, want := range []error{checkout.ErrNotPlaced, checkout.ErrPending, checkout.ErrPending} {
			var err error
			co, err = wallet.Pay(t.Context(), shop, co, payment.With(payment.Token(ucptest.HandlerName, fmt.Sprint("tok_", i))))
			wantError(t, err, want)
		}
		if sends != 2 {
			t.Errorf("got %d completions, want 2", sends)
		}
	})
}
