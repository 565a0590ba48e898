package vendors

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/openai/openai-go/v3"
	"github.com/openai/openai-go/v3/option"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/examples/assistant/chat"
)

var openAIAPI = vendor{
	model: func(url string) chat.Model {
		client := openai.NewClient(option.WithBaseURL(url+"/v1"), option.WithAPIKey(testKey), option.WithMaxRetries(0))
		return OpenAI{Client: client, Model: "test-model"}
	},
	read:  readOpenAI,
	write: writeOpenAI,
}

type item struct {
	Type      string `json:"type"`
	Role      string `json:"role,omitzero"`
	Content   any    `json:"content,omitzero"`
	Encrypted string `json:"encrypted_content,omitzero"`
	CallID    string `json:"call_id,omitzero"`
	Name      string `json:"name,omitzero"`
	Arguments string `json:"arguments,omitzero"`
	Output    string `json:"output,omitzero"`
}

type schema struct {
	Properties           map[string]*schema
	Required             []string
	AdditionalProperties *bool
	Items                *schema
	AnyOf                []*schema
}

// isStrict reports whether each object requires all its members, and allows no others.
func (s *schema) isStrict() bool {
	if s == nil {
		return true
	}
	isClosed := s.AdditionalProperties != nil && !*s.AdditionalProperties
	requiresAll := slices.Equal(slices.Sorted(maps.Keys(s.Properties)), slices.Sorted(slices.Values(s.Required)))
	if s.Properties != nil && (!isClosed || !requiresAll) {
		return false
	}
	parts := slices.Concat(slices.Collect(maps.Values(s.Properties)), s.AnyOf, []*schema{s.Items})
	return !slices.ContainsFunc(parts, func(part *schema) bool { return !part.isStrict() })
}

func readOpenAI(r *http.Request) (map[string]json.RawMessage, string, error) {
	var body struct {
		Model, Instructions string
		Store               *bool
		Input               []item
		Tools               []struct {
			Type, Name string
			Strict     bool
			Parameters json.RawMessage
		}
	}
	switch err := json.NewDecoder(r.Body).Decode(&body); {
	case err != nil:
		return nil, "", err
	case r.Method != http.MethodPost, r.URL.Path != "/v1/responses":
		return nil, "", fmt.Errorf("there is no %s %s", r.Method, r.URL.Path)
	case r.Header.Get("Authorization") != "Bearer "+testKey, body.Model != "test-model":
		return nil, "", errors.New("the key or the model is missing")
	case body.Store == nil || *body.Store:
		return nil, "", errors.New("the conversation would be stored")
	case !strings.Contains(body.Instructions, agent.Instructions):
		return nil, "", errors.New("the instructions are missing")
	}
	schemas := map[string]json.RawMessage{}
	for _, t := range body.Tools {
		var s schema
		if json.Unmarshal(t.Parameters, &s) != nil || s.Properties == nil || !s.isStrict() || !t.Strict || t.Type != "function" {
			return nil, "", fmt.Errorf("%s is not a strict function: %s", t.Name, t.Parameters)
		}
		schemas[t.Name] = t.Parameters
	}
	heard, err := readOpenAIItems(body.Input)
	return schemas, heard, err
}

func readOpenAIItems(items []item) (heard string, _ error) {
	var open openCalls
	var hasReasoning bool
	for _, it := range items {
		var err error
		switch {
		case it.Type == "reasoning":
			hasReasoning = it.Encrypted == "sealed"
		case it.Type == "function_call":
			if heard, open = "", append(open, it.CallID); it.CallID != "earlier" && !hasReasoning {
				err = errors.New("a call came back without its reasoning")
			}
		case it.Type == "function_call_output":
			heard, hasReasoning, err = heard+it.Output, false, open.answer(it.CallID)
		case it.Role == "user":
			heard, err = heard+fmt.Sprint(it.Content), open.none()
		case it.Role == "assistant":
			heard = ""
		default:
			err = fmt.Errorf("got the item %+v, want a user's, an assistant's or a tool's", it)
		}
		if err != nil {
			return "", err
		}
	}
	return heard, open.none()
}

func writeOpenAI(s step) any {
	items, status := []item{}, "completed"
	if s.calls != nil {
		items = append(items, item{Type: "reasoning", Encrypted: "sealed"})
	}
	if s.text != "" {
		items = append(items, item{Type: "message", Role: "assistant", Content: []map[string]string{{"type": "output_text", "text": s.text}}})
	}
	for _, call := range s.calls {
		items = append(items, item{Type: "function_call", CallID: call.ID, Name: call.Name, Arguments: call.Arguments})
	}
	if s.isCut {
		status = "incomplete"
	}
	return map[string]any{"id": "resp_1", "object": "response", "status": status, "output": items}
}
