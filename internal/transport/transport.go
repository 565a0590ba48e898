// Package transport carries operations to a business. Each transport carries
// any ucp.Operation, and knows nothing of any one capability.
package transport

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"

	"github.com/dunglas/httpsfv"
	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Transport is safe for concurrent use.
type Transport interface {
	// Carries reports whether the binding defines the operation.
	Carries(op ucp.Operation) bool
	// Do returns a reply that holds a resource, or a *ucp.Error.
	Do(ctx context.Context, c *Call) (*ucp.Response, error)
}

// An Endpoint is where a transport sends, and in whose name.
type Endpoint struct {
	URL         string
	Business    string // its origin
	ProfileURL  string // the platform's
	Release     *release.Release
	HTTP        *httpx.Client
	MaxBytes    int64
	MaxDepth    int
	MaxElements int

	// Prepare authenticates and signs each attempt.
	Prepare func(c *Call, r *http.Request, body []byte) error
	// Verify checks the signature of a reply. It may be nil.
	Verify func(ctx context.Context, c *Call, resp *httpx.Response) error

	A2A A2AOptions
	// Allow approves an origin that an agent card names. It may be nil.
	Allow func(origin string) error

	agent func() (string, error) // the value of UCP-Agent
}

// A Call is one use of an operation.
type Call struct {
	Op   ucp.Operation
	ID   string // of the resource
	Body []byte // a JSON object in the release's shape, or nil
	call.Options

	RequestID string
	// Bearer is the call's own token, if it has one.
	Bearer string
	// Pace, if not nil, waits for the turn of each request, retries included.
	Pace func(ctx context.Context) error

	// Text makes a call over A2A a turn in words, and not an action.
	Text string
	// Turn is set by a call over A2A that got a reply.
	Turn Turn
	// WasInProgress: an A2A task showed a completion in progress, whatever its last word was.
	WasInProgress bool
	// PollFailure is why that task could not be read to its end, if the call succeeded even so.
	PollFailure error

	attempts   int
	hidden     []string
	listHidden []func() []string
}

// New returns the transport of that kind, or nil if there is none.
func New(kind ucp.Transport, e Endpoint) Transport {
	profileURL := e.ProfileURL
	e.agent = sync.OnceValues(func() (string, error) { return AgentHeader(profileURL) })
	switch kind {
	case ucp.TransportREST:
		return &rest{e}
	case ucp.TransportMCP:
		return &mcp{Endpoint: e}
	case ucp.TransportA2A:
		return &a2a{Endpoint: e}
	}
	return nil
}

// Kinds lists the transports that New makes, most preferred first.
func Kinds() []ucp.Transport {
	return []ucp.Transport{ucp.TransportREST, ucp.TransportMCP, ucp.TransportA2A}
}

// AgentHeader returns the value of UCP-Agent for a profile URL.
func AgentHeader(profileURL string) (string, error) {
	d := httpsfv.NewDictionary()
	d.Add("profile", httpsfv.NewItem(profileURL))
	value, err := httpsfv.Marshal(d)
	if err != nil {
		return "", fmt.Errorf("the profile URL does not fit the UCP-Agent header: %w", err)
	}
	return value, nil
}

// DeriveKey returns the idempotency key for a request whose bytes differ from
// the first one's. It is the same after a restart.
func DeriveKey(key, reason string) string {
	return uuid.NewSHA1(uuid.NameSpaceURL, []byte("ucpkit:"+reason+":"+key)).String()
}

// send adds the protocol's headers to req and sends it. A reply of any status
// is no error.
func (e *Endpoint) send(ctx context.Context, c *Call, req *httpx.Request) (*httpx.Response, error) {
	if c.Buyer != nil && c.Buyer.Business != e.Business {
		return nil, &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrInvalidRequest}, Detail: "the buyer's token is for " + c.Buyer.Business}
	}
	resp, err := e.exchange(ctx, c, req)
	if err != nil || !c.renewToken(ctx, resp) || req.Once {
		return resp, err
	}
	return e.exchange(ctx, c, req)
}

func (e *Endpoint) exchange(ctx context.Context, c *Call, req *httpx.Request) (*httpx.Response, error) {
	agent, err := e.agent()
	if err != nil {
		return nil, &ucp.Error{Party: ucp.PartyPlatformProfile, Kinds: []error{ucp.ErrInvalidProfile}, Err: err}
	}
	req.Header["Ucp-Agent"] = []string{agent}
	req.Header["Request-Id"] = []string{c.RequestID}
	if req.Body != nil { // some servers refuse a content type without a body
		req.Header["Content-Type"] = []string{"application/json"}
	}
	req.Limit, req.Pace = e.MaxBytes, c.Pace
	req.Prepare = func(r *http.Request, body []byte) error { return e.Prepare(c, r, body) }

	resp, err := e.HTTP.Do(ctx, req)
	if err != nil {
		failure := failures.Network(err)
		c.attempts += failure.Attempts
		return nil, failure
	}
	c.attempts += resp.Attempts
	if e.Verify != nil {
		if err := e.Verify(ctx, c, resp); err != nil {
			if own, ok := errors.AsType[*ucp.Error](err); ok { // the keys could not be fetched
				return nil, own
			}
			// No status: what an unverified reply says proves nothing.
			return nil, &ucp.Error{Party: ucp.PartyBusiness, Kinds: []error{ucp.ErrSignature, ucp.ErrInvalidResponse}, Err: err}
		}
	}
	return resp, nil
}

// Attempts counts the call's requests that may have reached the business.
func (c *Call) Attempts() int { return c.attempts }
