package vendors

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/anthropics/anthropic-sdk-go"
	"github.com/anthropics/anthropic-sdk-go/option"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/examples/assistant/chat"
)

var anthropicAPI = vendor{
	model: func(url string) chat.Model {
		client := anthropic.NewClient(option.WithoutEnvironmentDefaults(), option.WithBaseURL(url), option.WithAPIKey(testKey), option.WithMaxRetries(0))
		return Anthropic{Client: client, Model: "test-model"}
	},
	read:  readAnthropic,
	write: writeAnthropic,
}

type block struct {
	Type      string          `json:"type"`
	Text      string          `json:"text,omitzero"`
	Signature string          `json:"signature,omitzero"`
	ID        string          `json:"id,omitzero"`
	Name      string          `json:"name,omitzero"`
	Input     json.RawMessage `json:"input,omitzero"`
	ToolUseID string          `json:"tool_use_id,omitzero"`
	Content   []block         `json:"content,omitzero"`
	IsError   bool            `json:"is_error,omitzero"`
}

type anthropicMessage struct {
	Role    string
	Content []block
}

func readAnthropic(r *http.Request) (map[string]json.RawMessage, string, error) {
	var body struct {
		Model     string
		MaxTokens int `json:"max_tokens"`
		System    []block
		Tools     []agent.Tool
		Messages  []anthropicMessage
	}
	switch err := json.NewDecoder(r.Body).Decode(&body); {
	case err != nil:
		return nil, "", err
	case r.Method != http.MethodPost, r.URL.Path != "/v1/messages":
		return nil, "", fmt.Errorf("there is no %s %s", r.Method, r.URL.Path)
	case r.Header.Get("X-Api-Key") != testKey, r.Header.Get("Anthropic-Version") == "":
		return nil, "", errors.New("the key or the version is missing")
	case body.Model != "test-model", body.MaxTokens == 0:
		return nil, "", errors.New("the model or max_tokens is missing")
	case len(body.System) != 1 || !strings.Contains(body.System[0].Text, agent.Instructions):
		return nil, "", errors.New("the system prompt lacks the instructions")
	}
	schemas := map[string]json.RawMessage{}
	for _, t := range body.Tools {
		var schema struct{ Type string }
		if json.Unmarshal(t.InputSchema, &schema) != nil || schema.Type != "object" || t.Description == "" {
			return nil, "", fmt.Errorf("%s needs a description and an object's schema, and has %s", t.Name, t.InputSchema)
		}
		schemas[t.Name] = t.InputSchema
	}
	heard, err := readAnthropicMessages(body.Messages)
	return schemas, heard, err
}

func readAnthropicMessages(messages []anthropicMessage) (heard string, _ error) {
	var open openCalls
	for i, m := range messages {
		if want := []string{"user", "assistant"}[i%2]; m.Role != want || len(m.Content) == 0 {
			return "", fmt.Errorf("message %d is the %s's with %d blocks, want the %s's with some", i, m.Role, len(m.Content), want)
		}
		heard = ""
		for _, b := range m.Content {
			var err error
			switch b.Type {
			case "tool_use":
				if open = append(open, b.ID); b.ID != "earlier" && m.Content[0].Signature != "signed" {
					err = errors.New("a call came back without its thinking")
				}
			case "tool_result":
				heard += b.Content[0].Text
				if err = open.answer(b.ToolUseID); b.IsError != strings.HasPrefix(b.Content[0].Text, "Error:") {
					err = fmt.Errorf("is_error is %t for %q", b.IsError, b.Content[0].Text)
				}
			case "text":
				if heard += b.Text; b.Text == "" {
					err = errors.New("a text is empty")
				}
			}
			if err != nil {
				return "", err
			}
		}
		if m.Role == "user" && open.none() != nil {
			break
		}
	}
	if len(messages)%2 == 0 {
		return "", cmp.Or(open.none(), errors.New("the last message is not the user's"))
	}
	return heard, open.none()
}

func writeAnthropic(s step) any {
	blocks, reason := []block{}, "end_turn"
	if s.calls != nil {
		blocks, reason = append(blocks, block{Type: "thinking", Signature: "signed"}), "tool_use"
	}
	if s.text != "" {
		blocks = append(blocks, block{Type: "text", Text: s.text})
	}
	for _, call := range s.calls {
		blocks = append(blocks, block{Type: "tool_use", ID: call.ID, Name: call.Name, Input: json.RawMessage(call.Arguments)})
	}
	if s.isCut {
		reason = "max_tokens"
	}
	return map[string]any{"id": "msg_1", "type": "message", "role": "assistant", "content": blocks, "stop_reason": reason}
}
