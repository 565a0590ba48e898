package failures

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// ReadBody fills f from an error body, in any of the shapes that businesses use.
func ReadBody(f *ucp.Error, body []byte) { readErrorBody(f, body, 0) }

// ReadData is ReadBody for the data of a JSON-RPC error.
func ReadData(f *ucp.Error, data []byte) { readErrorBody(f, data, 1) }

func readErrorBody(f *ucp.Error, body []byte, depth int) {
	body = bytes.TrimSpace(body)
	if len(body) == 0 || depth > 3 {
		return
	}
	var text string
	var object ucp.Extra
	var list []json.RawMessage
	switch {
	case body[0] == '"' && wire.Unmarshal(body, &text) == nil:
		addDetail(f, text)
	case body[0] == '{' && wire.Unmarshal(body, &object) == nil:
		readErrorObject(f, object, depth)
	case body[0] == '[' && wire.Unmarshal(body, &list) == nil:
		for _, element := range list[:min(len(list), 5)] {
			readErrorBody(f, element, depth+1)
		}
	case body[0] == '<':
		addDetail(f, describePage(body))
	case depth == 0 && body[0] != '{' && body[0] != '[':
		addDetail(f, string(body[:min(len(body), 4096)]))
	}
}

func readErrorObject(f *ucp.Error, object ucp.Extra, depth int) {
	var code string
	if wire.Take(&object, "code", &code) {
		f.Code = cmp.Or(f.Code, strings.ToLower(code))
	}
	wire.Take(&object, "continue_url", &f.ContinueURL)
	var seconds float64
	if wire.Take(&object, "retry_after", &seconds) {
		f.RetryAfter = max(f.RetryAfter, httpx.Seconds(seconds))
	}
	for _, member := range []string{"messages", "errors"} {
		var messages []ucp.Message
		if !wire.Take(&object, member, &messages) {
			continue
		}
		release.ReadMessages(messages)
		f.Messages = slices.Grow(f.Messages, len(messages))
		for i, m := range messages {
			m.Type = cmp.Or(m.Type, ucp.MessageError)
			if m.Type == ucp.MessageError && i < 32 {
				m.Content = ContentOf(m)
				f.Code = cmp.Or(f.Code, m.Code)
				addDetail(f, m.Content)
			}
			f.Messages = append(f.Messages, m)
		}
	}
	// FastAPI's validation errors. Their "input" echoes the request, and is left alone.
	var location []json.RawMessage
	var problem string
	if wire.Take(&object, "msg", &problem) {
		wire.Take(&object, "loc", &location)
		var path []string
		for _, step := range location[:min(len(location), 32)] {
			path = append(path, strings.Trim(string(step), `"`))
		}
		addDetail(f, strings.TrimSpace(strings.Join(path, ".")+" "+problem))
	}
	values := parametersOf(object)
	for _, member := range []string{"content", "detail", "message", "error", "errors", "error_description", "text"} {
		var template string
		if values != nil && wire.Take(&object, member, &template) {
			addDetail(f, values.fill(template))
		}
		readErrorBody(f, object[member], depth+1)
	}
}

func addDetail(f *ucp.Error, text string) {
	switch text = strings.TrimSpace(text); {
	case f.Detail == "":
		f.Detail = text
	case len(f.Detail) < 4096 && !strings.Contains(f.Detail, text):
		f.Detail += "; " + text
	}
}

// ContentOf returns a message's words, with any parameters filled in.
func ContentOf(m ucp.Message) string { return parametersOf(m.Extra).fill(m.Content) }
