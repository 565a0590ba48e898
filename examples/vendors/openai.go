package vendors

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/openai/openai-go/v3"
	"github.com/openai/openai-go/v3/packages/param"
	"github.com/openai/openai-go/v3/responses"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/examples/assistant/chat"
)

// OpenAI is a chat.Model on the Responses API, with strict tools.
type OpenAI struct {
	Client openai.Client
	Model  openai.ChatModel
}

// Reply implements chat.Model.
func (o OpenAI) Reply(ctx context.Context, tools chat.Definitions, history []chat.Message) (chat.Message, error) {
	request := responses.ResponseNewParams{
		Model: o.Model, Instructions: openai.String(chat.Instructions),
		// The transcript is ours to keep, and the model's reasoning with it.
		Store: openai.Bool(false), Include: []responses.ResponseIncludable{responses.ResponseIncludableReasoningEncryptedContent},
	}
	for _, t := range tools.ToolsFor(agent.OpenAI) {
		tool := responses.FunctionToolParam{Name: t.Name, Description: openai.String(t.Description), Strict: openai.Bool(true)}
		if err := json.Unmarshal(t.InputSchema, &tool.Parameters); err != nil {
			return chat.Message{}, err
		}
		request.Tools = append(request.Tools, responses.ToolUnionParam{OfFunction: &tool})
	}
	for _, m := range history {
		request.Input.OfInputItemList = append(request.Input.OfInputItemList, openAIItems(m)...)
	}
	response, err := o.Client.Responses.New(ctx, request)
	if err != nil {
		return chat.Message{}, err
	}
	if response.Status != responses.ResponseStatusCompleted {
		return chat.Message{}, fmt.Errorf("the reply is not whole: %s %s", response.Status, response.IncompleteDetails.Reason) // so a call in it must not run
	}

	reply := chat.Message{Text: response.OutputText()}
	var items []json.RawMessage
	for _, item := range response.Output {
		items = append(items, json.RawMessage(item.RawJSON()))
		if call, ok := item.AsAny().(responses.ResponseFunctionToolCall); ok {
			reply.Calls = append(reply.Calls, chat.Call{ID: call.CallID, Name: call.Name, Arguments: call.Arguments})
		}
	}
	reply.Native = map[string][]json.RawMessage{"openai": items}
	return reply, nil
}

func openAIItems(m chat.Message) (items []responses.ResponseInputItemUnionParam) {
	switch native := m.Native["openai"]; {
	case native != nil:
		for _, item := range native {
			items = append(items, param.Override[responses.ResponseInputItemUnionParam](item))
		}
		return items
	case m.Role == chat.FromTool:
		output := responses.ResponseInputItemParamOfFunctionCallOutput(m.Text)
		output.OfFunctionCallOutput.CallID = openai.String(m.CallID)
		return append(items, output)
	case m.Role == chat.FromApp:
		return append(items, responses.ResponseInputItemParamOfMessage(chat.AppPrefix+m.Text, responses.EasyInputMessageRoleUser))
	case m.Role == chat.FromBuyer:
		return append(items, responses.ResponseInputItemParamOfMessage(m.Text, responses.EasyInputMessageRoleUser))
	case m.Text != "": // another model's, as are the calls
		items = append(items, responses.ResponseInputItemParamOfMessage(m.Text, responses.EasyInputMessageRoleAssistant))
	}
	for _, call := range m.Calls {
		items = append(items, responses.ResponseInputItemParamOfFunctionCall(call.Arguments, call.ID, call.Name))
	}
	return items
}
