package leaktest

import (
	"context"
	"encoding/base64"
	"errors"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// The test business quotes the token when it declines with a 402.
func TestTheEventsOfADeclineHoldNoToken(t *testing.T) {
	var events []negotiate.OperationEvent
	shop, _ := testkit.Shop(t, negotiate.Config{
		OnOperation: func(_ context.Context, e negotiate.OperationEvent) { events = append(events, e) },
	})
	client := checkout.NewClient(shop)
	co := testkit.Must(client.Create(t.Context(), checkout.Request{
		LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}, Buyer: &ucp.Buyer{Email: "jane@example.com"},
	}))(t)
	_, err := client.Complete(t.Context(), co, checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenDecline402))})
	declined, ok := errors.AsType[*ucp.Error](err)
	if !ok || !strings.Contains(string(declined.Body), ucptest.TokenDecline402) {
		t.Fatalf("got %v, want an error whose Body quotes the token", err)
	}
	body := base64.StdEncoding.EncodeToString(declined.Body)
	for way, text := range outputs(events) {
		for _, private := range []string{ucptest.TokenDecline402, body, co.ID, co.Buyer.Email} {
			if strings.Contains(text, private) {
				t.Errorf("under %s: got %s, want no %q", way, text, private)
			}
		}
	}
}
