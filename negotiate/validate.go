package negotiate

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

// schemaWait is how long a call waits for schemas that only advise.
const schemaWait = 2 * time.Second

type schemas = schema.Library

func newSchemas(p *Platform) *schemas {
	l := p.cfg.Limits
	return schema.NewLibrary(schema.Config{
		HTTP: p.http, Mirror: p.cfg.SchemaMirror, MaxBytes: l.SchemaBytes, MaxFiles: l.SchemaFiles, MaxDepth: l.Depth,
	})
}

// An inspection turns what validation finds into warnings, or in strict mode
// into an error.
type inspection struct {
	strict   bool
	warnings []ucp.Warning
}

// patience limits the wait for schemas, and leaves a call with a near deadline
// half of its time.
func (in *inspection) patience(ctx context.Context) (context.Context, context.CancelFunc) {
	if in.strict {
		return ctx, func() {}
	}
	wait := schemaWait
	if deadline, ok := ctx.Deadline(); ok {
		wait = min(wait, time.Until(deadline)/2)
	}
	return context.WithTimeoutCause(ctx, wait, schema.ErrSlow)
}

func (in *inspection) warn(w ucp.Warning) {
	if !slices.Contains(in.warnings, w) {
		in.warnings = append(in.warnings, w)
	}
}

// missing deals with the parts that a composition lacks.
func (in *inspection) missing(c *schema.Composition) *ucp.Error {
	for _, failure := range c.Missing {
		if in.strict {
			return schemaUnavailable(failure)
		}
		in.warn(ucp.Warning{Code: ucp.WarningSchemaUnavailable, Text: failure.Error()})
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
			e := schemaUnavailable(err)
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

func schemaUnavailable(err error) *ucp.Error {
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
	p := b.platform
	if p.cfg.Validation == ValidateOff {
		return send()
	}
	in := &inspection{strict: p.cfg.Validation == ValidateStrict}
	response, refusal := b.checkRequest(ctx, in, c)
	if refusal != nil {
		return nil, refusal
	}
	resp, err = send()
	if b.release.RequestConstraints && (err == nil || c.Attempts() > 0) {
		b.rememberConstraints(c, resp)
	}
	if err != nil {
		// There is no response to carry them, and they may explain the failure.
		p.logWarnings(ctx, b.origin, c.Op.Name, in.warnings)
		return nil, err
	}
	if resp.Body == nil { // an agent answered in words alone
		response = nil
	}
	if e := in.check(theResponse, response, resp.Body, nil); e != nil {
		e.Status, e.Header, e.Body = resp.Status, resp.Header, resp.Body
		return nil, e
	}
	resp.Warnings = append(resp.Warnings, in.warnings...)
	return resp, nil
}

// checkRequest also returns the response's schema, so that strict mode never
// sends what it could not check the answer to.
func (b *Business) checkRequest(ctx context.Context, in *inspection, c *transport.Call) (*schema.Schema, *ucp.Error) {
	ctx, cancel := in.patience(ctx)
	defer cancel()
	all, answered := b.Schemas(), c.Op
	if c.Text != "" { // words are answered with the checkout as it stands
		answered.Name = "get_checkout"
	}
	response := all.compose(ctx, answered, schema.Response, false)
	// The operation's own capability may be an extension that was just dropped.
	if e, ok := errors.AsType[*ucp.Error](b.require(c.Op.Capability, "the operation")); ok {
		return nil, e
	}
	if e := in.missing(response); e != nil || c.Body == nil {
		return response.Schema, e
	}
	request := all.compose(ctx, c.Op, schema.Request, false)
	if e := in.missing(request); e != nil {
		return nil, e
	}
	var unmet []ucp.Violation
	if b.release.RequestConstraints && c.ID != "" {
		unmet = b.platform.schemas.CheckConstraints(b.resource(c.Op, c.ID), c.Body)
	}
	return response.Schema, in.check(theRequest, request.Schema, c.Body, unmet)
}

func (b *Business) resource(op ucp.Operation, id string) string {
	return b.origin + " " + op.Capability + " " + id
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
		b.platform.schemas.RememberConstraints(b.resource(c.Op, id), reply)
	}
}

func (p *Platform) logWarnings(ctx context.Context, business, operation string, warnings []ucp.Warning) {
	for _, w := range warnings {
		p.cfg.Logger.WarnContext(ctx, "ucp: "+string(w.Code), "business", business, "operation", operation, "path", w.Path, "detail", w.Text)
	}
}

// ValidateHandlerConfig checks a payment handler's declaration, as the profile
// or a checkout has it, against the schema that it names. name is its key in
// ucp.PaymentHandlers.
//
// It follows Config.Validation: it returns warnings by default, a *ucp.Error in
// strict mode, and nothing if validation is off or the handler has no schema.
func (b *Business) ValidateHandlerConfig(ctx context.Context, name string, h ucp.PaymentHandler) ([]ucp.Warning, error) {
	mode := b.platform.cfg.Validation
	if mode == ValidateOff || h.Schema == "" {
		return nil, nil
	}
	op := ucp.Operation{Name: "validate_handler"}
	if h.Config == nil {
		h.Config = json.RawMessage("{}") // so that what it must hold is missed
	}
	declaration, err := wire.Marshal(h)
	if err != nil {
		return nil, b.name(op, err)
	}
	in := &inspection{strict: mode == ValidateStrict}
	ctx, cancel := in.patience(ctx)
	defer cancel()
	var c *schema.Composition
	if unbound := b.release.DropUnboundHandlers(ucp.PaymentHandlers{name: {h}}); len(unbound) > 0 {
		c = &schema.Composition{Missing: []schema.Failure{{Name: name, Err: errors.New(unbound[0].Reason)}}}
	} else {
		c = b.platform.schemas.Compose(ctx, schema.Target{Release: b.release, Kind: schema.Handler, Base: schema.Part{Name: name, URL: h.Schema}}, false)
	}
	e := in.missing(c)
	if e == nil {
		e = in.check(theHandler, c.Schema, declaration, nil)
	}
	if e != nil {
		return nil, b.name(op, e)
	}
	return in.warnings, nil
}
