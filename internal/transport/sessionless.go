package transport

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/ucp"
)

// mcpSessionless is the version of MCP that has no handshake and no session.
const mcpSessionless = "2026-07-28"

// maxRounds bounds the calls to a tool that keeps asking to be called again.
const maxRounds = 8

func sessionlessHeader(method string) http.Header {
	return http.Header{"Mcp-Protocol-Version": {mcpSessionless}, "Mcp-Method": {method}}
}

// sessionlessMeta adds the client's description to m, which may be nil.
func sessionlessMeta(m *requestMeta) *requestMeta {
	if m == nil {
		m = &requestMeta{}
	}
	m.Protocol, m.Capabilities, m.Client = mcpSessionless, json.RawMessage(`{}`), json.RawMessage(mcpClient)
	return m
}

// callSessionless calls a tool, and again with its state while it asks for
// that. A call that is sent once is not continued, since its tool has run.
func (t *mcp) callSessionless(ctx context.Context, c *Call) (*ucp.Response, error) {
	request, err := t.request(c, false)
	if err != nil {
		return nil, &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrInvalidRequest}, Err: err}
	}
	request.Params.Meta = sessionlessMeta(request.Params.Meta)
	key := request.ID
	for round := 1; ; round++ {
		result, resp, err := t.sendMirrored(ctx, c, request, key)
		if err != nil {
			return nil, err
		}
		if !result.asksOnlyAgain() || c.Once || round == maxRounds {
			return t.read(c, resp, result)
		}
		if err := httpx.Sleep(ctx, httpx.Jitter(10*time.Millisecond<<round)); err != nil {
			f := result.unfinishedError(c, resp)
			f.Err = err
			return nil, f
		}
		request.ID, request.Params.State = DeriveKey(key, fmt.Sprint("round ", round)), result.State
	}
}

// sendMirrored sends a request with the headers that its tool is known to ask
// for. It reads the tool's schema only when the server refuses them.
func (t *mcp) sendMirrored(ctx context.Context, c *Call, request rpcRequest[params], key string) (*toolResult, *httpx.Response, error) {
	send := func(mirrored http.Header) (*toolResult, *httpx.Response, error) {
		header := withKey(c, sessionlessHeader(request.Method), key)
		header["Mcp-Name"] = []string{headerValue(c.Op.Name)}
		maps.Copy(header, mirrored)
		return rpc[toolResult](ctx, &t.Endpoint, c, request, header)
	}
	known, _ := t.mirrors.Load(c.Op.Name)
	mirrors, _ := known.([]mirror)
	sent := mirrorHeader(mirrors, request.Params.Arguments)
	result, resp, err := send(sent)
	refusal, failed := errors.AsType[*ucp.Error](err)
	if !failed || refusal.RPCCode != rpcHeaderMismatch || !turnedAway(refusal, c.Once) {
		return result, resp, err
	}

	mirrors, err = t.readMirrors(ctx, c)
	if err != nil {
		addFailure(refusal, "tools/list", err)
		return nil, resp, refusal
	}
	t.mirrors.Store(c.Op.Name, mirrors)
	wanted := mirrorHeader(mirrors, request.Params.Arguments)
	if maps.EqualFunc(sent, wanted, slices.Equal) {
		return nil, resp, refusal
	}
	return send(wanted)
}

func (r *toolResult) unfinished() bool { return r.Type == "input_required" }

func (r *toolResult) asksOnlyAgain() bool { return r.unfinished() && len(r.InputRequests) == 0 }

// unfinishedError is never a refusal: the tool has run, and may have done anything.
func (r *toolResult) unfinishedError(c *Call, resp *httpx.Response) *ucp.Error {
	f := replyError(resp)
	f.Party, f.Kinds = ucp.PartyBusiness, []error{ucp.ErrUnavailable}
	switch {
	case !r.asksOnlyAgain():
		f.Kinds, f.Detail = []error{ucp.ErrUnsupported, ucp.ErrInvalidResponse}, "the tool asks for input over MCP, which this client does not offer"
	case c.Once:
		f.Detail = "the tool asks to be called again, and this call is sent only once"
	default:
		f.Detail = "the tool did not finish"
	}
	return f
}
