package purchase_test

import (
	"net/http"
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

var withSessions = []ucptest.Option{ucptest.WithTransports(ucp.TransportMCP), ucptest.WithMCPStyle(ucptest.MCPStyle{Handshake: true})}

// endingSessions returns a replica whose sessions end as soon as they begin. As MCP
// requires, a tool call then gets a 404, here with that body.
func (r *rig) endingSessions(body string) *purchase.Ledger {
	begun := false
	return r.replica(r.aroundRPCs(func(call rpc, send func() *http.Response) *http.Response {
		if begun = begun || call.Method == "initialize"; begun && call.Method == "tools/call" {
			return jsonReply(http.StatusNotFound, body)
		}
		return send()
	}))
}

func TestEndedSessionLosesNoPurchase(t *testing.T) {
	r := newRig(t, withSessions...)
	r.handOff("a")
	_, _ = r.endingSessions(`{"jsonrpc":"2.0","id":null,"error":{"code":-32001,"message":"Session not found"}}`).Check(t.Context(), "a")
	r.want("a", purchase.StateHandedOff, guide)
}

// A bare 404 does not mean that the transport has no reads.
func TestHandOffGivesNoLinkIfItsReadGetsABare404(t *testing.T) {
	r := newRig(t, withSessions...)
	r.resize(r.open("a"), 5) // which is above the budget
	p, _ := r.endingSessions("").HandOff(t.Context(), "a")
	wantNoLink(t, p)
	r.want("a", purchase.StateOpen, 0)
}

func TestTotalIsLearnedAfterItsReadsGotABare404(t *testing.T) {
	r := newRig(t, withSessions...)
	co := r.resize(r.handOff("a"), 3)
	event := r.eventWithoutTotal()
	event.Order.ID, event.Order.CheckoutID = testkit.Must(r.business.PayOnPage(co.ID))(t), co.ID
	testkit.Must(0, r.OnEvent(t.Context(), event))(t)
	_, _ = r.endingSessions("").Check(t.Context(), "a")
	r.sweep()
	r.want("a", purchase.StatePlaced, 3*guide)
}
