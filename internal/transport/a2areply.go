package transport

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// maxAgentID bounds the ids that an agent can make us keep.
const maxAgentID = 1024

// A Turn is an A2A agent's reply.
type Turn struct {
	// Conversation is what the next message must carry.
	Conversation call.Conversation
	State        string // of the task, or "" for a message
	Text         string
	Data         []json.RawMessage
}

// a2aReply is a message or a task.
type a2aReply struct {
	ID        string    `json:"id"`
	ContextID string    `json:"contextId"`
	Parts     []a2aPart `json:"parts"`
	Status    struct {
		State   string   `json:"state"`
		Message a2aParts `json:"message"`
	} `json:"status"`
	Artifacts []a2aParts `json:"artifacts"`
}

type a2aParts struct {
	Parts []a2aPart `json:"parts"`
}

func (r *a2aReply) working() bool {
	return r.Status.State == "submitted" || r.Status.State == "working"
}

func (r *a2aReply) failed() bool {
	return slices.Contains([]string{"failed", "rejected", "canceled"}, r.Status.State)
}

// current returns the parts that may answer the last message, oldest first. A
// task's history does not, nor do a failed task's artifacts.
func (r *a2aReply) current() []a2aPart {
	var artifacts []a2aPart
	if !r.failed() {
		for _, a := range r.Artifacts {
			artifacts = append(artifacts, a.Parts...)
		}
	}
	return slices.Concat(artifacts, r.Status.Message.Parts, r.Parts)
}

func (r *a2aReply) turn(sent call.Conversation) (Turn, error) {
	if max(len(r.ID), len(r.ContextID)) > maxAgentID {
		return Turn{}, fmt.Errorf("the agent's contextId or task id is longer than %d bytes", maxAgentID)
	}
	t := Turn{Conversation: sent, State: r.Status.State}
	if r.ContextID != "" && r.ContextID != sent.ContextID {
		t.Conversation = call.Conversation{ContextID: r.ContextID}
	}
	// Only a task opens a task: some agents put an id that they never stored on each message.
	switch t.State {
	case "":
	case "input-required", "auth-required":
		t.Conversation.TaskID = r.ID
	default:
		t.Conversation.TaskID = ""
	}
	var words []string
	for _, p := range r.current() {
		if text := strings.TrimSpace(p.Text); text != "" {
			words = append(words, text)
		}
		if p.isObject() {
			t.Data = append(t.Data, p.Data)
		}
	}
	if t.Text = strings.Join(words, "\n"); t.Text == "" && t.Data == nil && t.State == "" {
		return t, errors.New("the agent's reply is neither a task nor a message with parts")
	}
	return t, nil
}

// payload returns the operation's resource, or else an error, from the newest
// message or artifact that has either.
func (t *a2a) payload(c *Call, reply *a2aReply) (resource, failure []byte) {
	resource, failure = t.find(c, slices.Concat(reply.Status.Message.Parts, reply.Parts))
	if order := t.orderOfFailedTask(c, reply); order != nil {
		return order, nil
	}
	if resource != nil || reply.failed() {
		return resource, failure
	}
	// Artifacts pile up over a task, so any of them may be from an earlier turn.
	for _, artifact := range slices.Backward(reply.Artifacts) {
		kept, refusal := t.find(c, artifact.Parts)
		switch {
		case c.Op.Name == opComplete:
			// Only a state that no open checkout has can tell what became of the payment.
			if t.reading(c, kept).Closed() {
				return kept, nil
			}
		case t.refuses(failure):
			return nil, failure
		case kept == nil:
			if refusal != nil {
				failure = refusal
			}
		case c.Op.Name == opCancel && !t.reading(c, kept).Canceled():
			return nil, failure
		default:
			return kept, nil
		}
	}
	return nil, failure
}

// orderOfFailedTask returns the placed checkout of a completion that failed only after placing it.
func (t *a2a) orderOfFailedTask(c *Call, reply *a2aReply) []byte {
	if c.Op.Name != opComplete || !reply.failed() {
		return nil
	}
	for _, artifact := range slices.Backward(reply.Artifacts) {
		kept, _ := t.find(c, artifact.Parts)
		if r := t.reading(c, kept); r.Begun() && !r.InProgress() {
			return kept
		}
	}
	return nil
}

// shownPayment returns the status and order of a completion's checkout, in a task that is still working.
func (t *a2a) shownPayment(c *Call, reply *a2aReply) completion.Reading {
	if c.Op.Name != opComplete {
		return completion.Reading{}
	}
	kept, _ := t.payload(c, reply)
	return t.reading(c, kept)
}

