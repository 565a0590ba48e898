package order

import (
	"context"

	"github.com/ucpkit/ucpkit/ucp"
)

// observed begins a delivery. end takes its event, or why it was refused.
func (w *Webhook) observed(ctx context.Context) (_ context.Context, end func(*Event, *ucp.Error)) {
	o := w.verifier.platform.Observer
	if o == nil {
		return ctx, func(*Event, *ucp.Error) {}
	}
	ctx, done := o.BeginDelivery(ctx)
	return ctx, func(e *Event, refused *ucp.Error) {
		if refused != nil {
			done(refused.Business, refused)
			return
		}
		done(e.Business, nil)
	}
}
