package transport

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// mcp calls tools with one POST. It falls back on a handshake or on bare
// method names only after a refusal, and remembers what worked.
type mcp struct {
	Endpoint
	bare     atomic.Bool
	sessions sessions
}

func (*mcp) Carries(op ucp.Operation) bool { return op.Name != "" }

func (t *mcp) Do(ctx context.Context, c *Call) (*ucp.Response, error) {
	bare := t.bare.Load()
	resp, err := t.inSession(ctx, c, bare)
	if f, ok := errors.AsType[*ucp.Error](err); !ok || f.RPCCode != rpcMethodNotFound || f.Status >= 500 || !t.Release.January {
		return resp, err
	}
	resp, second := t.inSession(ctx, c, !bare)
	if f, ok := errors.AsType[*ucp.Error](second); ok && f.RPCCode == rpcMethodNotFound && f.Status < 500 {
		return nil, err // the operation itself is missing
	}
	if second == nil {
		t.bare.Store(!bare)
	}
	return resp, second
}

// toolResult is MCP's result. A bare resource leaves it empty.
type toolResult struct {
	Structured wire.View `json:"structuredContent"`
	Content    wire.View `json:"content"`
	IsError    bool      `json:"isError"`
}

func (t *mcp) callTool(ctx context.Context, c *Call, bare bool, s *session) (*ucp.Response, error) {
	request, err := t.request(c, bare)
	if err != nil {
		return nil, &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrInvalidRequest}, Err: err}
	}
	header := s.header()
	if c.Op.Writes {
		header["Idempotency-Key"] = []string{request.ID} // signatures must cover one
	}
	result, resp, err := rpc[toolResult](ctx, &t.Endpoint, c, request, header)
	if err != nil {
		return nil, err
	}
	return t.result(c, resp, result.payload(resp), result.IsError)
}

// payload prefers structured content, then JSON text, then prose, and last
// the result itself.
func (r *toolResult) payload(resp *httpx.Response) []byte {
	if len(r.Structured) > 0 && r.Structured[0] == '{' {
		return r.Structured
	}
	var blocks []struct {
		Text string `json:"text"`
	}
	if wire.Unmarshal(r.Content, &blocks) == nil && len(blocks) > 0 {
		var prose []string
		for _, b := range blocks {
			if text := strings.TrimSpace(b.Text); strings.HasPrefix(text, "{") {
				return []byte(text)
			}
			prose = append(prose, b.Text)
		}
		return []byte(strings.Join(prose, " "))
	}
	var reply rpcReply[wire.View]
	if err := wire.Unmarshal(rpcMessage(resp.Header, resp.Body), &reply); err != nil || reply.Result == nil {
		return nil
	}
	return *reply.Result
}

// request frames a call. A write's JSON-RPC id is its idempotency key, so that
// its bytes are the same on every retry and after a restart.
func (t *mcp) request(c *Call, bare bool) (rpcRequest, error) {
	request := rpcRequest{ID: c.RequestID, Method: "tools/call"}
	key := c.IdempotencyKey
	if c.Op.Writes {
		if bare {
			key = DeriveKey(key, "bare method")
		}
		request.ID = key
	}

	args := ucp.Extra{}
	if c.Body != nil {
		var body ucp.Extra
		if _, err := wire.Decode(c.Body, &body, t.MaxDepth); err != nil {
			return request, err
		}
		if c.ID != "" {
			delete(body, "id") // it goes beside the payload, never inside
		}
		if c.Op.Argument != "" {
			args[c.Op.Argument], _ = wire.Marshal(body) // it has just been decoded
		} else if body != nil {
			args = body
		}
	}
	if c.ID != "" {
		wire.Put(&args, "id", c.ID)
	}

	profile := map[string]string{"profile": t.ProfileURL}
	headerStyle := t.Release.HeaderStyleMeta(c.Op.Capability)
	if !headerStyle || !bare {
		meta := ucp.Extra{}
		wire.Put(&meta, "ucp-agent", profile)
		if c.Op.Writes {
			wire.Put(&meta, "idempotency-key", key)
		}
		wire.Put(&args, "meta", meta)
	}
	if c.Op.Writes && t.Release.January {
		wire.Put(&args, "idempotency_key", key)
	}

	if bare {
		request.Method, request.Params = c.Op.Name, args
	} else {
		wire.Put(&request.Params, "name", c.Op.Name)
		request.Params["arguments"], _ = wire.Marshal(args)
	}
	if headerStyle {
		wire.Put(&request.Params, "_meta", map[string]map[string]string{"ucp": profile})
	}
	return request, nil
}
