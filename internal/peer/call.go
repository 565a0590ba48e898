package peer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"golang.org/x/net/http/httpguts"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// Call performs c. read, if not nil, decodes the reply, and its error is the call's.
func (b *Business) Call(ctx context.Context, c *transport.Call, read func(*ucp.Response) error) (resp *ucp.Response, err error) {
	start := time.Now()
	c.RequestID = uuid.NewString()
	if !c.Op.Writes {
		c.IdempotencyKey = ""
	} else if c.IdempotencyKey == "" {
		c.IdempotencyKey = uuid.NewString()
	}
	if len(c.Body) == 0 {
		c.Body = nil
	}
	event := Event{Business: b.Origin, Operation: c.Op.Name, Version: b.Release.Version, RequestID: c.RequestID}
	ctx = b.Platform.Begin(ctx, event)

	r, err := b.admit(ctx, c)
	if err == nil {
		event.Transport = r.transport
		resp, err = b.validated(ctx, c, func() (*ucp.Response, error) { return b.carry(ctx, c, r) })
	}
	if err == nil {
		resp.RequestID, resp.IdempotencyKey, resp.Attempts = c.RequestID, c.IdempotencyKey, c.Attempts()
		if read != nil {
			err = read(resp)
		}
		event.Status, event.Warnings = resp.Status, resp.Warnings
	}
	if err != nil {
		e := b.Error(c.Op, err)
		e.RequestID, e.IdempotencyKey, e.Attempts = c.RequestID, c.IdempotencyKey, c.Attempts()
		resp, err = nil, e
	}
	event.Attempts = c.Attempts()
	b.Platform.Report(ctx, event, start, err)
	return resp, err
}

func (b *Business) carry(ctx context.Context, c *transport.Call, r *route) (*ucp.Response, error) {
	if b.Intercept == nil {
		return r.carrier.Do(ctx, c)
	}
	return b.Intercept(ctx, c, Destination{r.transport, r.url}, func() (*ucp.Response, error) { return r.carrier.Do(ctx, c) })
}

// Error names the business and the operation in err. Anything but a
// *ucp.Error becomes an invalid request.
func (b *Business) Error(op ucp.Operation, err error) *ucp.Error {
	e, ok := errors.AsType[*ucp.Error](err)
	if !ok {
		e = &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrInvalidRequest}, Err: err}
	}
	e.Business, e.Operation = b.Origin, op.Name
	return e
}

// Require returns an error if what, such as a field, needs a capability that
// was not negotiated.
func (b *Business) Require(capability, what string) error {
	d, dropped := b.WhyNot(capability)
	if !dropped {
		return nil
	}
	party := ucp.PartyBusinessProfile
	if d.Reason == dropNotOurs {
		party = ucp.PartyPlatformProfile
	}
	return &ucp.Error{
		Party: party, Kinds: []error{ucp.ErrNotNegotiated},
		Detail: fmt.Sprintf("%s needs %s, which was not negotiated: %s", what, capability, d.Detail),
	}
}

// RequireParent is Require for an extension that must extend parent.
func (b *Business) RequireParent(parent, capability, what string) error {
	if c := b.Capability(capability); c != nil && len(c.Extends) > 0 && !slices.Contains(c.Extends, parent) {
		return &ucp.Error{
			Party: ucp.PartyBusinessProfile, Kinds: []error{ucp.ErrNotNegotiated},
			Detail: fmt.Sprintf("%s needs %s, which the business does not offer for %s", what, capability, parent),
		}
	}
	return b.Require(capability, what)
}

// admit makes the checks that need no request.
func (b *Business) admit(ctx context.Context, c *transport.Call) (*route, error) {
	if err := b.Require(c.Op.Capability, "the operation"); err != nil {
		return nil, err
	}
	r := b.routeFor(c.Op)
	if r == nil || !r.carrier.Carries(c.Op) {
		e := &ucp.Error{Party: ucp.PartyBusinessProfile, Kinds: []error{ucp.ErrUnsupported}}
		if r == nil {
			e.Detail = b.whyNoRoute(c.Op)
		} else {
			e.Detail = fmt.Sprintf("transport %s does not define it", r.transport)
		}
		return nil, e
	}
	if c.ID == "" && strings.Contains(c.Op.Path, "{id}") {
		return nil, failures.Invalid("the id is empty")
	}
	if c.Token != nil {
		var err error
		if c.Bearer, err = c.Token(ctx); err != nil {
			return nil, tokenError(err)
		}
		c.AddSecret(c.Bearer)
	}
	for name, values := range c.Header {
		if err := checkHeader(name, values[0]); err != nil {
			return nil, err
		}
		c.AddSecret(strings.TrimPrefix(values[0], "Bearer "))
	}
	return r, cmp.Or(checkHeader("Idempotency-Key", c.IdempotencyKey), checkHeader("Authorization", c.Bearer))
}

// prepare finishes each attempt. The protocol's headers come first, then the
// call's, then the business's.
func (b *Business) prepare(c *transport.Call, r *http.Request, body []byte) error {
	if c.Bearer != "" {
		r.Header.Set("Authorization", "Bearer "+c.Bearer)
	}
	if c.BuyerIP.IsValid() {
		r.Header.Set("Shopify-Buyer-Ip", c.BuyerIP.String())
	}
	agent := r.Header["User-Agent"]
	if c.Header != nil || b.Credentials != nil {
		delete(r.Header, "User-Agent") // only a default
	}
	for name, values := range c.Header {
		if _, set := r.Header[name]; !set {
			r.Header[name] = values
		}
	}
	if err := b.Credentials.Apply(r, c.AddSecret); err != nil {
		return err
	}
	if c.OnHeader != nil {
		c.OnHeader(r.Header)
	}
	if _, set := r.Header["User-Agent"]; !set {
		r.Header["User-Agent"] = agent
	}
	if err := b.sign(r, body); err != nil {
		return err
	}
	// January's OpenAPI demands the header and gives it no format.
	if b.Release.DetachedJWS && r.Header.Get("Request-Signature") == "" {
		r.Header.Set("Request-Signature", "unsigned")
	}
	if c.DryRun != nil {
		c.DryRun(r)
		return &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrDryRun}, Detail: "dry run: nothing was sent"}
	}
	return nil
}

func checkHeader(name, value string) error {
	if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
		return failures.Invalid("header %q has a character that HTTP forbids, such as a line break", name)
	}
	return nil
}
