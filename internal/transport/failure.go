package transport

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// NetworkError converts an error of the HTTP client.
func NetworkError(err error) *ucp.Error {
	e := &ucp.Error{Party: ucp.PartyNetwork, Kinds: []error{ucp.ErrUnavailable}, Err: err}
	h, ok := errors.AsType[*httpx.Error](err)
	if !ok {
		return e
	}
	if own, ok := errors.AsType[*ucp.Error](h.Err); ok { // from Prepare
		e = own
	} else if e.Err = h.Err; errors.As(err, new(*httpx.BlockedError)) {
		e.Party, e.Kinds = ucp.PartyBusinessProfile, []error{ucp.ErrBlocked}
	} else if errors.As(err, new(*httpx.TooLargeError)) {
		e.Party, e.Kinds = ucp.PartyBusiness, []error{ucp.ErrTooLarge, ucp.ErrInvalidResponse}
	}
	e.Attempts = h.Attempts
	if h.Last != nil {
		e.Status, e.Header, e.RetryAfter = h.Last.Status, h.Last.Header, h.Last.RetryAfter
		if e.Status == http.StatusTooManyRequests {
			e.Kinds = append(e.Kinds, ucp.ErrRateLimited)
		}
	}
	return e
}

// failure reads a reply that holds no resource.
func (e *Endpoint) failure(c *Call, resp *httpx.Response, payload []byte, flagged bool) *ucp.Error {
	f := replyError(resp)
	readErrorBody(f, payload, 0)
	if resp.Status/100 == 2 && !flagged && f.Code == "" && f.Messages == nil {
		f.Kinds = []error{ucp.ErrInvalidResponse}
		var members ucp.Extra
		if _, err := wire.Decode(payload, &members, e.MaxDepth); err != nil {
			f.Kinds, f.Err = release.Unreadable(&ucp.Response{}, err).Kinds, err
		}
		f.Detail = strings.TrimSuffix(fmt.Sprintf("the reply has no %q and no error: %s", cmp.Or(c.Op.Result, "result"), f.Detail), ": ")
	}
	return e.finish(c, f)
}

func replyError(resp *httpx.Response) *ucp.Error {
	return &ucp.Error{
		Status: resp.Status, Header: resp.Header, Body: resp.Body, RetryAfter: resp.RetryAfter,
		Challenge: readChallenge(resp),
	}
}

// finish classifies an error, and makes its text safe to log.
func (e *Endpoint) finish(c *Call, f *ucp.Error) *ucp.Error {
	if !httpx.SafeLink(f.ContinueURL, e.HTTP.LoopbackOnly()) {
		f.ContinueURL = ""
	}
	Classify(f)
	if f.Detail == "" && f.Err == nil {
		f.Detail = cmp.Or(strings.ToLower(http.StatusText(f.Status)), "failed")
		if f.Status/100 == 2 {
			f.Detail = "the business reported an error"
		}
	}
	secrets := c.secrets()
	f.Detail, f.Code = scrub(f.Detail, secrets, 400), scrub(f.Code, secrets, 80)
	return f
}

// readErrorBody fills f from any of the shapes that businesses use.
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
		addDetail(f, "an HTML page")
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
		for i, m := range messages {
			m.Type = cmp.Or(m.Type, ucp.MessageError)
			f.Messages = append(f.Messages, m)
			if m.Type == ucp.MessageError && i < 32 {
				f.Code = cmp.Or(f.Code, m.Code)
				addDetail(f, m.Content)
			}
		}
	}
	// FastAPI's validation errors. Their "input" echoes the request, and is left alone.
	var location []json.RawMessage
	var problem string
	if wire.Take(&object, "msg", &problem) {
		wire.Take(&object, "loc", &location)
		var path []string
		for _, step := range location {
			path = append(path, strings.Trim(string(step), `"`))
		}
		addDetail(f, strings.TrimSpace(strings.Join(path, ".")+" "+problem))
	}
	for _, member := range []string{"content", "detail", "message", "error", "errors", "error_description", "text"} {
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
