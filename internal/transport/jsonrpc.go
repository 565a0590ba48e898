package transport

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

type rpcRequest[P any] struct {
	JSONRPC string `json:"jsonrpc"`
	ID      string `json:"id,omitzero"`
	Method  string `json:"method"`
	Params  P      `json:"params,omitzero"`

	// renumber gives each retry an id of its own.
	renumber bool
}

type rpcError struct {
	Code    int             `json:"code"`
	Message string          `json:"message"`
	Data    json.RawMessage `json:"data"`
}

// rpcReply is a JSON-RPC response whose result is an R.
type rpcReply[R any] struct {
	ID     string    `json:"id"`
	Result *R        `json:"result"`
	Error  *rpcError `json:"error"`
}

// rpc sends a JSON-RPC request and returns its result. The reply is returned
// too, even with an error, if there was one.
func rpc[R, P any](ctx context.Context, e *Endpoint, c *Call, request rpcRequest[P], header http.Header) (*R, *httpx.Response, error) {
	request.JSONRPC = "2.0"
	body, err := wire.Marshal(&request)
	if err != nil {
		return nil, nil, &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrInvalidRequest}, Err: err}
	}
	header["Accept"] = []string{"application/json, text/event-stream"}
	req := &httpx.Request{
		Method: http.MethodPost, URL: e.URL, Header: header, Body: body, Once: c.Once, Returns429: c.Once,
		Throttled: rpcThrottled, Stream: func() func([]byte) bool { return new(eventStream).hasReply },
	}
	if request.renumber {
		req.NextBody = func() []byte {
			request.ID = uuid.NewString()
			body, _ := wire.Marshal(&request) // it has been encoded once
			return body
		}
	}
	resp, err := e.send(ctx, c, req)
	if err != nil || request.ID == "" {
		return nil, resp, err
	}

	message := rpcMessage(resp.Header, resp.Body)
	if f := e.checkElements(resp, message); f != nil {
		return nil, resp, f
	}
	var reply rpcReply[R]
	const envelopeDepth = 4
	_, err = wire.Decode(message, &reply, e.MaxDepth+envelopeDepth)
	switch {
	case err == nil && reply.Error != nil && (reply.ID == request.ID || reply.ID == ""):
		f := replyError(resp)
		f.RPCCode, f.Detail = reply.Error.Code, reply.Error.Message
		failures.ReadData(f, reply.Error.Data)
		return nil, resp, e.finish(c, f)
	case resp.Status/100 != 2 && (err != nil || reply.Result == nil):
		return nil, resp, e.failure(c, resp, resp.Body, true)
	case err != nil:
	case reply.Result == nil && reply.Error == nil:
		err = errors.New("the JSON-RPC reply has no result and no error")
	case reply.ID != request.ID:
		err = errors.New("the JSON-RPC reply has another request's id")
	default:
		return reply.Result, resp, nil
	}
	return nil, resp, failures.Unreadable(&ucp.Response{Status: resp.Status, Header: resp.Header, Body: resp.Body}, err)
}

// withKey adds a write's idempotency key to h, since signatures must cover one.
func withKey(c *Call, h http.Header, key string) http.Header {
	if c.Op.Writes {
		h["Idempotency-Key"] = []string{key}
	}
	return h
}

// rpcThrottled finds data.retry_after in an error that came with HTTP 200. It
// sees every reply, so it first searches from a letter that is rare in JSON.
func rpcThrottled(resp *httpx.Response) (time.Duration, bool) {
	if len(resp.Body) > 4096 || !bytes.Contains(resp.Body, []byte("y_after")) {
		return 0, false
	}
	var reply rpcReply[json.RawMessage]
	if wire.Unmarshal(rpcMessage(resp.Header, resp.Body), &reply) != nil || reply.Error == nil || reply.Error.Code != failures.RPCServer {
		return 0, false
	}
	var f ucp.Error
	failures.ReadData(&f, reply.Error.Data)
	return f.RetryAfter, true
}

// rpcMessage returns the JSON-RPC message of a reply.
func rpcMessage(h http.Header, body []byte) []byte {
	if httpx.IsEventStream(h) {
		return replyIn(body)
	}
	return wire.TrimBOM(body)
}
