package transport

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A2AOptions has the fields of negotiate.A2A.
type A2AOptions struct {
	Actions        map[string]string
	PaymentKey     string
	BareInstrument bool
}

// A2A's own JSON-RPC codes. UCP gives the first another meaning over MCP.
const (
	rpcTaskNotFound      = -32001
	rpcUnsupported       = -32004
	rpcExtensionRequired = -32008
	rpcA2AVersion        = -32009
)

const taskTimeout = 30 * time.Second

// a2a sends each operation as a message to the business's agent. Its URL is
// the agent card's.
type a2a struct {
	Endpoint
	agent         atomic.Pointer[agent]
	conversations conversations
}

func (t *a2a) Carries(op ucp.Operation) bool { return t.action(op) != "" }

func (t *a2a) action(op ucp.Operation) string {
	if name, renamed := t.A2A.Actions[op.Name]; renamed {
		return name
	}
	return op.Name
}

func (t *a2a) Do(ctx context.Context, c *Call) (*ucp.Response, error) {
	agent, err := t.findAgent(ctx)
	if err != nil {
		return nil, err
	}
	parts, err := t.parts(c, agent)
	if err != nil {
		return nil, &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrInvalidRequest}, Err: err}
	}
	key := conversationKeyOf(c, c.ID)
	sent := t.conversations.resume(key, c.Conversation)
	c.AddSecret(sent.ContextID)

	id := cmp.Or(c.IdempotencyKey, c.RequestID)
	reply, resp, err := agent.sendMessage(ctx, c, id, parts, sent)
	if sent.TaskID != "" && taskIsOver(c, err) {
		sent.TaskID = ""
		switch {
		case c.Op.Name == opComplete: // an earlier one may be what ended the task
			t.conversations.record(key, sent, sent)
			c.Turn.Conversation = sent
			err = inDoubt(err)
		case c.Text == "": // words are sent once, and may make no sense outside their task
			reply, resp, err = agent.sendMessage(ctx, c, DeriveKey(id, "without_task"), parts, sent)
		}
	}
	if err != nil {
		return nil, err
	}
	if reply, resp, err = t.await(ctx, agent, c, reply, resp); err != nil {
		return nil, err
	}
	if c.Turn, err = reply.turn(sent); err != nil {
		return nil, failures.Unreadable(&ucp.Response{Status: resp.Status, Header: resp.Header, Body: resp.Body}, err)
	}
	c.AddSecret(c.Turn.Conversation.ContextID)

	if sent.TaskID != "" && t.mayBeStale(c, reply) {
		if reply, resp, err = t.readInNewTask(ctx, agent, c, DeriveKey(id, "without_task"), parts, sent); err != nil {
			return nil, err
		}
	}

	out, err := t.answer(c, resp, reply)
	if err == nil && c.ID == "" {
		key = conversationKeyOf(c, resourceID(out.Body, t.MaxDepth))
	}
	if err == nil || sent.ContextID != "" {
		t.conversations.record(key, sent, c.Turn.Conversation)
	}
	return out, err
}

func resourceID(body []byte, maxDepth int) string {
	var resource struct {
		ID string `json:"id"`
	}
	_, _ = wire.Decode(body, &resource, maxDepth) // the capability's client reports what is wrong with it
	return resource.ID
}

// taskIsOver recognises the refusal of a message for a task that has ended or
// been forgotten. A2A's libraries differ on the code.
func taskIsOver(c *Call, err error) bool {
	f, ok := errors.AsType[*ucp.Error](err)
	asked := failures.Request{Completes: c.Op.Name == opComplete}
	return ok && !asked.Knows(f.Code) && f.Status < 500 &&
		(f.RPCCode == rpcTaskNotFound || f.RPCCode == rpcUnsupported || f.RPCCode == failures.RPCInvalidParams)
}

