package commands

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	purchaseTool = "request_purchase"
	approvalForm = `{"type":"object","properties":{"pay":{"type":"boolean","title":"Pay and place the order"}},"required":["pay"]}`
)

var errAsking = errors.New("the user has yet to answer")

// An approver puts a model's request to buy to the user, by MCP elicitation.
// That takes two calls of the tool: the first ends in the question, and the
// client repeats it with the answer, beside the arguments that the model writes.
type approver struct {
	wallet
	shops *servedShops
	opts  []ucp.CallOption
	tools *agent.Toolset

	mu sync.Mutex
	// open is the question that awaits an answer. It is good for one call.
	open question
	call purchaseCall
}

type question struct{ id, text string }

// A purchaseCall is what handle and approve tell each other.
type purchaseCall struct {
	answered question
	yes      bool
	canAsk   bool
	record   *saved.Record
	shop     *negotiate.Business
	attempt  *saved.Attempt // nil unless it went on to pay
}

func (ap *approver) handle(ctx context.Context, req *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
	ap.mu.Lock()
	defer ap.mu.Unlock()
	ap.call = purchaseCall{canAsk: canAsk(req)}
	if answer, ok := req.Params.InputResponses["approval"].(*mcp.ElicitResult); ok && req.Params.RequestState == ap.open.id {
		ap.call.answered, ap.call.yes = ap.open, answer.Action == "accept" && answer.Content["pay"] == true
	}
	ap.open = question{}

	result := ap.tools.Call(ctx, purchaseTool, req.Params.Arguments)
	text, failed := result.Text, result.Err != nil
	switch r := ap.call.record; {
	case ap.call.attempt != nil:
		if !ap.settle(r, result) {
			text, failed = "Error: the buyer has sent this payment again from a terminal, and it is not known yet whether the order was placed; call get_checkout.", true
		}
	case errors.Is(result.Err, errAsking):
		form := &mcp.ElicitParams{Mode: "form", Message: ap.open.text, RequestedSchema: json.RawMessage(approvalForm)}
		return &mcp.CallToolResult{InputRequests: mcp.InputRequestMap{"approval": form}, RequestState: ap.open.id}, nil
	case errors.Is(result.Err, ledgers.ErrLeftToBuyer):
		text, failed = "Nothing was bought. Tell the buyer to review and approve it themselves, in a terminal: ucpkit checkout complete "+r.Name, false
	case failed:
		ap.app.log.Line("%s: %v", purchaseTool, errors.Join(result.Err, errors.Unwrap(result.Err)))
	}
	return &mcp.CallToolResult{Content: []mcp.Content{&mcp.TextContent{Text: text}}, IsError: failed}, nil
}

func canAsk(req *mcp.CallToolRequest) bool {
	c := req.ClientCapabilities()
	return c != nil && c.Elicitation != nil && (c.Elicitation.Form != nil || c.Elicitation.URL == nil)
}

// approve saves the checkout as the commands do, so that they can finish what
// a crash interrupts, and cannot pay for it a second time.
func (ap *approver) approve(ctx context.Context, asked agent.Approval) (req checkout.CompleteRequest, err error) {
	shop, connection := ap.shops.at(asked.Business)
	if shop == nil {
		return req, fmt.Errorf("%s has not been connected to", asked.Business)
	}
	r, err := ap.app.newRecord(connection)
	if err == nil {
		r.Endpoint = shop.Endpoint()
		err = r.Adopt(asked.Checkout)
	}
	if err != nil {
		return req, err
	}
	if at, err := r.Attempt(); at != nil || err != nil {
		return req, errors.Join(fmt.Errorf("a payment for %s was sent before", r.Name), err)
	}
	if err := r.Keep(asked.Checkout); err != nil {
		return req, err
	}
	ap.call.record, ap.call.shop = r, shop
	if req, err = ap.request(ctx, asked.Checkout, shop, ap.opts...); err != nil {
		return req, err
	}
	var text strings.Builder
	p := output.NewPrinter(&text)
	p.Lines("", fmt.Sprintf("Pay %v to %s?", asked.Terms.Total, asked.Business), "")
	printCheckout(p, r, asked.Checkout)
	switch {
	case ap.call.answered.text != text.String() && !ap.call.canAsk:
		return req, ledgers.ErrLeftToBuyer
	case ap.call.answered.text != text.String(): // an answer holds only for the terms that it was given to
		ap.open = question{rand.Text(), text.String()}
		return req, errAsking
	case !ap.call.yes:
		return req, agent.ErrDeclined
	}
	if err = r.BeginAttempt(asked.IdempotencyKey); err == nil {
		ap.call.attempt = &saved.Attempt{IdempotencyKey: asked.IdempotencyKey}
	}
	return req, err
}

// settle records how the payment ended. It reports false, and leaves the record
// alone, if another ucpkit has sent the payment again meanwhile.
func (ap *approver) settle(r *saved.Record, result agent.Result) bool {
	if !checkouts.Reading(result.Checkout).Closed() && r.Overtaken(ap.call.attempt) {
		ap.app.log.Line("%s: another ucpkit has sent the payment again", r.Name)
		return false
	}
	err := result.Err
	if err == nil && checkout.Triage(result.Checkout).Next != checkout.NextDone {
		err = checkout.ErrNeedsBuyer // which the tools do not count as a failure
	}
	ap.app.note(r.Settle(result.Checkout, checkouts.Paying(ap.call.shop, result.Checkout)))
	name, _ := exit.ForOutcome(err)
	ap.app.log.Line("%s: %s", r.Name, name)
	return true
}
