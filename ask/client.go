package ask

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/readonly"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A question counts as a write, so that a retry has a key and adds no second turn.
var opAsk = ucp.Operation{
	Capability: ucp.CapabilityAsk, Service: ucp.ServiceCommon, Name: "ask_business", Argument: "ask",
	Method: http.MethodPost, Path: "/ask", Writes: true, Result: "answer",
}

// A Client asks one business. It is cheap to make and safe for concurrent use.
// Every error is a *ucp.Error.
type Client struct{ caller readonly.Caller }

// NewClient returns a client for a business. The options apply to every call.
func NewClient(shop *negotiate.Business, opts ...ucp.CallOption) *Client {
	return &Client{readonly.Caller{Business: peer.Of(shop), Options: opts}}
}

// Ask sends a question. It changes no cart, checkout or order.
func (c *Client) Ask(ctx context.Context, req Request, opts ...ucp.CallOption) (*Result, error) {
	return readonly.Do(ctx, c.caller, opAsk, req, opts, (*Request).prepare, (*Result).finish)
}

func (r *Request) prepare() (h readonly.Hints, err error) {
	switch {
	case strings.TrimSpace(r.Query) == "":
		return h, errors.New("the query is empty")
	case r.Conversation != nil && r.Conversation.ID == "":
		return h, errors.New("conversation.id is empty")
	}
	r.IDs, err = readonly.Distinct("ids", r.IDs)
	return readonly.Hints{Context: &r.Context, Signals: &r.Signals, Extra: &r.Extra}, err
}

func (r *Result) finish(resp *ucp.Response) error {
	if r.Answer.Plain == "" {
		return errors.New("the answer has no plain text")
	}
	r.Response = resp
	release.ReadMessages(r.Messages)
	return nil
}
