package purchase_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func newAgentRig(t *testing.T, style ucptest.A2AStyle, opts ...ucptest.Option) *rig {
	return newRig(t, append(opts, ucptest.WithTransports(ucp.TransportA2A), ucptest.WithA2AStyle(style))...)
}

// withoutReads is the setting for an agent that cannot read checkouts. It goes after any other that sets Connect.
func withoutReads(cfg *purchase.Config) {
	connect, noReads := cfg.Connect, negotiate.WithA2A(negotiate.A2A{Actions: map[string]string{"get_checkout": ""}})
	cfg.Connect = func(ctx context.Context, origin string, opts ...negotiate.ConnectOption) (*negotiate.Business, error) {
		return connect(ctx, origin, append(opts, noReads)...)
	}
}

// showTask sets the state of the task in an agent's reply, and returns its id.
func (r *rig) showTask(resp *http.Response, state string) (id string) {
	r.editReply(resp, func(reply map[string]any) {
		task := reply["result"].(map[string]any)
		task["status"].(map[string]any)["state"], id = state, task["id"].(string)
	})
	return id
}

// failingDeclinedTasks returns a setting under which a decline ends its task. As A2A
// requires, the agent refuses later messages for that task.
func (r *rig) failingDeclinedTasks() func(*purchase.Config) {
	failed := map[string]bool{}
	return r.aroundRPCs(func(call rpc, send func() *http.Response) *http.Response {
		if failed[call.Params.Message.TaskID] {
			return jsonReply(http.StatusOK, fmt.Sprintf(`{"jsonrpc":"2.0","id":%s,"error":{"code":-32602,"message":"the task has ended"}}`, call.ID))
		}
		if task := call.Params.Message; strings.Contains(call.body, ucptest.TokenDecline402) { // with an error, and no checkout
			failed[task.TaskID] = true
			return jsonReply(http.StatusOK, fmt.Sprintf(`{"jsonrpc":"2.0","id":%s,"result":{"kind":"task","id":%q,"contextId":%q,
				"status":{"state":"failed","message":{"kind":"message","role":"agent","messageId":"m","parts":[{"kind":"data","data":
				{"ucp":{"version":"2026-08-25","status":"error"},"messages":[{"type":"error","code":"payment_failed","severity":"recoverable","content":"Declined."}]}}]}}}}`,
				call.ID, task.TaskID, task.ContextID))
		}
		resp := send()
		if strings.Contains(call.body, ucptest.TokenDecline) {
			failed[r.showTask(resp, "failed")] = true
		}
		return resp
	})
}

// No read comes before the second payment, to find that the task has ended.
func TestAnotherCardPaysAfterADeclineEndedTheAgentsTask(t *testing.T) {
	for name, c := range map[string]struct {
		setting func(*purchase.Config)
		opts    []ucp.CallOption
	}{
		"where checkouts cannot be read": {withoutReads, []ucp.CallOption{patient}},
		"without a recheck":              {func(*purchase.Config) {}, []ucp.CallOption{patient, checkout.WithoutRecheck()}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newAgentRig(t, ucptest.A2AStyle{Tasks: true})
			r.open("a")
			ledger := r.replica(r.failingDeclinedTasks(), c.setting)
			_, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenDecline), c.opts...)
			wantError(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
			testkit.Must(ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), c.opts...))(t)
			r.want("a", purchase.StatePlaced, guide)
		})
	}
}

func TestNewIDRevivesNoCanceledCheckoutWhereCheckoutsCannotBeRead(t *testing.T) {
	r := newAgentRig(t, ucptest.A2AStyle{})
	r.Ledger = r.replica(withoutReads)
	co := r.open("a")
	testkit.Must(r.Cancel(t.Context(), "a"))(t)
	testkit.Must(r.Open(t.Context(), r.request("b", co)))(t) // with the copy from before
	if p, _ := r.HandOff(t.Context(), "b"); p.URL != "" {
		t.Errorf("got the link %q, want none", p.URL)
	}
	r.want("b", purchase.StateClosed, 0)
}

func TestAnotherCardPaysAfterARefusalEndedTheAgentsTask(t *testing.T) {
	r := newAgentRig(t, ucptest.A2AStyle{Tasks: true})
	r.open("a")
	ledger := r.replica(r.failingDeclinedTasks(), withoutReads)
	_, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenDecline402), patient)
	wantError(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
	testkit.Must(ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess), quick))(t)
	r.want("a", purchase.StatePlaced, guide)
}

func TestNewIDPaysAfterADeclineEndedTheAgentsTask(t *testing.T) {
	r := newAgentRig(t, ucptest.A2AStyle{Tasks: true})
	co := r.open("a")
	ledger := r.replica(r.failingDeclinedTasks(), withoutReads)
	_, err := ledger.Complete(t.Context(), "a", pay(ucptest.TokenDecline), patient)
	wantError(t, err, checkout.ErrNotPlaced)
	testkit.Must(ledger.Open(t.Context(), r.request("b", co)))(t) // with the copy from before
	testkit.Must(ledger.Complete(t.Context(), "b", pay(ucptest.TokenSuccess), quick))(t)
	r.want("b", purchase.StatePlaced, guide)
}

// Each id is opened with the first copy, which names the task that the first decline ends.
func TestThirdIDPaysAfterDeclinesEndedTheAgentsTasks(t *testing.T) {
	r := newAgentRig(t, ucptest.A2AStyle{Tasks: true})
	co := r.checkout(1)
	ledger := r.replica(r.failingDeclinedTasks(), withoutReads)
	for _, id := range []string{"a", "b"} {
		testkit.Must(ledger.Open(t.Context(), r.request(id, co)))(t)
		_, err := ledger.Complete(t.Context(), id, pay(ucptest.TokenDecline), patient)
		wantError(t, err, ucp.ErrPaymentDeclined)
	}
	testkit.Must(ledger.Open(t.Context(), r.request("c", co)))(t)
	testkit.Must(ledger.Complete(t.Context(), "c", pay(ucptest.TokenSuccess), quick))(t)
	r.want("c", purchase.StatePlaced, guide)
}

// A missing endpoint does not mean that the agent has no reads.
func TestHandOffGivesNoLinkIfTheAgentsEndpointIsMissing(t *testing.T) {
	r := newAgentRig(t, ucptest.A2AStyle{})
	r.resize(r.open("a"), 5) // which is above the budget
	p, _ := r.replica(r.aroundRPCs(func(rpc, func() *http.Response) *http.Response {
		return jsonReply(http.StatusNotFound, "404 page not found")
	})).HandOff(t.Context(), "a")
	wantNoLink(t, p)
	r.want("a", purchase.StateOpen, 0)
}
