package checkout_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestOfficialA2AAgent(t *testing.T) {
	for style, waiting := range map[string]string{"messages": "", "tasks": "input-required", "working": "input-required"} {
		t.Run(style, func(t *testing.T) {
			ctx, card := t.Context(), fixtures.A2AAgent(t, style)
			client := checkout.NewClient(pinned(t, ucp.TransportA2A, card))
			hello := testkit.Must(client.Say(ctx, checkout.Conversation{}, "Hello"))(t)
			if want := "You said: Hello"; hello.Text != want {
				t.Errorf("got words %q, want %q", hello.Text, want)
			}
			if hello.TaskState != waiting {
				t.Errorf("got state %q, want %q", hello.TaskState, waiting)
			}

			co := create(t, client, "mug")
			done := testkit.Must(client.Complete(ctx, co, pay("t")))(t)
			if want := "order-1"; done.Order.ID != want {
				t.Errorf("got order %q, want %q", done.Order.ID, want)
			}

			// Another process knows only the task, which has ended.
			later := checkout.NewClient(pinned(t, ucp.TransportA2A, card))
			read := testkit.Must(later.Get(ctx, co.ID, checkout.WithConversation(co.Conversation())))(t)
			if read.Status != checkout.StatusCompleted {
				t.Errorf("got status %q, want %q", read.Status, checkout.StatusCompleted)
			}
			if _, err := client.Get(ctx, "other"); !errors.Is(err, ucp.ErrNotFound) {
				t.Errorf("got %v, want %v", err, ucp.ErrNotFound)
			}
		})
	}
}

func cardWith(members string) string {
	return strings.Replace(a2aCard, `"url":"https://shop.example/a2a"`, members, 1)
}

func jsonRPCInterface(path, version string) string {
	return `{"url":"https://shop.example/` + path + `","protocolBinding":"JSONRPC","protocolVersion":"` + version + `"}`
}

func TestA2AVersionFollowsTheCard(t *testing.T) {
	const url = `"url":"https://shop.example/a2a",`
	list := func(interfaces ...string) string {
		return `"supportedInterfaces":[` + strings.Join(interfaces, ",") + `]`
	}
	for members, want := range map[string]string{
		list(jsonRPCInterface("a2a", "1.0")):                                       "SendMessage",
		list(jsonRPCInterface("a2a", "2.0"), jsonRPCInterface("a2a", "1.1")):       "SendMessage",
		list(jsonRPCInterface("a2a", "1.0"), jsonRPCInterface("a2a", "0.3")):       "message/send",
		url + list(jsonRPCInterface("a2a", "1.0")):                                 "SendMessage",
		url + list(jsonRPCInterface("v1", "1.0")):                                  "message/send",
		url + list(jsonRPCInterface("a2a", "1.0"), jsonRPCInterface("a2a", "0.3")): "message/send",
	} {
		agent := &scriptedAgent{card: cardWith(members), replies: []string{a2aOrder}}
		a2aReady(t, agent.connect(t, a2aOrigin, a2aProfile))
		if got := agent.bodies[0]; !strings.Contains(got, `"method":"`+want+`"`) {
			t.Errorf("%s: got %s, want method %s", members, got, want)
		}
	}

	agent := &scriptedAgent{card: cardWith(list(jsonRPCInterface("a2a", "2.0"))), replies: []string{a2aOrder}}
	if _, err := agent.connect(t, a2aOrigin, a2aProfile).Get(t.Context(), "1"); !errors.Is(err, ucp.ErrInvalidProfile) {
		t.Errorf("only A2A 2.0: got %v, want %v", err, ucp.ErrInvalidProfile)
	}
}

func TestA2A10Replies(t *testing.T) {
	card := cardWith(`"supportedInterfaces":[` + jsonRPCInterface("a2a", "1.0") + `]`)
	task := func(state string) string {
		return `"result":{"task":{"id":"t","status":{"state":"` + state + `"},"artifacts":[{"parts":[{"data":{"a2a.ucp.checkout":` + a2aOpen + `}}]}]}}`
	}
	for reply, want := range map[string]error{
		task("TASK_STATE_COMPLETED"): nil,
		task("TASK_STATE_REJECTED"):  ucp.ErrUnsupported,
		// Data passes through protobuf's Struct, whose numbers are all floats.
		strings.ReplaceAll(task("TASK_STATE_COMPLETED"), `"amount":1`, `"amount":1.0`):     nil,
		`"result":{"task":{"id":"t","status":{"state":"TASK_STATE_AUTH_REQUIRED"}}}`:       ucp.ErrUnauthorized,
		`"error":{"code":-32009,"message":"no","data":[{"reason":"VERSION_UNSUPPORTED"}]}`: ucp.ErrUnsupported,
		`"error":{"code":-32008,"message":"no"}`:                                           ucp.ErrUnsupported,
		`"result":{"message":null}`:                                                        ucp.ErrInvalidResponse,
	} {
		agent := &scriptedAgent{card: card, replies: []string{reply}}
		if _, err := agent.connect(t, a2aOrigin, a2aProfile).Get(t.Context(), "1"); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", reply, err, want)
		}
	}
}
