package market

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"golang.org/x/time/rate"

	"github.com/ucpkit/ucpkit/internal/testserver"
)

const toolsPath = "/api/ucp/mcp"

type rpcMessage struct {
	ID     json.RawMessage
	Method string
	Params struct {
		Name      string
		Arguments json.RawMessage
	}
}

// A result is a tool's, or else a JSON-RPC error.
type result struct {
	status     int
	member     string // "result" or "error"
	value      obj
	retryAfter int
}

func answer(value obj) *result { return &result{status: http.StatusOK, member: "result", value: value} }

func structured(content obj, isError bool) *result {
	data := encode(content) // now, while the lock is held
	return answer(obj{"content": []obj{{"type": "text", "text": string(data)}}, "isError": isError, "structuredContent": json.RawMessage(data)})
}

func badArguments(why string) *result {
	return answer(obj{"content": []obj{{"type": "text", "text": "Invalid arguments: " + why}}, "isError": true})
}

func refusal(status, code int, message string, data any) *result {
	return &result{status: status, member: "error", value: obj{"code": code, "message": message, "data": data}}
}

// A call is one use of a tool.
type call struct {
	m    *Market
	shop *shop // nil at the Global Catalog
	http *http.Request
	body []byte
	tool *tool
	args struct {
		Meta struct {
			Agent struct{ Profile string } `json:"ucp-agent"`
			Key   string                   `json:"idempotency-key"`
		}
		ID             string
		Cart, Checkout contents
		Catalog        query
	}
	token   *claims // nil in the lower tiers
	signed  bool
	release string
	active  []capability
}

// serveTools answers for a shop, or for nil the Global Catalog.
func (m *Market) serveTools(s *shop) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // it is in memory
		var message rpcMessage
		res := refusal(http.StatusBadRequest, -32700, "Parse error", "The body is not a JSON-RPC request.")
		if json.Unmarshal(body, &message) == nil {
			if message.ID == nil {
				w.WriteHeader(http.StatusAccepted) // a notification
				return
			}
			res = (&call{m: m, shop: s, http: r, body: body}).dispatch(message)
		}
		if res.retryAfter > 0 {
			w.Header().Set("Retry-After", strconv.Itoa(res.retryAfter))
		}
		writeJSON(w, res.status, obj{"jsonrpc": "2.0", "id": message.ID, res.member: res.value})
	}
}

func (c *call) dispatch(message rpcMessage) *result {
	if !c.authenticate() {
		return refusal(http.StatusUnauthorized, -32000, "AuthenticationFailed", "Invalid global access token.")
	}
	tools := toolsOfShops
	if c.shop == nil {
		tools = toolsOfCatalog
	}
	switch message.Method {
	case "initialize":
		return answer(obj{"protocolVersion": "2025-06-18", "capabilities": obj{"tools": obj{}}, "serverInfo": obj{"name": "ucptest", "version": "1"}})
	case "tools/list":
		return answer(obj{"tools": tools})
	case "tools/call":
		i := slices.IndexFunc(tools, func(t *tool) bool { return t.Name == message.Params.Name })
		if i < 0 {
			return refusal(http.StatusOK, -32602, "Invalid params", "Tool not found: "+message.Params.Name)
		}
		c.tool = tools[i]
		return c.run(message.Params.Arguments)
	}
	return refusal(http.StatusOK, -32601, "Method not found", message.Method)
}

// authenticate reports whether the request has a good token, or none.
func (c *call) authenticate() bool {
	header := c.http.Header.Get("Authorization")
	if header == "" {
		return true
	}
	c.m.mu.Lock()
	defer c.m.mu.Unlock()
	scheme, token, _ := strings.Cut(header, " ")
	if c.token = verify(c.m.apiKey, "access", token); c.token == nil || !strings.EqualFold(scheme, "Bearer") {
		return false
	}
	return c.token.Audience == tokenHost || c.shop != nil && c.token.Audience == c.shop.host()
}

func (c *call) run(arguments []byte) *result {
	_, badIP := netip.ParseAddr(c.http.Header.Get("Shopify-Buyer-Ip"))
	switch {
	case c.token != nil && c.shop != nil && badIP != nil:
		return refusal(http.StatusUnprocessableEntity, -32000, "AuthenticationFailed", "Missing required buyer IP header.")
	case c.token == nil && (c.tool.Name == "complete_checkout" || c.tool.Name == "get_order"):
		return refusal(http.StatusForbidden, -32000, "AuthenticationRequired", "This tool needs an access token.")
	}
	if why := c.tool.check(arguments); why != "" {
		return badArguments(why)
	}
	if err := json.Unmarshal(arguments, &c.args); err != nil {
		return badArguments(err.Error())
	}
	if res := c.negotiate(); res != nil {
		return res
	}
	c.m.mu.Lock()
	defer c.m.mu.Unlock()
	if res := c.throttle(); res != nil {
		return res
	}
	if !c.has(c.tool.capability) {
		return c.fail("capabilities_incompatible", "", "The agent's profile lacks %s of %s.", c.tool.capability, c.release)
	}
	return c.tool.run(c)
}

