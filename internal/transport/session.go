package transport

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	mcpProtocol = "2025-06-18"
	mcpClient   = `{"name":"ucpkit","version":"1"}`
	// rpcNotInitialized is the code that some servers borrow from the language server protocol.
	rpcNotInitialized = -32002
)

// A session is the outcome of an MCP handshake.
type session struct{ id, protocol string }

func (s *session) header() http.Header {
	h := http.Header{}
	if s != nil {
		h["Mcp-Protocol-Version"] = []string{s.protocol}
		if s.id != "" {
			h["Mcp-Session-Id"] = []string{s.id}
		}
	}
	return h
}

const (
	maxSessions = 1024
	maxUsedIDs  = 4096
)

// sessions holds a session for each buyer, since a server may tie one to
// whoever opened it.
type sessions struct {
	mu   sync.Mutex
	open *simplelru.LRU[sessionKey, *session]
	used *simplelru.LRU[[sha256.Size]byte, struct{}] // the ids of the latest writes
}

// A sessionKey is stricter than a buyerKey, since a needless session costs
// only a handshake. Guests differ by their address.
type sessionKey struct {
	buyer buyerKey
	token [sha256.Size]byte
	ip    netip.Addr
}

func sessionKeyOf(c *Call) sessionKey {
	return sessionKey{c.buyer(), sha256.Sum256([]byte(c.Bearer)), c.BuyerIP}
}

func (ss *sessions) get(c *Call) *session {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	if ss.open == nil {
		return nil
	}
	s, _ := ss.open.Get(sessionKeyOf(c))
	return s
}

func (ss *sessions) put(c *Call, s *session) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	if ss.open == nil {
		ss.open, _ = simplelru.NewLRU[sessionKey, *session](maxSessions, nil) // fails only for a size below 1
	}
	ss.open.Add(sessionKeyOf(c), s)
}

// use notes a request id, and reports whether the session has seen it before.
func (ss *sessions) use(s *session, id string) (seen bool) {
	key := sha256.Sum256(fmt.Appendf(nil, "%q %q", s.id, id))
	ss.mu.Lock()
	defer ss.mu.Unlock()
	if ss.used == nil {
		ss.used, _ = simplelru.NewLRU[[sha256.Size]byte, struct{}](maxUsedIDs, nil) // fails only for a size below 1
	}
	seen = ss.used.Contains(key)
	ss.used.Add(key, struct{}{})
	return seen
}

// inSession calls a tool, with a handshake first if the server refuses without one.
func (t *mcp) inSession(ctx context.Context, c *Call, bare bool) (*ucp.Response, error) {
	s := t.sessions.get(c)
	resp, err := t.callTool(ctx, c, bare, s)
	refusal, ok := errors.AsType[*ucp.Error](err)
	if !ok || !demandsHandshake(refusal, s, c.Once) {
		return resp, err
	}
	fresh := t.sessions.get(c)
	if fresh == s { // no other call has renewed it meanwhile
		fresh, err = t.initialize(ctx, c)
		if f, ok := errors.AsType[*ucp.Error](err); ok && demandsSessionless(f, true) {
			return nil, f
		}
		if err != nil {
			// The refusal stays the outcome: the operation itself was turned away.
			addFailure(refusal, "initialize", err)
			return nil, refusal
		}
		t.sessions.put(c, fresh)
	}
	resp, err = t.callTool(ctx, c, bare, fresh)
	if again, ok := errors.AsType[*ucp.Error](err); ok && again.Status == http.StatusNotFound && again.Messages == nil && namesSession(again) {
		again.Kinds = nil // it is the session that was not found, and not the resource or the endpoint
		if !c.Once {      // or else it would pass for an unknown outcome
			again.Kinds = []error{ucp.ErrUnavailable}
		}
	}
	return resp, err
}

func namesSession(f *ucp.Error) bool {
	text := strings.ToLower(f.Detail)
	return strings.Contains(text, "session") && !strings.Contains(text, "checkout")
}

// addFailure notes in a refusal that the step which was to remedy it has failed.
func addFailure(refusal *ucp.Error, step string, err error) {
	refusal.Detail += "; " + step + " then failed"
	refusal.Err = errors.New(err.Error()) // as text, so that its kinds do not match
	refusal.RetryAfter = max(refusal.RetryAfter, failures.RetryAfter(err))
}

// demandsHandshake recognises a refusal made before any tool ran. MCP has no
// code for it, so the words have to be read. A 5xx or an internal error never
// counts, since sending again might then repeat the work.
func demandsHandshake(f *ucp.Error, s *session, once bool) bool {
	if f.Messages != nil || once && f.Code != "" {
		return false // these come from the tool
	}
	if once && f.RPCCode == failures.RPCInternal {
		return false
	}
	text := strings.ToLower(f.Detail)
	if f.Status == http.StatusNotFound && s != nil && s.id != "" {
		// The session has expired, unless it is something else that was not found.
		return !once || f.RPCCode == 0 || namesSession(f)
	}
	refused := f.Status == http.StatusBadRequest || f.Status/100 == 2 && wire.Has(rpcMessage(f.Header, f.Body), "error")
	if !refused || f.RPCCode == failures.RPCInternal {
		return false
	}
	byCode := f.RPCCode == failures.RPCInvalidRequest || f.RPCCode == rpcNotInitialized
	byHTTPLayer := f.Status == http.StatusBadRequest && (strings.HasPrefix(text, "bad request: ") || strings.Contains(text, "mcp-session-id"))
	if once && !byCode && !byHTTPLayer {
		// Nothing but its words makes this a refusal, and a payment gateway has
		// sessions too. These are the official SDKs' own.
		return strings.HasSuffix(text, "is invalid during session initialization") || strings.TrimPrefix(text, "bad request: ") == "server not initialized"
	}
	for _, sign := range []string{
		"not initialized", "initialize first", "initialize request", "before initialization", "during session initialization",
		"session id", "session-id",
	} {
		if strings.Contains(text, sign) && !strings.Contains(text, "checkout") {
			return true
		}
	}
	return false
}

// aside readies a request that a call needs first. It is none of the call's
// attempts, may be retried, and has no result that a signature would protect.
func (t *mcp) aside(original *Call, method string) (*Endpoint, *Call) {
	plain, c := t.Endpoint, *original
	plain.Verify = nil
	c.Once, c.Op = false, ucp.Operation{Name: method}
	return &plain, &c
}

func (t *mcp) initialize(ctx context.Context, original *Call) (*session, error) {
	plain, c := t.aside(original, "initialize")
	type greeting struct {
		Protocol string `json:"protocolVersion"`
	}
	result, resp, err := rpc[greeting](ctx, plain, c, rpcRequest[ucp.Extra]{ID: "initialize", Method: "initialize", Params: ucp.Extra{
		"protocolVersion": json.RawMessage(`"` + mcpProtocol + `"`),
		"capabilities":    json.RawMessage(`{}`),
		"clientInfo":      json.RawMessage(mcpClient),
	}}, http.Header{})
	if err != nil {
		return nil, err
	}
	s := &session{id: resp.Header.Get("Mcp-Session-Id"), protocol: cmp.Or(result.Protocol, mcpProtocol)}
	_, resp, err = rpc[struct{}](ctx, plain, c, rpcRequest[ucp.Extra]{Method: "notifications/initialized"}, s.header())
	if err == nil && resp.Status/100 != 2 && resp.RetryAfter > 0 { // any other refusal of it does no harm
		return nil, t.finish(c, replyError(resp))
	}
	return s, err
}
