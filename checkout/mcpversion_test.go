package checkout_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// An sdkShop is a business on the official MCP SDK, whose server can be replaced.
type sdkShop struct {
	url string
	// schema is every tool's. tool, if not nil, may answer in a tool's place.
	schema string
	tool   func(*mcp.CallToolRequest) (*mcp.CallToolResult, error)

	mu      sync.Mutex
	handler http.Handler
	calls   []toolCall // as they arrived, run or not
	runs    int
}

type toolCall struct {
	ID     string
	Method string
	Params struct{ Arguments json.RawMessage }
	header http.Header
}

func newSDKShop(t *testing.T) *sdkShop {
	s := &sdkShop{schema: `{"type":"object"}`}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		call := toolCall{header: r.Header.Clone()}
		_ = json.Unmarshal(body, &call)
		s.mu.Lock()
		if call.Method == "tools/call" {
			s.calls = append(s.calls, call)
		}
		handler := s.handler
		s.mu.Unlock()
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

// speak deploys a server that has one version: with sessions, if it is an earlier one.
func (s *sdkShop) speak(t *testing.T, version string) {
	server := mcp.NewServer(&mcp.Implementation{Name: "shop", Version: "1"}, &mcp.ServerOptions{SupportedProtocolVersions: []string{version}, PageSize: 1})
	for name, resource := range map[string]string{
		"create_checkout": "{" + minimal + "}", "get_checkout": "{" + minimal + "}",
		"complete_checkout": `{"id":"c","status":"completed","order":{"id":"o"}}`,
	} {
		server.AddTool(&mcp.Tool{Name: name, InputSchema: json.RawMessage(s.schema)}, func(_ context.Context, r *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
			s.mu.Lock()
			s.runs++
			s.mu.Unlock()
			if s.tool != nil {
				if result, err := s.tool(r); result != nil || err != nil {
					return result, err
				}
			}
			return &mcp.CallToolResult{StructuredContent: json.RawMessage(resource)}, nil
		})
	}
	t.Cleanup(func() {
		for session := range server.Sessions() {
			_ = session.Close()
		}
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	s.handler = mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, &mcp.StreamableHTTPOptions{Stateless: version == sessionless})
}

// take returns what has happened since it was last called.
func (s *sdkShop) take() (calls []toolCall, runs int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	calls, runs, s.calls, s.runs = s.calls, s.runs, nil, 0
	return calls, runs
}

func (s *sdkShop) client(t *testing.T) *checkout.Client {
	return checkout.NewClient(pinned(t, ucp.TransportMCP, s.url), checkout.WithPollTimeout(time.Nanosecond))
}

const sessionless, withSessions = "2026-07-28", "2025-06-18"

func completeUnread(t *testing.T, client *checkout.Client) error {
	co := parse(t, state("ready_for_complete", 1, "").body)
	_, err := client.Complete(t.Context(), co, pay("t"), checkout.WithoutRecheck())
	return err
}

func checkSameCall(t *testing.T, calls []toolCall) {
	t.Helper()
	for _, c := range calls[1:] {
		if got, want := c.Params.Arguments, calls[0].Params.Arguments; !bytes.Equal(got, want) {
			t.Errorf("got arguments %s, want %s", got, want)
		}
		if got, want := c.header.Get("Idempotency-Key"), calls[0].header.Get("Idempotency-Key"); got != want {
			t.Errorf("got key %q, want %q", got, want)
		}
	}
}

func TestMCPFollowsTheServersVersion(t *testing.T) {
	shop := newSDKShop(t)
	client := shop.client(t)
	for _, version := range []string{sessionless, withSessions, sessionless} {
		shop.speak(t, version)
		if err := completeUnread(t, client); err != nil {
			t.Fatalf("%s: %v", version, err)
		}
		calls, runs := shop.take()
		if runs != 1 {
			t.Errorf("%s: the completion ran %d times, want 1", version, runs)
		}
		checkSameCall(t, calls)

		create(t, client, "mug")
		if calls, _ := shop.take(); len(calls) != 1 {
			t.Errorf("%s: the next call took %d requests, want 1", version, len(calls))
		}
	}
}

func TestMCPMirroredArguments(t *testing.T) {
	shop := newSDKShop(t)
	shop.schema = `{"type":"object","properties":{"extra":true,"id":{"type":"string","x-mcp-header":"Id"},
		"absent":{"type":"integer","x-mcp-header":"Absent"},
		"meta":{"type":"object","properties":{"idempotency-key":{"type":"string","x-mcp-header":"Key"}}}}}`
	shop.speak(t, sessionless)
	client := shop.client(t)
	if err := completeUnread(t, client); err != nil {
		t.Fatal(err)
	}
	calls, runs := shop.take()
	if runs != 1 {
		t.Errorf("the completion ran %d times, want 1", runs)
	}
	checkSameCall(t, calls)

	ids := []string{"c", "caf\u00e9", " c", "c\nd", "=?base64?Yw==?="}
	for _, id := range ids {
		if _, err := client.Get(t.Context(), id); errors.Is(err, ucp.ErrUnsupported) {
			t.Errorf("%q: %v", id, err)
		}
	}
	calls, runs = shop.take()
	if runs != len(ids) {
		t.Errorf("%d reads ran, want %d", runs, len(ids))
	}
	if want := len(ids) + 1; len(calls) != want {
		t.Errorf("got %d requests, want %d: only the first is refused", len(calls), want)
	}
}

func TestMCPToolThatAsksToBeCalledAgain(t *testing.T) {
	shop := newSDKShop(t)
	shop.tool = func(r *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		if r.Params.RequestState == "xx" && r.Params.Name != "get_checkout" {
			return nil, nil
		}
		return &mcp.CallToolResult{RequestState: r.Params.RequestState + "x"}, nil
	}
	shop.speak(t, sessionless)
	client := shop.client(t)
	create(t, client, "mug")
	calls, runs := shop.take()
	if runs != 3 {
		t.Errorf("Create took %d rounds, want 3", runs)
	}
	checkSameCall(t, calls)

	if _, err := client.Get(t.Context(), "c"); !errors.Is(err, ucp.ErrUnavailable) {
		t.Errorf("a tool that never ends: got %v, want %v", err, ucp.ErrUnavailable)
	}
}

// Each of these comes from a tool that has run, however much it looks like MCP's own refusal.
func TestMCPCompletionIsNotSentAgainAfterItsToolRan(t *testing.T) {
	for name, c := range map[string]struct {
		result *mcp.CallToolResult
		err    error
		want   error
	}{
		"a state":         {result: &mcp.CallToolResult{RequestState: "x"}, want: checkout.ErrOutcomeUnknown},
		"a header's code": {err: &jsonrpc.Error{Code: mcp.CodeHeaderMismatch, Message: "upstream"}, want: checkout.ErrOutcomeUnknown},
		"a session id":    {err: &jsonrpc.Error{Code: jsonrpc.CodeInvalidParams, Message: "the gateway's session id is stale"}, want: checkout.ErrNotPlaced},
	} {
		t.Run(name, func(t *testing.T) {
			shop := newSDKShop(t)
			shop.tool = func(r *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
				if r.Params.Name != "complete_checkout" {
					return nil, nil
				}
				return c.result, c.err
			}
			shop.speak(t, sessionless)
			client := shop.client(t)
			create(t, client, "mug")
			shop.take()
			if err := completeUnread(t, client); !errors.Is(err, c.want) {
				t.Errorf("got %v, want %v", err, c.want)
			}
			calls, _ := shop.take()
			calls = slices.DeleteFunc(calls, func(c toolCall) bool { return c.header.Get("Idempotency-Key") == "" })
			if len(calls) != 1 {
				t.Errorf("got %d completions, want 1", len(calls))
			}
		})
	}
}

// A 404 that names a session usually means that MCP's has expired, before any tool ran.
func TestMCPInternalErrorUnderA404IsNotSentAgain(t *testing.T) {
	shop := newSDKShop(t)
	shop.speak(t, withSessions)
	sends := 0
	wrap := func(next http.RoundTripper) http.RoundTripper {
		return testkit.RoundTripFunc(func(r *http.Request) (*http.Response, error) {
			body, _ := io.ReadAll(r.Body)
			if !bytes.Contains(body, []byte("complete_checkout")) {
				r.Body = io.NopCloser(bytes.NewReader(body))
				return next.RoundTrip(r)
			}
			sends++
			var call toolCall
			_ = json.Unmarshal(body, &call)
			reply := fmt.Sprintf(`{"jsonrpc":"2.0","id":%q,"error":{"code":-32603,"message":"payment session ps_42 not found"}}`, call.ID)
			header := http.Header{"Content-Type": {"application/json"}}
			return &http.Response{StatusCode: http.StatusNotFound, Header: header, Body: io.NopCloser(strings.NewReader(reply)), Request: r}, nil
		})
	}
	client := checkout.NewClient(pinnedWith(t, negotiate.Config{Network: negotiate.Network{WrapTransport: wrap}}, ucp.TransportMCP, shop.url), oneLook)
	create(t, client, "mug") // which opens the session
	wantOutcome(t, completeUnread(t, client), checkout.ErrOutcomeUnknown)
	wantCount(t, "sends", sends, 1)
}

func TestMCPRepliesToACompletion(t *testing.T) {
	failure := func(status, code int, message, data string) canned {
		reply := rpc(fmt.Sprintf(`"error":{"code":%d,"message":%q,"data":%s}`, code, message, data))
		reply.status = status
		return reply
	}
	for _, c := range []struct {
		reply         canned
		outcome, kind error
		words         string
	}{
		{failure(400, -32022, "no", `{"supported":["2031-01-01"]}`), checkout.ErrNotPlaced, ucp.ErrUnsupported, "speaks MCP 2031-01-01"},
		{failure(200, -32022, "no", `{"supported":["2026-07-28"]}`), checkout.ErrOutcomeUnknown, ucp.ErrUnsupported, ""},
		{failure(502, -32022, "no", `{"supported":["2026-07-28"]}`), checkout.ErrOutcomeUnknown, ucp.ErrUnavailable, ""},
		{failure(400, -32021, "needs sampling", `{}`), checkout.ErrNotPlaced, ucp.ErrUnsupported, "needs sampling"},
		{failure(400, -32600, "duplicate in-flight request ID 1", `{}`), checkout.ErrOutcomeUnknown, ucp.ErrUnavailable, ""},
		{failure(400, -32000, "payment gateway not initialized", `{}`), checkout.ErrNotPlaced, ucp.ErrInvalidRequest, ""},
		{rpc(`"result":{"resultType":"input_required","inputRequests":{"a":{}}}`), checkout.ErrOutcomeUnknown, ucp.ErrUnsupported, "asks for input"},
	} {
		client, sends := scripted(t, ucp.TransportMCP, c.reply, rpc(`"result":{"protocolVersion":"2025-06-18"}`))
		err := completeUnread(t, client)
		for _, want := range []error{c.outcome, c.kind} {
			if !errors.Is(err, want) {
				t.Errorf("%s: got %v, want %v", c.reply.body, err, want)
			}
		}
		if !strings.Contains(fmt.Sprint(err), c.words) {
			t.Errorf("%s: got %v, want the words %q", c.reply.body, err, c.words)
		}
		if sends() != 1 {
			t.Errorf("%s: got %d sends, want 1", c.reply.body, sends())
		}
	}
}

// loseReply drops the reply to one call, as soon as its tool is running.
type loseReply struct {
	next    http.RoundTripper
	running <-chan struct{}
}

func (l loseReply) RoundTrip(r *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	var resp *http.Response
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		resp, err = l.next.RoundTrip(r.WithContext(ctx)) //nolint:bodyclose // closed below
		if err == nil {
			body, _ := io.ReadAll(resp.Body)
			_ = resp.Body.Close()
			resp.Body = io.NopCloser(bytes.NewReader(body))
		}
	}()
	select {
	case <-done:
		return resp, err
	case <-l.running:
		return nil, io.ErrUnexpectedEOF
	}
}

func TestMCPSessionNeverSeesAnIDTwice(t *testing.T) {
	shop := newSDKShop(t)
	running, finish := make(chan struct{}, 1), make(chan struct{})
	defer close(finish)
	first := make(chan struct{}, 1)
	first <- struct{}{}
	shop.tool = func(*mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		select {
		case <-first:
			running <- struct{}{}
			<-finish
		default:
		}
		return nil, nil
	}
	shop.speak(t, withSessions)
	wrap := func(next http.RoundTripper) http.RoundTripper { return loseReply{next, running} }
	client := checkout.NewClient(pinnedWith(t, negotiate.Config{Network: negotiate.Network{WrapTransport: wrap}}, ucp.TransportMCP, shop.url))

	const key = "6f0a1c52-3b7e-4d19-8a44-0c5d2e9b7f31"
	for range 2 { // the first has a retry, and the second is the caller's own
		testkit.Must(client.Create(t.Context(), checkout.Request{LineItems: lines("mug")}, ucp.WithIdempotencyKey(key)))(t)
	}
	calls, _ := shop.take()
	checkSameCall(t, calls)
	var ids []string
	for _, c := range calls {
		if c.header.Get("Mcp-Session-Id") != "" {
			ids = append(ids, c.ID)
		}
	}
	if ids[0] != key {
		t.Errorf("the first id is %q, want the key, so that a restart sends the same bytes", ids[0])
	}
	if distinct := slices.Compact(slices.Sorted(slices.Values(ids))); len(ids) != 3 || len(distinct) != 3 {
		t.Errorf("got ids %q, want 3 that differ", ids)
	}
}