// readInNewTask asks again outside a task, where there are no earlier artifacts.
func (t *a2a) readInNewTask(ctx context.Context, a *agent, c *Call, id string, parts []a2aPart, in call.Conversation) (*a2aReply, *httpx.Response, error) {
	reply, resp, err := a.sendMessage(ctx, c, id, parts, call.Conversation{ContextID: in.ContextID})
	if err != nil {
		return nil, nil, err
	}
	if reply.ID == in.TaskID {
		return nil, nil, &ucp.Error{
			Party: ucp.PartyBusiness, Kinds: []error{ucp.ErrUnavailable},
			Detail: "the agent answered in words, beside a checkout that may be from an earlier turn: " + c.Scrub(c.Turn.Text),
		}
	}
	return t.await(ctx, a, c, reply, resp)
}

// inDoubt marks a refusal that says nothing of whether the checkout was paid.
func inDoubt(refusal error) error {
	if f, ok := errors.AsType[*ucp.Error](refusal); ok {
		f.Kinds = append(f.Kinds, ucp.ErrConflict)
	}
	return refusal
}

// sendMessage sends one turn. A write's messageId is its idempotency key.
func (a *agent) sendMessage(ctx context.Context, c *Call, id string, parts []a2aPart, in call.Conversation) (*a2aReply, *httpx.Response, error) {
	request, err := a.sendRequest(a2aMessage{MessageID: id, ContextID: in.ContextID, TaskID: in.TaskID, Parts: parts})
	if err != nil {
		return nil, nil, &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrInvalidRequest}, Err: err}
	}
	return a.call(ctx, c, request)
}

func (a *agent) call(ctx context.Context, c *Call, request rpcRequest[ucp.Extra]) (*a2aReply, *httpx.Response, error) {
	reply, resp, err := a.post(ctx, c, request)
	if f, ok := errors.AsType[*ucp.Error](err); ok && f.Code == "" && f.Status/100 == 2 {
		switch f.RPCCode {
		case rpcTaskNotFound:
			f.Party, f.Kinds = ucp.PartyCaller, []error{ucp.ErrNotFound}
		case rpcUnsupported, rpcExtensionRequired, rpcA2AVersion:
			f.Party, f.Kinds = ucp.PartyBusiness, []error{ucp.ErrUnsupported}
		}
	}
	return reply, resp, err
}

// await reads a task until the agent has stopped working on it, or has placed the
// order. Failing both, the newest reply that showed a payment in progress is the answer.
func (t *a2a) await(ctx context.Context, a *agent, c *Call, reply *a2aReply, resp *httpx.Response) (*a2aReply, *httpx.Response, error) {
	if !reply.working() {
		return reply, resp, nil
	}
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(c.PollTimeout, taskTimeout))
	defer cancel()
	read := *c
	read.Op.Writes, read.Once, read.IdempotencyKey = false, false, ""
	request := a.taskRequest(reply.ID)
	var best *a2aReply
	var bestResp *httpx.Response
	for wait := 50 * time.Millisecond; reply.working(); wait = min(2*wait, 2*time.Second) {
		switch shown := t.shownPayment(c, reply); {
		case shown.Placed(): // whatever becomes of the task
			return reply, resp, nil
		case shown.Begun():
			best, bestResp, c.WasInProgress = reply, resp, true
		}
		err := httpx.Sleep(ctx, httpx.Jitter(wait))
		if err == nil {
			read.RequestID = uuid.NewString()
			request.ID = read.RequestID
			reply, resp, err = a.call(ctx, &read, request)
		}
		if err != nil && best != nil {
			c.PollFailure = err
			return best, bestResp, nil
		}
		if err != nil {
			// The message was accepted, so a refusal to read must not pass for its refusal.
			f := &ucp.Error{Party: ucp.PartyBusiness, Kinds: []error{ucp.ErrUnavailable}, Detail: "the agent's task did not finish", Err: ctx.Err()}
			if f.Err == nil {
				f.Detail, f.RetryAfter = f.Detail+": "+err.Error(), failures.RetryAfter(err)
			}
			return nil, nil, f
		}
	}
	return reply, resp, nil
}
