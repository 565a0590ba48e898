package payment

import (
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Request is how to pay for a checkout.
type Request struct {
	// Sources has one entry for each instrument. Several make a split payment,
	// in order of priority, and none means the zero Source.
	Sources []Source
	// Complete is the rest of the completion. Leave its instruments empty.
	Complete checkout.CompleteRequest
}

// With returns the request to pay from these sources.
func With(sources ...Source) Request { return Request{Sources: sources} }

// maxCompletions allows for a challenge on each card of a split payment.
const maxCompletions = 4

// Pay acquires the instruments, completes the checkout that the buyer reviewed, and
// presents any 3-D Secure challenge. Its options and its results are those of
// [checkout.Client.Complete]: a nil error means that an order exists, and any other
// matches exactly one of the four outcomes. Calls for one checkout take turns to
// send, as those of Complete do, but none waits for another's handler or challenge.
//
// Actions that are outstanding on the checkout are run before anything is sent.
// Pay completes a second time only if the business's own reply turned the first
// down pending a challenge, and never after a reply was lost.
//
// Repeated under the same idempotency key, Pay sends the same bytes, unless a
// credential has expired meanwhile. A credential from a [Handler] is remembered by
// this wallet alone, so to repeat a call after a restart, store the result of
// [Wallet.Acquire] and pay with that.
func (w *Wallet) Pay(ctx context.Context, shop *negotiate.Business, reviewed *checkout.Checkout, req Request, opts ...ucp.CallOption) (*checkout.Checkout, error) {
	if shop == nil || reviewed == nil {
		return reviewed, completion.WithOutcome(failure(shop, errNoCheckout), checkout.ErrNotPlaced)
	}
	ctx, end := observe.Completion(ctx, peer.Of(shop).Platform.Observer, observe.WalletPay)
	f := w.newFlow(shop, reviewed, opts)
	co, err := f.result(f.pay(ctx, req))
	if err == nil {
		w.sent.forget(sentNameOf(shop, reviewed))
	}
	end(shop.Origin(), err)
	return co, err
}

func (f *flow) pay(ctx context.Context, req Request) (*checkout.Checkout, error) {
	f.conceal(req.Sources)
	if page, isRepeat := f.wallet.sent.pageUnder(f.name(), f.options.IdempotencyKey); isRepeat {
		f.options.PageShown, f.standing = true, page.standing
	}
	if checkouts.Reading(f.reviewed).Begun() {
		return f.resume(ctx)
	}
	if len(req.Complete.Payment.Instruments) > 0 {
		return f.withhold(ctx, failure(f.shop, errors.New("Request.Complete has instruments; pass them as Sources")))
	}
	f.begin(req)
	if hasChallenge(f.reviewed) && f.options.DryRun == nil {
		if co, cleared, err := f.clearActions(ctx); !cleared {
			return co, err
		}
	}
	for {
		co, err := f.complete(ctx, req.Complete)
		if !errors.Is(err, checkout.ErrNeedsBuyer) || f.rounds >= maxCompletions || f.gaveUp {
			return co, err
		}
		co, cleared, err := f.authenticate(ctx, co, err)
		if !cleared {
			return co, err
		}
		if f.repeats && f.showedPage { // the page was the answer to that key
			f.nextKey()
		}
	}
}

// Resume picks up a checkout whose completion has been sent: it presents the
// 3-D Secure actions that have not been run, and waits for the outcome. It never
// completes. Its results are those of [checkout.Client.Wait].
func (w *Wallet) Resume(ctx context.Context, shop *negotiate.Business, co *checkout.Checkout, opts ...ucp.CallOption) (*checkout.Checkout, error) {
	if shop == nil || co == nil {
		return co, completion.WithOutcome(failure(shop, errNoCheckout), checkout.ErrOutcomeUnknown)
	}
	ctx, end := observe.Completion(ctx, peer.Of(shop).Platform.Observer, observe.WalletResume)
	f := w.newFlow(shop, co, opts)
	co, err := f.result(f.resume(ctx))
	end(shop.Origin(), err)
	return co, err
}
