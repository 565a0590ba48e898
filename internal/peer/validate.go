package peer

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/schema"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// handlerWait is how long a handler's schema is waited for, when checking it is all that was asked.
const handlerWait = 2 * time.Second

// An inspection turns what validation finds into warnings, or in strict mode
// into an error.
type inspection struct {
	strict   bool
	warnings []ucp.Warning
	// lacking names the parts whose schemas have been reported missing.
	lacking []string
}

// schemas returns how a call gets its schemas. Only strict mode waits for the network.
func (p *Platform) schemas(ctx context.Context) func(schema.Target) *schema.Composition {
	return func(t schema.Target) *schema.Composition {
		if p.Strict {
			return p.Schemas.Compose(ctx, t, false)
		}
		return p.Schemas.AtHand(ctx, t)
	}
}

func (in *inspection) warn(w ucp.Warning) {
	if !slices.Contains(in.warnings, w) {
		in.warnings = append(in.warnings, w)
	}
}

// missing deals with the parts that a composition lacks. A request and its response
// can lack one part for different reasons, and it gets one warning.
func (in *inspection) missing(c *schema.Composition) *ucp.Error {
	for _, failure := range c.Missing {
		if in.strict {
			return SchemaUnavailable(failure)
		}
		if !slices.Contains(in.lacking, failure.Name) {
			in.lacking = append(in.lacking, failure.Name)
			in.warn(ucp.Warning{Code: ucp.WarningSchemaUnavailable, Text: failure.Error()})
		}
	}
	return nil
}

// A subject is a document to check, and who is to blame if it fails.
type subject struct {
	name  string
	party ucp.Party
	kind  error
}

var (
	theRequest  = subject{"the request", ucp.PartyCaller, ucp.ErrInvalidRequest}
	theResponse = subject{"the response", ucp.PartyBusiness, ucp.ErrInvalidResponse}
	theHandler  = subject{"the payment handler", ucp.PartyBusinessProfile, ucp.ErrInvalidProfile}
)

// check validates a document, if it has a schema. found are violations of other rules.
func (in *inspection) check(what subject, s *schema.Schema, document []byte, found []ucp.Violation) *ucp.Error {
	if s != nil {
		violations, err := s.Validate(document)
		switch {
		case err != nil && in.strict:
			e := SchemaUnavailable(err)
			e.Party, e.Kinds, e.Detail = what.party, append(e.Kinds, what.kind), what.name+" could not be checked"
			return e
		case err != nil:
			in.warn(ucp.Warning{Code: ucp.WarningSchemaUnavailable, Text: what.name + " was not checked: " + err.Error()})
		}
		found = append(violations, found...)
	}
	if in.strict && len(found) > 0 {
		return &ucp.Error{
			Party: what.party, Kinds: []error{ucp.ErrSchemaViolation, what.kind},
			Detail: what.name + " breaks its schema", Err: &ucp.ViolationError{Violations: found},
		}
	}
	for _, v := range found {
		in.warn(ucp.Warning{Code: ucp.WarningSchemaViolation, Path: v.Path, Text: "in " + what.name + ", it " + v.Text + " (" + v.Rule + ")"})
	}
	return nil
}

// SchemaUnavailable returns the error for a schema that cannot be had.
func SchemaUnavailable(err error) *ucp.Error {
	e := &ucp.Error{Party: ucp.PartyBusinessProfile, Kinds: []error{ucp.ErrSchemaUnavailable}, Err: err}
	var (
		limit    *schema.LimitError
		tooLarge *httpx.TooLargeError
		blocked  *httpx.BlockedError
		network  interface{ Timeout() bool }
	)
	switch {
	case errors.As(err, &limit), errors.As(err, &tooLarge):
		e.Kinds = append(e.Kinds, ucp.ErrTooLarge)
	case errors.As(err, &blocked):
		e.Kinds = append(e.Kinds, ucp.ErrBlocked)
	case errors.Is(err, context.Canceled):
		e.Party = ucp.PartyCaller
	case errors.As(err, &network):
		e.Party = ucp.PartyNetwork
	}
	return e
}

// validated runs send between the checks of the request and of the response.
func (b *Business) validated(ctx context.Context, c *transport.Call, send func() (*ucp.Response, error)) (resp *ucp.Response, err error) {
	p := b.Platform
	if !p.Validate {
		return send()
	}
	in := &inspection{strict: p.Strict}
	response, refusal := b.checkRequest(ctx, in, c)
	if refusal != nil {
		return nil, refusal
	}
	resp, err = send()
	if b.Release.RequestConstraints && (err == nil || c.Attempts() > 0) {
		b.rememberConstraints(c, resp)
	}
	if err != nil {
		// There is no response to carry them, and they may explain the failure.
		p.logWarnings(ctx, b.Origin, c.Op.Name, in.warnings)
		return nil, err
	}
	if resp.Body == nil { // an agent answered in words alone
		response = &schema.Composition{}
	} else if response.Provisional { // the files may have arrived meanwhile
		response = b.responseSchema(ctx, c)
		_ = in.missing(response) // only strict mode refuses, and it has waited
	}
	if e := in.check(theResponse, response.Schema, resp.Body, nil); e != nil {
		e.Status, e.Header, e.Body = resp.Status, resp.Header, resp.Body
		return nil, e
	}
	resp.Warnings = append(resp.Warnings, in.warnings...)
	return resp, nil
}

