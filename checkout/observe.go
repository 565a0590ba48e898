package checkout

import (
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/observe"
)

// observed begins a call. Its results go through end. A mere look at where a
// checkout stands, such as each of a ledger's checks, is no completion.
func (a *attempt) observed(ctx context.Context, call observe.Call) (_ context.Context, end func(*Checkout, error) (*Checkout, error)) {
	b := a.client.business
	looksOnce := call == observe.CheckoutWait && a.options.OneLook
	if b.Platform.Observer == nil || looksOnce || errors.Is(a.options.Withhold, completion.ErrOnlyLooking) {
		return ctx, func(co *Checkout, err error) (*Checkout, error) { return co, err }
	}
	ctx, done := b.Platform.Observer.BeginCompletion(ctx, call)
	return ctx, func(co *Checkout, err error) (*Checkout, error) {
		done(b.Origin, err)
		return co, err
	}
}
