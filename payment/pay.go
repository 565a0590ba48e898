package payment

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/transport"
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

// Pay acquires the instruments, completes the checkout that the buyer
// reviewed, and presents any 3-D Secure challenge. Its options and its results
// are those of [checkout.Client.Complete]: a nil error means that an order
// exists, and any other matches exactly one of the four outcomes.
//
// Actions that are outstanding on the checkout are run before anything is sent.
// Pay completes a second time only if the business's own reply turned the first
// down pending a challenge, and never after a reply was lost.
func (w *Wallet) Pay(ctx context.Context, shop *negotiate.Business, reviewed *checkout.Checkout, req Request, opts ...ucp.CallOption) (*checkout.Checkout, error) {
	if shop == nil || reviewed == nil {
		return reviewed, withOutcome(checkout.ErrNotPlaced, shop, errNoCheckout)
	}
	if begun(reviewed) {
		return w.Resume(ctx, shop, reviewed, opts...)
	}
	if len(req.Complete.Payment.Instruments) > 0 {
		return reviewed, withOutcome(checkout.ErrNotPlaced, shop, errors.New("Request.Complete has instruments; pass them as Sources"))
	}
	sources := slices.Clone(req.Sources)
	if len(sources) == 0 {
		sources = []Source{{}}
	}
	f := w.newFlow(shop, reviewed, opts)
	newest, err := f.clearActions(ctx)
	if !errors.Is(err, errCompleteAgain) {
		return newest, err
	}
	firstKey := cmp.Or(f.options.IdempotencyKey, uuid.NewString())
	f.options.IdempotencyKey = firstKey
	for round := 1; ; round++ {
		if req.Complete.Payment.Instruments, err = w.assemble(ctx, shop, reviewed, sources); err != nil {
			// An earlier attempt may have placed the order, as Complete would have found.
			if co, readErr := f.client.Refresh(ctx, reviewed, f.options.Set); readErr == nil && begun(co) {
				return f.resume(ctx, co)
			}
			if round > 1 || f.pageShown { // the buyer has been on the business's page, and may finish there
				return newest, withOutcome(checkout.ErrNeedsBuyer, shop, err)
			}
			return newest, withOutcome(checkout.ErrNotPlaced, shop, err)
		}
		co, err := f.client.Complete(ctx, reviewed, req.Complete, f.options.Set)
		if !errors.Is(err, checkout.ErrNeedsBuyer) || round == maxCompletions {
			return co, f.allowForPage(co, err)
		}
		if newest, err = f.authenticate(ctx, co, err, completion.StateOf(err) == completion.WithBuyer); !errors.Is(err, errCompleteAgain) {
			return newest, err
		}
		for _, src := range sources {
			if src.Acquired.SingleUse {
				src.Acquired.ExpiresAt = time.Now()
			}
		}
		// The same key would only replay the demand for a challenge.
		f.options.IdempotencyKey = transport.DeriveKey(firstKey, "challenge "+strconv.Itoa(round))
		f.options.SkipRecheck = false // the challenge may itself have placed the order
	}
}

// Resume picks up a checkout whose completion has been sent: it presents the
// 3-D Secure actions that have not been run, and waits for the outcome. It never
// completes. Its results are those of [checkout.Client.Wait].
func (w *Wallet) Resume(ctx context.Context, shop *negotiate.Business, co *checkout.Checkout, opts ...ucp.CallOption) (*checkout.Checkout, error) {
	if shop == nil || co == nil {
		return co, withOutcome(checkout.ErrOutcomeUnknown, shop, errNoCheckout)
	}
	return w.newFlow(shop, co, opts).resume(ctx, co)
}

func (f *flow) resume(ctx context.Context, co *checkout.Checkout) (*checkout.Checkout, error) {
	newest, err := f.wait(ctx, co)
	if errors.Is(err, checkout.ErrNeedsBuyer) {
		return f.authenticate(ctx, newest, err, false)
	}
	return newest, err
}

// assemble acquires what each source lacks, and keeps it in sources.
func (w *Wallet) assemble(ctx context.Context, shop *negotiate.Business, co *checkout.Checkout, sources []Source) (ucp.Instruments, error) {
	instruments := make(ucp.Instruments, len(sources))
	for i, src := range sources {
		instruments[i].Amount = src.Amount
	}
	if err := checkAmounts(shop, co, instruments); err != nil { // before the buyer is troubled
		return nil, err
	}
	// One credential can expire while the buyer fetches the next, hence two passes.
	for range min(2, len(sources)) {
		for i, src := range sources {
			a, err := w.Acquire(ctx, shop, co, src)
			if err != nil {
				return nil, err
			}
			sources[i], instruments[i] = Source{User: src.User, Amount: src.Amount, Acquired: a}, a.Instrument
		}
	}
	return instruments, CheckSplit(shop, co, instruments)
}

// A flow is the state of one call to Pay or Resume.
type flow struct {
	wallet    *Wallet
	shop      *negotiate.Business
	client    *checkout.Client
	options   call.Options
	reviewed  *checkout.Checkout
	ran       ucp.Actions // by this call or an earlier one
	pageShown bool
}

func (w *Wallet) newFlow(shop *negotiate.Business, reviewed *checkout.Checkout, opts []ucp.CallOption) *flow {
	return &flow{wallet: w, shop: shop, client: checkout.NewClient(shop), options: call.Collect(nil, opts), reviewed: reviewed, ran: ucp.Actions{}}
}

// allowForPage turns Complete's ErrNotPlaced into ErrNeedsBuyer if the buyer has
// been on the business's page and may yet finish there. The cause still matches.
func (f *flow) allowForPage(co *checkout.Checkout, err error) error {
	if !f.pageShown || !errors.Is(err, checkout.ErrNotPlaced) {
		return err
	}
	step := checkout.Triage(co)
	if step.Next == checkout.NextStartOver || errors.Is(err, ucp.ErrPaymentDeclined) {
		return err
	}
	e := failure(f.shop, err)
	e.ContinueURL = cmp.Or(e.ContinueURL, step.URL)
	return withOutcome(checkout.ErrNeedsBuyer, f.shop, e)
}

// wait polls for the effect of the actions that have been run.
func (f *flow) wait(ctx context.Context, co *checkout.Checkout, opts ...ucp.CallOption) (*checkout.Checkout, error) {
	o := f.options
	o.Ran = append([]completion.Demand{}, completion.ActionDemands(f.ran)...)
	from := *f.reviewed // so that the result's Changes are measured from the reviewed terms
	from.Status, from.ExpiresAt, from.Response = co.Status, co.ExpiresAt, nil
	newest, err := f.client.Wait(ctx, &from, slices.Concat([]ucp.CallOption{o.Set}, opts)...)
	if newest.Response == nil { // nothing could be read
		return co, err
	}
	return newest, err
}

func begun(co *checkout.Checkout) bool { return checkouts.Reading(co).Begun() }

// withOutcome makes err one of the four outcomes of a completion.
func withOutcome(kind error, shop *negotiate.Business, err error) error {
	return completion.WithOutcome(failure(shop, err), kind)
}