func (b *Business) responseSchema(ctx context.Context, c *transport.Call) *schema.Composition {
	answered := c.Op
	if c.Text != "" { // words are answered with the checkout as it stands
		answered.Name = "get_checkout"
	}
	return b.Schemas().compose(answered, schema.Response, b.Platform.schemas(ctx))
}

// checkRequest also returns the response's schema, so that strict mode never
// sends what it could not check the answer to.
func (b *Business) checkRequest(ctx context.Context, in *inspection, c *transport.Call) (*schema.Composition, *ucp.Error) {
	response := b.responseSchema(ctx, c)
	// The operation's own capability may be an extension that was just dropped.
	if e, ok := errors.AsType[*ucp.Error](b.Require(c.Op.Capability, "the operation")); ok {
		return nil, e
	}
	if e := in.missing(response); e != nil || c.Body == nil {
		return response, e
	}
	request := b.Schemas().compose(c.Op, schema.Request, b.Platform.schemas(ctx))
	if e := in.missing(request); e != nil {
		return nil, e
	}
	var unmet []ucp.Violation
	if b.Release.RequestConstraints && c.ID != "" {
		unmet = b.Platform.Schemas.CheckConstraints(b.resource(c.Op, c.ID), c.Body)
	}
	return response, in.check(theRequest, request.Schema, c.Body, unmet)
}

func (b *Business) resource(op ucp.Operation, id string) string {
	return b.Origin + " " + op.Capability + " " + id
}

// rememberConstraints replaces a resource's request constraints. Without a
// reply they are cleared, since the request may have changed them.
func (b *Business) rememberConstraints(c *transport.Call, resp *ucp.Response) {
	id := c.ID
	var reply []byte
	if resp != nil && schema.HasConstraints(resp.Body) {
		reply = resp.Body
		var members ucp.Extra
		if id == "" && wire.Unmarshal(reply, &members) == nil {
			wire.Take(&members, "id", &id)
		}
	}
	if id != "" {
		b.Platform.Schemas.RememberConstraints(b.resource(c.Op, id), reply)
	}
}

// ValidateHandler is negotiate.Business.ValidateHandlerConfig.
func (b *Business) ValidateHandler(ctx context.Context, name string, h ucp.PaymentHandler) ([]ucp.Warning, error) {
	if !b.Platform.Strict {
		var cancel context.CancelFunc
		ctx, cancel = schema.WithPatience(ctx, handlerWait)
		defer cancel()
	}
	return b.checkHandler(name, h, func(t schema.Target) *schema.Composition { return b.Platform.Schemas.Compose(ctx, t, false) })
}

// CheckHandler is ValidateHandler on the way to a payment. It waits for a schema no more than a call does.
func (b *Business) CheckHandler(ctx context.Context, name string, h ucp.PaymentHandler) ([]ucp.Warning, error) {
	return b.checkHandler(name, h, b.Platform.schemas(ctx))
}

func (b *Business) checkHandler(name string, h ucp.PaymentHandler, get func(schema.Target) *schema.Composition) ([]ucp.Warning, error) {
	if !b.Platform.Validate || h.Schema == "" {
		return nil, nil
	}
	op := ucp.Operation{Name: "validate_handler"}
	if h.Config == nil {
		h.Config = json.RawMessage("{}") // so that what it must hold is missed
	}
	declaration, err := wire.Marshal(h)
	if err != nil {
		return nil, b.Error(op, err)
	}
	in := &inspection{strict: b.Platform.Strict}
	var c *schema.Composition
	if unbound := b.Release.DropUnboundHandlers(ucp.PaymentHandlers{name: {h}}); len(unbound) > 0 {
		c = &schema.Composition{Missing: []schema.Failure{{Name: name, Err: errors.New(unbound[0].Reason)}}}
	} else {
		c = get(schema.Target{Release: b.Release, Kind: schema.Handler, Base: schema.Part{Name: name, URL: h.Schema}})
	}
	e := in.missing(c)
	if e == nil {
		e = in.check(theHandler, c.Schema, declaration, nil)
	}
	if e != nil {
		return nil, b.Error(op, e)
	}
	return in.warnings, nil
}