// negotiate reads the caller's profile, and checks a signature against it.
func (c *call) negotiate() *result {
	p, res := c.m.platform(c.http.Context(), c.args.Meta.Agent.Profile)
	if res != nil {
		return res
	}
	c.release = p.UCP.Version
	c.active = slices.DeleteFunc(offered(c.shop, c.release), func(offer capability) bool { return !p.declares(offer.name) })
	if c.signed = c.http.Header.Get("Signature-Input") != "" && c.token == nil; c.signed {
		if code := testserver.CheckSignature(c.http, c.body, p.raw, c.release); code != "" {
			return refusal(http.StatusUnauthorized, -32000, "AuthenticationFailed", obj{"code": code, "content": "The signature was not accepted."})
		}
	}
	return nil
}

func (c *call) has(name string) bool {
	return slices.ContainsFunc(c.active, func(active capability) bool { return active.name == name })
}

// client returns the token's client, or nil.
func (c *call) client() *client {
	if c.token == nil {
		return nil
	}
	return c.m.clients[c.token.Client]
}

// throttle counts a call: at the Global Catalog by client, and at a shop by caller and tool.
func (c *call) throttle() *result {
	caller, share := "anonymous", 4
	if c.token != nil {
		caller, share = "client "+c.token.Client, 1
	} else if c.signed {
		caller, share = "signed "+c.args.Meta.Agent.Profile, 2
	}
	limit, wait := c.m.cfg.CatalogRate, 1
	if c.shop != nil {
		caller, limit, wait = c.shop.Handle+" "+c.tool.Name+" "+caller, (c.shop.Rate+share-1)/share, 30
	}
	if limit <= 0 {
		return nil
	}
	if c.m.limiters[caller] == nil {
		c.m.limiters[caller] = rate.NewLimiter(rate.Limit(limit), limit)
	}
	if c.m.limiters[caller].Allow() {
		return nil
	}
	res := refusal(http.StatusTooManyRequests, -32000, "Rate limit exceeded", "Too many requests.")
	res.retryAfter = wait
	return res
}

type replay struct {
	id      string
	request []byte
	result  *result
}

// once makes a tool demand an idempotency key, and answer a repeat as it did the first time.
func once(run func(*call) *result) func(*call) *result {
	return func(c *call) *result {
		if uuid.Validate(c.args.Meta.Key) != nil {
			return badArguments("value at `/meta/idempotency-key` is missing or not a UUID")
		}
		key := c.shop.Handle + " " + c.args.Meta.Agent.Profile + " " + c.args.Meta.Key
		request := encode([]any{c.tool.Name, c.args.ID, c.args.Checkout})
		earlier, seen := c.m.replays[key]
		if !seen {
			earlier = replay{c.args.ID, request, run(c)}
			c.m.replays[key] = earlier
		}
		if !bytes.Equal(earlier.request, request) {
			return refusal(http.StatusConflict, -32000, "Conflict", obj{"code": "idempotency_conflict", "content": "The key was used for another request."})
		}
		return earlier.result
	}
}

// meta is a reply's "ucp". Like Shopify's, it lists every active capability, and no binding.
func (c *call) meta() obj {
	meta := obj{"version": c.release, "status": "success", "capabilities": registry(c.active, c.release)}
	if c.shop != nil {
		meta["services"] = obj{"dev.ucp.shopping": []obj{}}
	}
	return meta
}

// fail is a business outcome that has no resource.
func (c *call) fail(code, path, format string, args ...any) *result {
	out := obj{"ucp": with(c.meta(), obj{"status": "error"}), "messages": []message{problem(code, "unrecoverable", path, fmt.Sprintf(format, args...))}}
	if c.shop != nil {
		out["continue_url"] = c.m.link(c.shop.host(), "/")
	}
	return structured(out, true)
}

type message struct {
	Type         string `json:"type"`
	ContentType  string `json:"content_type"`
	Code         string `json:"code"`
	Content      string `json:"content"`
	Severity     string `json:"severity,omitzero"`
	Path         string `json:"path,omitzero"`
	Presentation string `json:"presentation,omitzero"`
}

func problem(code, severity, path, content string) message {
	return message{Type: "error", ContentType: "plain", Code: code, Content: content, Severity: severity, Path: path}
}

func warning(code, path, content string) message {
	return message{Type: "warning", ContentType: "plain", Code: code, Content: content, Path: path}
}

// missing is the failure for an id that names nothing. kind is Cart, Checkout or Order.
func (c *call) missing(kind, id string) *result {
	name := strings.ToLower(kind)
	if !strings.HasPrefix(id, gid(kind, "")) {
		return c.fail("invalid_"+name+"_id", "", "The id is not that of a Shopify %s.", kind)
	}
	return c.fail(name+"_not_found", "", "The %s was not found.", name)
}
