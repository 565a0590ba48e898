package embedded

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// maxMessage is the size of the largest message that is read.
const maxMessage = 4 << 20

// A message is a JSON-RPC request, or a notification if it has no id.
type message struct {
	id     json.RawMessage
	method string
	params ucp.Extra
}

// A refusal is why a request gets no result, in the words that the business sees.
type refusal struct {
	rpcCode  int // set for a fault of the message itself
	code     string
	severity ucp.Severity
	content  string
}

func (r *refusal) Error() string { return r.content }

var (
	refuseParse    = &refusal{rpcCode: -32700, content: "Parse error."}
	refuseRequest  = &refusal{rpcCode: -32600, content: "Invalid request."}
	refuseMethod   = &refusal{rpcCode: -32601, content: "Method not found."}
	refuseParams   = &refusal{rpcCode: -32602, content: "Invalid params."}
	refuseCanceled = &refusal{0, "abort_error", ucp.SeverityRecoverable, "The buyer canceled."}
	refuseFault    = &refusal{0, "timeout_error", ucp.SeverityRecoverable, "The host could not complete the request."}
	refuseOrder    = &refusal{0, "invalid_state_error", ucp.SeverityUnrecoverable, "The handshake has not been made, or the session has ended."}
	refuseClosed   = &refusal{0, "invalid_state_error", ucp.SeverityUnrecoverable, "The checkout is no longer open for payment."}
	refuseSupport  = &refusal{0, "not_supported_error", ucp.SeverityUnrecoverable, "The host does not support this."}
	refuseBusy     = &refusal{0, "not_allowed_error", ucp.SeverityRecoverable, "The buyer is answering another request."}
	refuseGesture  = &refusal{0, "not_allowed_error", ucp.SeverityRecoverable, "The buyer did not ask to pay."}
	refuseTerms    = &refusal{0, "not_allowed_error", ucp.SeverityRecoverable, "The host cannot approve the checkout's present terms."}
	refuseSize     = &refusal{0, "not_supported_error", ucp.SeverityUnrecoverable, "The request or its checkout is too large for the host."}
	refuseWindow   = &refusal{0, "window_open_rejected_error", ucp.SeverityUnrecoverable, "The host did not open the link."}
)

// because keeps a cause for the host. The business sees only the refusal.
func (r *refusal) because(cause error) error { return fmt.Errorf("%w (%w)", r, cause) }

func refusalFor(err error) *refusal {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r
	}
	switch {
	case errors.Is(err, ErrCanceled):
		return refuseCanceled
	case errors.Is(err, ErrNotSupported):
		return refuseSupport
	}
	return refuseFault
}

func (r *refusal) messages() []ucp.Message {
	return []ucp.Message{{Type: ucp.MessageError, Code: r.code, Content: r.content, Severity: r.severity}}
}

// parseMessage returns, with an error, a message that has an id if a reply is due.
func parseMessage(data []byte, limits *peer.Platform) (message, error) {
	unknown := message{id: json.RawMessage("null")}
	if len(data) > maxMessage {
		return unknown, refuseRequest.because(fmt.Errorf("the message is over %d bytes", maxMessage))
	}
	if !json.Valid(data) {
		return unknown, refuseParse
	}
	var members ucp.Extra
	if _, err := wire.Decode(data, &members, limits.MaxDepth); err != nil {
		var lenient struct{ ID json.RawMessage }
		if json.Unmarshal(data, &lenient) == nil && validID(lenient.ID) {
			unknown.id = lenient.ID
		}
		return unknown, refuseRequest.because(err)
	}
	var m message
	if id := members["id"]; validID(id) {
		m.id, unknown.id = id, id
	} else if id != nil && string(id) != "null" {
		return unknown, refuseRequest.because(errors.New("id is not a string or a number"))
	}
	if members["method"] == nil && (members["result"] != nil || members["error"] != nil) {
		// To answer an answer could go on for ever.
		return message{}, errors.New("the message is a response, and the host asks nothing")
	}
	var version string
	if !wire.Take(&members, "jsonrpc", &version) || version != "2.0" || !wire.Take(&members, "method", &m.method) || m.method == "" {
		return unknown, refuseRequest.because(errors.New(`a message needs a method, and jsonrpc "2.0"`))
	}
	if raw := members["params"]; raw != nil {
		if err := wire.CheckElements(raw, limits.MaxElements); err != nil {
			return m, refuseSize.because(fmt.Errorf("%w: %w", ucp.ErrTooLarge, err))
		}
		if _, err := wire.Decode(raw, &m.params, limits.MaxDepth); err != nil {
			return m, refuseParams.because(err)
		}
	}
	return m, nil
}

func validID(id json.RawMessage) bool {
	var text string
	return len(id) > 0 && (id[0] == '"' && wire.Unmarshal(id, &text) == nil || id[0] == '-' || id[0] >= '0' && id[0] <= '9')
}

// param reads a parameter that may be absent.
func (m message) param(name string, v any) error {
	if raw := m.params[name]; raw != nil {
		if err := wire.Unmarshal(raw, v); err != nil {
			return refuseParams.because(fmt.Errorf("%s: %w", name, err))
		}
	}
	return nil
}

// A result is the "result" of a reply.
type result struct {
	UCP        *ucp.Metadata  `json:"ucp,omitzero"`
	Credential ucp.Secret     `json:"credential,omitzero"`
	Checkout   checkoutUpdate `json:"checkout,omitzero"`
	Messages   []ucp.Message  `json:"messages,omitzero"`
}

type checkoutUpdate struct {
	Payment     json.RawMessage `json:"payment,omitzero"`
	Fulfillment json.RawMessage `json:"fulfillment,omitzero"`
}

type rpcError struct {
	Code    any    `json:"code"` // a string in January, unless the fault is the message's
	Message string `json:"message"`
}

type reply struct {
	JSONRPC string          `json:"jsonrpc"`
	ID      json.RawMessage `json:"id"`
	Result  *result         `json:"result,omitzero"`
	Error   *rpcError       `json:"error,omitzero"`
}

// reply writes a result, or else err, in the release's form.
func (s *Session) reply(id json.RawMessage, res result, err error) json.RawMessage {
	out, status := reply{JSONRPC: "2.0", ID: id, Result: &res}, "success"
	if err != nil {
		switch r := refusalFor(err); {
		case r.rpcCode != 0:
			out.Result, out.Error = nil, &rpcError{r.rpcCode, r.content}
		case !s.release.EmbeddedEnvelope:
			out.Result, out.Error = nil, &rpcError{r.code, r.content}
		default:
			res, status = result{Messages: r.messages()}, "error"
		}
	}
	if s.release.EmbeddedEnvelope {
		res.UCP = &ucp.Metadata{Version: s.frame.Version, Status: status}
	}
	data, _ := json.Marshal(out) // every part has been decoded or encoded before
	return data
}
