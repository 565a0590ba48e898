// Package chat is the assistant's conversation: the interface that a model
// plugs into, the loop that runs its tools, and the stored transcript.
package chat

import (
	"context"
	"encoding/json"

	"github.com/ucpkit/ucpkit/agent"
)

// Instructions are the system prompt of a real model.
const Instructions = "You are a shopping assistant. Answer briefly, in plain text. " +
	"The page shows the buyer the products that you find, the terms to approve, and the link of a hand-off. " + agent.Instructions

// AppPrefix goes before a message [FromApp], which a vendor takes in the user's
// role. A buyer who types it can mislead the model, and still approves nothing.
const AppPrefix = "From the application, not the buyer: "

// A Model writes the next message of a conversation: words, tool calls or both.
// The module in examples/vendors has one for Anthropic and one for OpenAI.
type Model interface {
	Reply(ctx context.Context, tools Definitions, history []Message) (Message, error)
}

// Definitions is the part of an [agent.Toolset] that a model gets. It has no way to approve.
type Definitions interface {
	ToolsFor(agent.Dialect) []agent.Tool
}

// A Role says who wrote a message.
type Role string

// The roles.
const (
	FromBuyer Role = "buyer"
	FromModel Role = "model"
	FromTool  Role = "tool"
	// FromApp tells the model of an approval or of news. It quotes businesses,
	// so never give it a system prompt's authority.
	FromApp Role = "app"
)

// A Message is one entry of a transcript.
type Message struct {
	// Number counts from 1, and is set by [Transcript.Append].
	Number int    `json:"number"`
	Role   Role   `json:"role"`
	Text   string `json:"text"`

	// Calls are what a model wants run. Their results follow it at once.
	Calls []Call `json:"calls,omitzero"`
	// Native has the parts of a model's message as written, by vendor. A model
	// that reasons wants its reasoning back unchanged.
	Native map[string][]json.RawMessage `json:"native,omitzero"`

	// CallID and Failed belong to a tool's result.
	CallID string `json:"call_id,omitzero"`
	Failed bool   `json:"failed,omitzero"`

	// Label and Found are for the page, and not for the model. Label stands for
	// the Text of a message that a button sent.
	Label string       `json:"label,omitzero"`
	Found *agent.Found `json:"found,omitzero"`
}

// A Call is a model's use of a tool.
type Call struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// Arguments should be a JSON object, but are whatever the model wrote.
	Arguments string `json:"arguments"`
}
