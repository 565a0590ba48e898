package vendors

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/anthropics/anthropic-sdk-go"
	"github.com/anthropics/anthropic-sdk-go/packages/param"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/examples/assistant/chat"
)

// Anthropic is a chat.Model on the Messages API.
type Anthropic struct {
	Client anthropic.Client
	Model  anthropic.Model
}

// Reply implements chat.Model.
func (a Anthropic) Reply(ctx context.Context, tools chat.Definitions, history []chat.Message) (chat.Message, error) {
	request := anthropic.MessageNewParams{Model: a.Model, MaxTokens: 8192, System: []anthropic.TextBlockParam{{Text: chat.Instructions}}}
	for _, t := range tools.ToolsFor(agent.Anthropic) {
		request.Tools = append(request.Tools, anthropic.ToolUnionParam{OfTool: &anthropic.ToolParam{
			Name: t.Name, Description: anthropic.String(t.Description),
			InputSchema: param.Override[anthropic.ToolInputSchemaParam](t.InputSchema),
		}})
	}
	for _, m := range history {
		request.Messages = appendAnthropic(request.Messages, m)
	}
	response, err := a.Client.Messages.New(ctx, request)
	if err != nil {
		return chat.Message{}, err
	}
	if reason := response.StopReason; reason != anthropic.StopReasonEndTurn && reason != anthropic.StopReasonToolUse {
		return chat.Message{}, fmt.Errorf("the reply is not whole: %s", reason) // so a call in it must not run
	}

	var reply chat.Message
	var blocks []json.RawMessage
	for _, block := range response.Content {
		blocks = append(blocks, json.RawMessage(block.RawJSON()))
		switch block := block.AsAny().(type) {
		case anthropic.TextBlock:
			reply.Text += block.Text
		case anthropic.ToolUseBlock:
			reply.Calls = append(reply.Calls, chat.Call{ID: block.ID, Name: block.Name, Arguments: string(block.Input)})
		}
	}
	reply.Native = map[string][]json.RawMessage{"anthropic": blocks}
	return reply, nil
}

// appendAnthropic joins messages of one role, since all of a reply's results belong in the next message.
func appendAnthropic(messages []anthropic.MessageParam, m chat.Message) []anthropic.MessageParam {
	role, blocks := anthropic.MessageParamRoleUser, anthropicBlocks(m)
	if m.Role == chat.FromModel {
		role = anthropic.MessageParamRoleAssistant
	}
	switch last := len(messages) - 1; {
	case len(blocks) == 0: // a model can end its turn without a word, but cannot be sent such a message
	case last >= 0 && messages[last].Role == role:
		messages[last].Content = append(messages[last].Content, blocks...)
	default:
		messages = append(messages, anthropic.MessageParam{Role: role, Content: blocks})
	}
	return messages
}

func anthropicBlocks(m chat.Message) (blocks []anthropic.ContentBlockParamUnion) {
	switch native := m.Native["anthropic"]; {
	case native != nil:
		for _, block := range native {
			blocks = append(blocks, param.Override[anthropic.ContentBlockParamUnion](block))
		}
		return blocks
	case m.Role == chat.FromTool:
		return append(blocks, anthropic.NewToolResultBlock(m.CallID, m.Text, m.Failed))
	case m.Role == chat.FromApp:
		return append(blocks, anthropic.NewTextBlock(chat.AppPrefix+m.Text))
	case m.Text != "":
		blocks = append(blocks, anthropic.NewTextBlock(m.Text))
	}
	for _, call := range m.Calls { // another model's
		blocks = append(blocks, anthropic.NewToolUseBlock(call.ID, json.RawMessage(call.Arguments), call.Name))
	}
	return blocks
}
