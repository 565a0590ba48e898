package transport

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// mcp calls tools with one POST. It turns to a handshake, to bare method names
// or to MCP 2026-07-28 only after a refusal, and remembers what worked.
type mcp struct {
	Endpoint
	bare     atomic.Bool
	sessions sessions

	sessionless atomic.Bool // the server has demanded 2026-07-28
	mirrors     sync.Map    // a tool's name to its []mirror
}

func (*mcp) Carries(op ucp.Operation) bool { return op.Name != "" }

func (t *mcp) Do(ctx context.Context, c *Call) (*ucp.Response, error) {
	first, other, demandsOther := t.callEarlier, t.callSessionless, demandsSessionless
	sessionless := t.sessionless.Load()
	if sessionless {
		first, other, demandsOther = other, first, demandsEarlier
	}
	resp, err := first(ctx, c)
	refusal, failed := errors.AsType[*ucp.Error](err)
	if failed && demandsOther(refusal, c.Once) {
		t.sessionless.Store(!sessionless)
		resp, err = other(ctx, c)
	}
	if f, ok := errors.AsType[*ucp.Error](err); ok {
		classifyMCP(c, f)
	}
	return resp, err
}

// callEarlier speaks the versions before 2026-07-28.
func (t *mcp) callEarlier(ctx context.Context, c *Call) (*ucp.Response, error) {
	bare := t.bare.Load()
	resp, err := t.inSession(ctx, c, bare)
	if f, ok := errors.AsType[*ucp.Error](err); !ok || f.RPCCode != failures.RPCMethodNotFound || f.Status >= 500 || !t.Release.BareMethods {
		return resp, err
	}
	resp, second := t.inSession(ctx, c, !bare)
	if f, ok := errors.AsType[*ucp.Error](second); ok && f.RPCCode == failures.RPCMethodNotFound && f.Status < 500 {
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

	// Since 2026-07-28, a tool may stop and ask to be called again.
	Type          string    `json:"resultType"`
	State         string    `json:"requestState"`
	InputRequests ucp.Extra `json:"inputRequests"`
}

func (t *mcp) callTool(ctx context.Context, c *Call, bare bool, s *session) (*ucp.Response, error) {
	request, err := t.request(c, bare)
	if err != nil {
		return nil, &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrInvalidRequest}, Err: err}
	}
	header := withKey(c, s.header(), request.ID)
	// MCP forbids using an id twice in a session, and servers refuse one that is in flight.
	if s != nil && s.id != "" {
		request.renumber = true
		if !c.Op.Writes || t.sessions.use(s, request.ID) {
			request.ID = uuid.NewString()
		}
	}
	result, resp, err := rpc[toolResult](ctx, &t.Endpoint, c, request, header)
	if err != nil {
		return nil, err
	}
	return t.read(c, resp, result)
}

func (t *mcp) read(c *Call, resp *httpx.Response, result *toolResult) (*ucp.Response, error) {
	if result.unfinished() {
		return nil, result.unfinishedError(c, resp)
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
// its bytes are the same after a restart, and on every retry outside a session.
func (t *mcp) request(c *Call, bare bool) (rpcRequest[params], error) {
	request := rpcRequest[params]{ID: c.RequestID, Method: "tools/call"}
	key := c.IdempotencyKey
	if c.Op.Writes {
		if bare {
			key = DeriveKey(key, "bare method")
		}
		request.ID = key
	}

	args := arguments{ID: c.ID}
	if c.Body != nil {
		var body ucp.Extra
		if _, err := wire.Decode(c.Body, &body, t.MaxDepth); err != nil {
			return request, err
		}
		if c.ID != "" {
			delete(body, "id") // it goes beside the payload, never inside
		}
		if args.Extra = body; c.Op.Argument != "" {
			payload, _ := wire.Marshal(body) // it has just been decoded
			args.Extra = ucp.Extra{c.Op.Argument: payload}
		}
	}
	if !c.Op.Writes {
		key = ""
	}
	if t.Release.BareMethods {
		args.Key = key
	}

	early := t.Release.HeaderStyleMeta(c.Op.Capability)
	if early {
		request.Params.Meta = &requestMeta{Agent: &profileRef{t.ProfileURL}}
	}
	if !early || !bare {
		args.Meta = &meta{profileRef{t.ProfileURL}, key}
	}
	if bare {
		request.Method, request.Params.Bare = c.Op.Name, args
	} else {
		request.Params.Name, request.Params.Arguments = c.Op.Name, &args
	}
	return request, nil
}

// params has either a tool's name and arguments, or the bare arguments.
type params struct {
	Name      string       `json:"name,omitzero"`
	Arguments *arguments   `json:"arguments,omitzero"`
	Bare      arguments    `json:",inline"`
	Meta      *requestMeta `json:"_meta,omitzero"`
	State     string       `json:"requestState,omitzero"`
}

type arguments struct {
	Meta  *meta     `json:"meta,omitzero"`
	ID    string    `json:"id,omitzero"`
	Key   string    `json:"idempotency_key,omitzero"`
	Extra ucp.Extra `json:"-"`
}

type meta struct {
	Agent profileRef `json:"ucp-agent"`
	Key   string     `json:"idempotency-key,omitzero"`
}

// requestMeta is MCP's own _meta.
type requestMeta struct {
	// Agent is how UCP's first release names the platform.
	Agent *profileRef `json:"ucp,omitzero"`

	// MCP 2026-07-28 has these in place of a handshake.
	Protocol     string          `json:"io.modelcontextprotocol/protocolVersion,omitzero"`
	Capabilities json.RawMessage `json:"io.modelcontextprotocol/clientCapabilities,omitzero"`
	Client       json.RawMessage `json:"io.modelcontextprotocol/clientInfo,omitzero"`
}

type profileRef struct {
	Profile string `json:"profile"`
}