// mayBeStale reports whether a read of a checkout was answered in words, beside an
// artifact that is not final. The words may say that the read failed.
func (t *a2a) mayBeStale(c *Call, reply *a2aReply) bool {
	if c.Op.Capability != ucp.CapabilityCheckout || c.Op.Writes || c.Turn.Text == "" {
		return false
	}
	if current, _ := t.find(c, slices.Concat(reply.Status.Message.Parts, reply.Parts)); current != nil {
		return false
	}
	kept, _ := t.payload(c, reply)
	r := t.reading(c, kept)
	return kept != nil && !r.Placed() && !r.Canceled()
}

// find returns the last data that is the operation's resource, and failing
// that the last that may be an error. The binding has a key only for
// checkouts, so other resources may come bare.
func (t *a2a) find(c *Call, parts []a2aPart) (resource, failure []byte) {
	key, isCheckout := keyPrefix+c.Op.Argument, c.Op.Capability == ucp.CapabilityCheckout
	if isCheckout {
		key = keyCheckout
	}
	for _, p := range slices.Backward(parts) {
		var members ucp.Extra
		if !p.isObject() {
			continue
		}
		if _, err := wire.Decode(p.Data, &members, t.MaxDepth+1); err != nil {
			continue
		}
		switch {
		case wire.Has(p.Data, key):
			return members[key], nil
		case !isCheckout && (c.Op.Result == "" || wire.Has(p.Data, c.Op.Result)):
			return p.Data, nil
		case failure == nil && (members["messages"] != nil || members["errors"] != nil || members["code"] != nil):
			failure = p.Data
		}
	}
	return nil, failure
}

// reading is empty for a checkout that cannot be read, or is another purchase's in the same task.
func (t *a2a) reading(c *Call, resource []byte) completion.Reading {
	if inner, _ := unwrap(c.Op, resource); inner != nil && !wire.Has(resource, "id") {
		resource = inner
	}
	var co struct {
		Status  string          `json:"status"`
		Order   json.RawMessage `json:"order"`
		OrderID string          `json:"order_id"`
	}
	_, _ = wire.Decode(resource, &co, t.MaxDepth)
	if id := resourceID(resource, t.MaxDepth); id != "" && id != c.ID && c.Op.Name == opComplete {
		return completion.Reading{}
	}
	return completion.Reading{Status: strings.ToLower(co.Status), OrderID: cmp.Or(resourceID(co.Order, t.MaxDepth), co.OrderID)}
}

// refuses reports whether a failure from find is more than notices and warnings.
func (t *a2a) refuses(failure []byte) bool {
	if failure == nil {
		return false
	}
	var f struct {
		Messages []ucp.Message `json:"messages"`
	}
	_, err := wire.Decode(failure, &f, t.MaxDepth+1)
	return err != nil || wire.Has(failure, "errors") || wire.Has(failure, "code") ||
		slices.ContainsFunc(f.Messages, func(m ucp.Message) bool { return m.Type != ucp.MessageInfo && m.Type != ucp.MessageWarning })
}

var unknownAction = regexp.MustCompile(`(?i)\b(unknown|unsupported|unrecogni[sz]ed) action\b`)

// answer returns the resource of a turn. Words alone answer only words: what
// they mean for an action is never guessed, so a decline in prose is no refusal.
func (t *a2a) answer(c *Call, resp *httpx.Response, reply *a2aReply) (*ucp.Response, error) {
	resource, failure := t.payload(c, reply)
	switch {
	case resource != nil:
		return t.result(c, resp, resource, reply.failed())
	case failure != nil:
		return nil, t.failure(c, resp, failure, true)
	case c.Text != "":
		return &ucp.Response{Status: resp.Status, Header: resp.Header}, nil
	}
	f := replyError(resp)
	f.Detail = fmt.Sprintf("the agent answered %q with no result", t.action(c.Op))
	if c.Turn.State != "" {
		f.Detail += fmt.Sprintf(", in state %.20q", c.Turn.State)
	}
	f.Detail += ": " + cmp.Or(c.Turn.Text, "it gave no reason")
	if c.Turn.Text != "" {
		f.Messages = []ucp.Message{{Type: ucp.MessageError, Content: c.Turn.Text}}
	}
	switch {
	case c.Turn.State == "rejected" || unknownAction.MatchString(c.Turn.Text):
		f.Kinds = []error{ucp.ErrUnsupported}
	case c.Turn.State == "auth-required" && c.Op.Name != opComplete: // a completion may yet go on
		f.Party, f.Kinds = ucp.PartyCaller, []error{ucp.ErrUnauthorized}
	}
	return nil, t.finish(c, f)
}
