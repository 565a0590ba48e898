package checkout_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func a2aBusiness(t *testing.T, v ucp.Version, style ucptest.A2AStyle) *ucptest.Business {
	t.Helper()
	business := ucptest.NewBusiness(ucptest.WithVersion(v), ucptest.WithTransports(ucp.TransportA2A), ucptest.WithA2AStyle(style))
	t.Cleanup(business.Close)
	return business
}

// a2aClient connects afresh, as another process would.
func a2aClient(t *testing.T, business *ucptest.Business, opts ...negotiate.ConnectOption) *checkout.Client {
	t.Helper()
	return checkout.NewClient(testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), business.URL, opts...))(t))
}

type a2aSent struct {
	MessageID, ContextID, TaskID string
	Parts                        []struct{ Data map[string]json.RawMessage }
}

// a2aLast returns the last message that the business got for an operation.
func a2aLast(t *testing.T, business *ucptest.Business, operation string) a2aSent {
	t.Helper()
	var body []byte
	for _, e := range business.Exchanges() {
		if e.Operation == operation {
			body = e.Body
		}
	}
	var request struct{ Params struct{ Message a2aSent } }
	if err := json.Unmarshal(body, &request); err != nil {
		t.Fatalf("%s: %v", operation, err)
	}
	return request.Params.Message
}

func a2aPay(token string) checkout.CompleteRequest {
	return checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, token))}
}

func a2aReady(t *testing.T, client *checkout.Client, opts ...ucp.CallOption) *checkout.Checkout {
	t.Helper()
	req := checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}, Buyer: &ucp.Buyer{Email: "buyer@example.com"}}
	return testkit.Must(client.Create(t.Context(), req, opts...))(t)
}

func TestA2AJourney(t *testing.T) {
	for _, v := range ucp.Versions() {
		for name, style := range map[string]ucptest.A2AStyle{"messages": {}, "tasks": {Tasks: true}, "working": {Working: true}} {
			t.Run(string(v)+"/"+name, func(t *testing.T) {
				t.Parallel()
				ctx, business := t.Context(), a2aBusiness(t, v, style)
				client := a2aClient(t, business)
				co := testkit.Must(client.Create(ctx, checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 2)}}))(t)
				begun := co.Conversation()
				if begun.ContextID == "" || (begun.TaskID == "") != (name == "messages") {
					t.Fatalf("after Create: %v", begun)
				}
				plan := checkout.Plan{Buyer: &ucp.Buyer{Email: "buyer@example.com"}, Address: new(testkit.Address()), DiscountCodes: []string{"10OFF"}}
				co = testkit.Must(client.Prepare(ctx, co, plan))(t).Checkout
				if sent := a2aLast(t, business, "update_checkout"); sent.ContextID != begun.ContextID || sent.TaskID != begun.TaskID {
					t.Errorf("the update left the conversation: %+v", sent)
				}
				for _, token := range []string{ucptest.TokenDecline, ucptest.TokenDecline402} {
					if _, err := client.Complete(ctx, co, a2aPay(token)); !errors.Is(err, checkout.ErrNotPlaced) || !errors.Is(err, ucp.ErrPaymentDeclined) {
						t.Fatalf("%s: %v", token, err)
					}
				}

				req := a2aPay(ucptest.TokenSuccess)
				req.Signals = &ucp.Signals{BuyerIP: "203.0.113.7"}
				const key = "0b9f2c1e-6d0a-4a57-9d53-3f6f1a2b7c10"
				done := testkit.Must(a2aClient(t, business).Complete(ctx, stored(t, co), req, ucp.WithIdempotencyKey(key)))(t)
				charges := business.Charges()
				if len(charges) != 1 || charges[0].Total.String() != "28.32 USD" || charges[0].OrderID != done.Order.ID {
					t.Fatalf("charges %v", charges)
				}
				sent := a2aLast(t, business, "complete_checkout")
				if sent.MessageID != key || sent.ContextID != begun.ContextID || sent.TaskID != begun.TaskID {
					t.Errorf("the completion of a stored checkout: %+v", sent)
				}
				payment, signals := "a2a.ucp.checkout.payment", "a2a.ucp.checkout.signals"
				if v == ucp.Version20260111 {
					payment += "_data"
				}
				if v < ucp.Version20260408 {
					signals = "a2a.ucp.checkout.risk_signals"
				}
				data := sent.Parts[1].Data
				if len(data) != 2 || data[signals] == nil || data[payment] == nil || strings.Count(fmt.Sprintf("%s", sent.Parts), ucptest.TokenSuccess) != 1 {
					t.Errorf("parts %s", sent.Parts)
				}
				if got := done.Conversation(); got.TaskID != "" || got.ContextID != begun.ContextID {
					t.Errorf("after the order: %v", got)
				}

				// The first client still remembers the task, which has ended.
				if got := testkit.Must(client.Get(ctx, co.ID))(t); got.Status != checkout.StatusCompleted || got.Conversation().ContextID != begun.ContextID {
					t.Errorf("Get after the order: %v", got)
				}
				if got := testkit.Must(client.Cancel(ctx, a2aReady(t, client).ID))(t); got.Status != checkout.StatusCanceled {
					t.Errorf("Cancel: %v", got)
				}
				if _, err := client.Get(ctx, "nothing"); !errors.Is(err, ucp.ErrNotFound) {
					t.Errorf("an unknown id: %v", err)
				}
			})
		}
	}
}

