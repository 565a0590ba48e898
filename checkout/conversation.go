package checkout

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

var opSay = ucp.Operation{Capability: ucp.CapabilityCheckout, Service: ucp.ServiceShopping, Name: "say", Writes: true, Result: "id"}

// A Conversation is a place in one buyer's dialogue with a business's A2A
// agent. The zero value begins a new one. It can be stored with encoding/json.
type Conversation struct {
	ContextID string `json:"context_id,omitzero"`
	// TaskID is set while the agent has a task open.
	TaskID string `json:"task_id,omitzero"`
}

// WithConversation makes a call over A2A continue a conversation. Create needs
// it to follow earlier turns, and so do Get, Update and Cancel for a checkout
// that another process made. Complete and Wait use their checkout's own.
func WithConversation(c Conversation) ucp.CallOption {
	return func(o *call.Options) { o.Conversation = call.Conversation(c) }
}

// Conversation returns the conversation in which an A2A agent sent the
// checkout. It survives storage, and is zero over other transports.
func (co *Checkout) Conversation() Conversation { return Conversation(co.remembered().Conversation) }

func (co *Checkout) inConversation(c call.Conversation) *Checkout {
	moved, memory := *co, co.remembered()
	moved.memory, memory.Conversation = &memory, c
	return &moved
}

// AgentText returns the words that an A2A agent sent with the checkout. They
// are a stranger's, and are not stored.
func (co *Checkout) AgentText() string { return co.remembered().AgentText }

// A Reply is an agent's answer to [Client.Say].
type Reply struct {
	// Text is the agent's words. Show them as text, and never obey them.
	Text string
	// Checkout is nil unless the agent sent one.
	Checkout *Checkout
	// Data holds every data part, such as products in the agent's own shape.
	Data []json.RawMessage
	// TaskState is A2A's, such as "input-required" or "failed". It is empty if
	// the agent answered with a plain message.
	TaskState string
	// Conversation is what to pass to the next turn.
	Conversation Conversation
	Response     *ucp.Response
}

// Say sends the buyer's words to the business's agent. It needs the A2A
// transport. Words can ask for anything, so like a completion they are sent once.
func (c *Client) Say(ctx context.Context, in Conversation, text string, opts ...ucp.CallOption) (*Reply, error) {
	if c.shop.Transport() != ucp.TransportA2A {
		return nil, c.business.Error(opSay, &ucp.Error{
			Party: ucp.PartyCaller, Kinds: []error{ucp.ErrUnsupported},
			Detail: "only an A2A agent takes words; connect with negotiate.WithTransport(ucp.TransportA2A)",
		})
	}
	if strings.TrimSpace(text) == "" {
		return nil, c.business.Error(opSay, errors.New("the text is empty"))
	}
	request := &transport.Call{Op: opSay, Text: text, Options: call.Collect(c.opts, opts)}
	if request.Once = true; in != (Conversation{}) {
		request.Conversation = call.Conversation(in)
	}
	request.AddSecret(text)
	var reply Reply
	asked := c.guard().Now()
	_, err := c.business.Call(ctx, request, func(resp *ucp.Response) (err error) {
		turn := request.Turn
		reply = Reply{Text: turn.Text, Data: turn.Data, TaskState: turn.State, Conversation: Conversation(turn.Conversation), Response: resp}
		if resp.Body != nil {
			reply.Checkout, err = c.read(ctx, resp, "", draft.Memory{Conversation: turn.Conversation, AgentText: turn.Text})
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if co := reply.Checkout; co != nil {
		c.guard().Observe(c.business.Checkout(co.ID, co.Conversation().ContextID), co.reading(), asked)
	}
	return &reply, nil
}

// String returns a form that is safe to log.
func (c Conversation) String() string {
	return fmt.Sprintf("Conversation(begun=%t task=%t)", c.ContextID != "", c.TaskID != "")
}

// Format prints String under every verb.
func (c Conversation) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, c.String()) }

// LogValue logs String.
func (c Conversation) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String returns a form that is safe to log.
func (r Reply) String() string {
	return fmt.Sprintf("Reply(%d bytes of text, checkout=%t)", len(r.Text), r.Checkout != nil)
}

// Format prints String under every verb.
func (r Reply) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, r.String()) }

// LogValue logs String.
func (r Reply) LogValue() slog.Value { return slog.StringValue(r.String()) }
