package negotiate

import (
	"context"
	"encoding/json"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/failures"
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
		if _, err := wire.Decode(body, &members, b.inner.Platform.MaxDepth); err != nil {
			return nil, b.inner.Error(op, failures.Invalid("the body: %v", err))
		}
	}
	return b.inner.Call(ctx, &transport.Call{Op: op, ID: id, Body: body, Options: call.Collect(nil, opts)}, nil)
}

// ValidateHandlerConfig checks a payment handler's declaration, as the profile
// or a checkout has it, against the schema that it names. name is its key in
// ucp.PaymentHandlers.
//
// It follows Config.Validation: it returns warnings by default, a *ucp.Error in
// strict mode, and nothing if validation is off or the handler has no schema.
// Unlike a call, it waits for the schema: by default two seconds at most.
func (b *Business) ValidateHandlerConfig(ctx context.Context, name string, h ucp.PaymentHandler) ([]ucp.Warning, error) {
	return b.inner.ValidateHandler(ctx, name, h)
}