func TestA2ABuyersShareNoConversation(t *testing.T) {
	business := a2aBusiness(t, ucp.Version20260825, ucptest.A2AStyle{Tasks: true})
	client := a2aClient(t, business)
	first := a2aReady(t, client, ucp.WithBearerToken("first"))
	a2aReady(t, client)
	if sent := a2aLast(t, business, "create_checkout"); sent.ContextID != "" || sent.TaskID != "" {
		t.Errorf("a new checkout joined a conversation: %+v", sent)
	}
	for token, want := range map[string]string{"first": first.Conversation().ContextID, "second": ""} {
		testkit.Must(client.Get(t.Context(), first.ID, ucp.WithBearerToken(token)))(t)
		if got := a2aLast(t, business, "get_checkout").ContextID; got != want {
			t.Errorf("the %s buyer sent context %q, want %q", token, got, want)
		}
	}
}

func TestA2AProseDeclineIsNoOrder(t *testing.T) {
	business := a2aBusiness(t, ucp.Version20260123, ucptest.A2AStyle{ProseErrors: true})
	client := a2aClient(t, business)
	co, err := client.Complete(t.Context(), a2aReady(t, client), a2aPay(ucptest.TokenDecline402), checkout.WithPollTimeout(time.Millisecond))
	if !errors.Is(err, checkout.ErrOutcomeUnknown) || !strings.Contains(err.Error(), "Token [redacted] was declined") || co.Order != nil {
		t.Fatalf("%v, %v", co, err)
	}
}

func TestA2ALostReplies(t *testing.T) {
	business := a2aBusiness(t, ucp.Version20260825, ucptest.A2AStyle{Tasks: true})
	client := a2aClient(t, business)
	business.Inject(ucptest.Fault{Operation: "create_checkout", Applied: true, Drop: true})
	co := a2aReady(t, client)
	business.Inject(ucptest.Fault{Operation: "complete_checkout", Applied: true, Drop: true})
	testkit.Must(client.Complete(t.Context(), co, a2aPay(ucptest.TokenSuccess)))(t)
	bodies := map[string][]string{}
	for _, e := range business.Exchanges() {
		bodies[e.Operation] = append(bodies[e.Operation], string(e.Body))
	}
	if creates := bodies["create_checkout"]; len(creates) != 2 || creates[0] != creates[1] {
		t.Errorf("creates: %q", creates)
	}
	if n := len(bodies["complete_checkout"]); n != 1 || len(business.Charges()) != 1 {
		t.Errorf("%d completions, charges %v", n, business.Charges())
	}
}

func TestSay(t *testing.T) {
	ctx := t.Context()
	client := a2aClient(t, a2aBusiness(t, ucp.Version20260408, ucptest.A2AStyle{Tasks: true}))
	hello := testkit.Must(client.Say(ctx, checkout.Conversation{}, "Hello"))(t)
	if hello.Checkout != nil || !strings.Contains(hello.Text, "which product") || hello.TaskState != "input-required" {
		t.Fatalf("%v: %q", hello, hello.Text)
	}
	one := testkit.Must(client.Say(ctx, hello.Conversation, "A mug, please"))(t)
	two := testkit.Must(client.Say(ctx, stored(t, one.Checkout).Conversation(), "And a teapot"))(t)
	if two.Conversation != hello.Conversation || two.Checkout.ID != one.Checkout.ID || len(two.Checkout.LineItems) != 2 || two.Checkout.AgentText() != two.Text {
		t.Fatalf("%v, %v", two, two.Checkout)
	}
	if got := testkit.Must(client.Get(ctx, two.Checkout.ID))(t).Conversation(); got != hello.Conversation {
		t.Errorf("Get left the conversation: %v", got)
	}
	if text := fmt.Sprintf("%+v %#v", two, two.Conversation); strings.Contains(text, two.Conversation.ContextID) {
		t.Errorf("printed: %s", text)
	}
	if _, err := client.Say(ctx, hello.Conversation, " "); !errors.Is(err, ucp.ErrInvalidRequest) {
		t.Errorf("no words: %v", err)
	}
	shop, _ := testkit.Shop(t, negotiate.Config{}, ucptest.WithTransports(ucp.TransportMCP))
	if _, err := checkout.NewClient(shop).Say(ctx, checkout.Conversation{}, "Hello"); !errors.Is(err, ucp.ErrUnsupported) {
		t.Errorf("over MCP: %v", err)
	}
}
