package negotiate

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// Call performs any operation over the negotiated transport, with retries,
// credentials and validation. The capability packages are built on it; use it
// directly for a vendor's operation.
//
// id names the resource, if the operation has one. body is nil or a JSON
// object in the shape of the business's release. The error is a *ucp.Error.
func (b *Business) Call(ctx context.Context, op ucp.Operation, id string, body json.RawMessage, opts ...ucp.CallOption) (*ucp.Response, error) {
	if len(body) > 0 {
		var members ucp.Extra
		if _, err := wire.Decode(body, &members, b.platform.cfg.Limits.Depth); err != nil {
			return nil, b.name(op, invalid("the body: %v", err))
		}
	}
	return b.call(ctx, &transport.Call{Op: op, ID: id, Body: body, Options: call.Collect(nil, opts)}, nil)
}

// call performs c. read, if not nil, decodes the reply, and its error is the call's.
func (b *Business) call(ctx context.Context, c *transport.Call, read func(*ucp.Response) error) (resp *ucp.Response, err error) {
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
	event := OperationEvent{Business: b.origin, Operation: c.Op.Name, Version: b.Version(), RequestID: c.RequestID}

	r, err := b.admit(ctx, c)
	if err == nil {
		event.Transport = r.transport
		resp, err = b.validated(ctx, c, func() (*ucp.Response, error) { return r.carrier.Do(ctx, c) })
	}
	if err == nil {
		resp.RequestID, resp.IdempotencyKey, resp.Attempts = c.RequestID, c.IdempotencyKey, c.Attempts()
		if read != nil {
			err = read(resp)
		}
		event.Status, event.Warnings = resp.Status, resp.Warnings
	}
	if err != nil {
		e := b.name(c.Op, err)
		e.RequestID, e.IdempotencyKey, e.Attempts = c.RequestID, c.IdempotencyKey, c.Attempts()
		resp, err = nil, e
	}
	event.Attempts = c.Attempts()
	b.platform.report(ctx, event, start, err)
	return resp, err
}

// name returns err as a *ucp.Error of this business and operation.
func (b *Business) name(op ucp.Operation, err error) *ucp.Error {
	e, ok := errors.AsType[*ucp.Error](err)
	if !ok {
		e = &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrInvalidRequest}, Err: err}
	}
	e.Business, e.Operation = b.origin, op.Name
	return e
}

// require returns an error that names a capability that was not negotiated.
func (b *Business) require(capability, what string) error {
	d, dropped := b.WhyNot(capability)
	if !dropped {
		return nil
	}
	party := ucp.PartyBusinessProfile
	if d.Reason == DropNotOurs {
		party = ucp.PartyPlatformProfile
	}
	return &ucp.Error{
		Party: party, Kinds: []error{ucp.ErrNotNegotiated},
		Detail: fmt.Sprintf("%s needs %s, which was not negotiated: %s", what, capability, d.Detail),
	}
}

// admit makes the checks that need no request.
func (b *Business) admit(ctx context.Context, c *transport.Call) (*route, error) {
	if err := b.require(c.Op.Capability, "the operation"); err != nil {
		return nil, err
	}
	r := b.routeFor(c.Op)
	if r == nil || !r.carrier.Carries(c.Op) {
		e := &ucp.Error{Party: ucp.PartyBusinessProfile, Kinds: []error{ucp.ErrUnsupported}, Detail: "the profile has no endpoint for its service"}
		if r != nil {
			e.Detail = fmt.Sprintf("transport %s does not define it", r.transport)
		}
		return nil, e
	}
	if c.ID == "" && strings.Contains(c.Op.Path, "{id}") {
		return nil, invalid("the id is empty")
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
	if c.Header != nil || b.credentials != nil {
		delete(r.Header, "User-Agent") // only a default
	}
	for name, values := range c.Header {
		if _, set := r.Header[name]; !set {
			r.Header[name] = values
		}
	}
	if err := b.credentials.apply(r, c.AddSecret); err != nil {
		return err
	}
	if _, set := r.Header["User-Agent"]; !set {
		r.Header["User-Agent"] = agent
	}
	if err := b.sign(c, r, body); err != nil {
		return err
	}
	// January's OpenAPI demands the header and gives it no format.
	if b.release.DetachedJWS && r.Header.Get("Request-Signature") == "" {
		r.Header.Set("Request-Signature", "unsigned")
	}
	if c.DryRun != nil {
		c.DryRun(r)
		return &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrDryRun}, Detail: "dry run: nothing was sent"}
	}
	return nil
}
