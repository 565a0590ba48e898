package checkout

import (
	"cmp"
	"context"
	"errors"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// Complete pays for the checkout that the buyer reviewed, and places the order.
//
// A nil error means that an order exists. Any other result is the newest
// checkout known, and a *ucp.Error that matches exactly one of [ErrNotPlaced],
// [ErrNeedsBuyer], [ErrPending] and [ErrOutcomeUnknown].
//
// Complete reads the checkout again first. It sends nothing if an order exists
// or is in progress, or if the terms differ from those reviewed. It then sends
// once, and again only after a definite refusal such as a 429. After an unknown
// outcome call [Client.Wait]: calling Complete again may send again. To survive
// a crash, store a key beforehand and pass it with ucp.WithIdempotencyKey.
func (c *Client) Complete(ctx context.Context, reviewed *Checkout, req CompleteRequest, opts ...ucp.CallOption) (*Checkout, error) {
	if reviewed == nil || reviewed.ID == "" {
		return reviewed, c.noCheckout(ErrNotPlaced)
	}
	a := c.newAttempt(reviewed, opts)
	if a.options.IdempotencyKey == "" {
		a.options.IdempotencyKey = uuid.NewString()
	}
	if !reviewed.reading().Begun() {
		a.agreed = reviewed.Terms()
	}
	return a.result(a.pay(ctx, req))
}

// pay sends the completion if it may be sent, and again only after a definite
// refusal. It returns the cause of the outcome, which is nil if the newest
// checkout says it all.
func (a *attempt) pay(ctx context.Context, req CompleteRequest) (cause error) {
	if problem := a.client.affiliateProblem(req.AffiliateAttribution); problem != "" {
		a.dropAffiliate(&req, problem)
	}
	key := a.options.IdempotencyKey
	if err := a.recheck(ctx); err != nil {
		return err
	}
	for tries := 1; ; tries++ {
		if !a.maySend() {
			return a.watch(ctx, cause)
		}
		checked, err := a.check(ctx, req)
		if err != nil {
			return a.withhold(err, cause)
		}
		cause = a.send(ctx, checked, key)

		switch state := a.progress.State; {
		case state == completion.Throttled:
			again := a.backOff(ctx, tries, cause)
			if err := a.recheck(ctx); errors.Is(err, ucp.ErrRateLimited) {
				return a.withhold(cause, cause)
			} else if err != nil {
				return err
			}
			if !again && a.maySend() {
				return a.withhold(cause, cause)
			}
		case state == completion.Failed && req.AffiliateAttribution != nil && a.refusedForPII(cause):
			a.dropAffiliate(&req, "the business refused it with "+completion.CodePII)
			key = transport.DeriveKey(key, completion.CodePII)
			if err := a.recheck(ctx); err != nil {
				return err
			}
		default:
			if cause = a.watch(ctx, cause); !a.mayResend(ctx) {
				return cause
			}
		}
	}
}

// recheck reads the checkout before a send. If that fails the outcome is
// unknown, since some other attempt may have succeeded.
func (a *attempt) recheck(ctx context.Context) error {
	if a.options.SkipRecheck || !a.client.business.Carries(opGet) {
		a.fresh = true
		a.progress = a.progress.Read(a.newest.reading())
		return nil
	}
	err := a.read(ctx)
	if err != nil && !a.progress.State.Unsettled() {
		a.progress.State = completion.Unsent
	}
	return err
}

func (a *attempt) maySend() bool {
	r := a.newest.reading()
	// An unfamiliar status could be an earlier completion's doing. One that the
	// caller saw beforehand, and chose to complete, is not.
	chosen := r.Status == a.reviewed.reading().Status && a.reviewed.remembered().Agreed == nil
	return r.Open() || r.Unfamiliar() && chosen
}

// mayResend reports whether the caller's WithResend applies.
func (a *attempt) mayResend(ctx context.Context) bool {
	first := a.progress.State == completion.InDoubt && !a.progress.Resent
	return a.options.Resend && first && ctx.Err() == nil && !a.newest.reading().NeedsBuyer()
}

// check is the last look before money moves. It returns the request to send.
func (a *attempt) check(ctx context.Context, req CompleteRequest) (CompleteRequest, error) {
	co := a.newest
	err := cmp.Or(
		completion.CheckTerms(a.agreed, co.Terms()),
		completion.CheckLimit(co.source(), a.options.Limit),
		completion.CheckTotals(co.Totals),
	)
	if err == nil {
		err = a.client.placeMandates(ctx, co, &req)
	}
	return req, err
}

// withhold ends a call without another send. While an earlier request may
// still land, what became of that one is the cause.
func (a *attempt) withhold(why, earlier error) (cause error) {
	if a.progress = a.progress.Withhold(); a.progress.State.Unsettled() {
		return earlier
	}
	return why
}

// send makes one request. With a nil error, newest is its reply.
func (a *attempt) send(ctx context.Context, req CompleteRequest, key string) error {
	o := a.options
	o.IdempotencyKey = key
	request, err := a.client.encodeComplete(a.reviewed, req, o)
	if err != nil {
		a.progress = a.progress.Withhold()
		return a.client.business.Error(opComplete, err)
	}
	a.sent = request
	for _, private := range a.newest.personalDetails() {
		request.AddSecret(private)
	}

	a.progress, a.fresh = a.progress.Send(), false
	co, err := a.client.do(ctx, request, a.reviewed.remembered())
	a.requests += request.Attempts()
	if err != nil {
		a.progress = a.progress.Fail(a.client.business.Error(opComplete, err))
		return err
	}
	a.newest, a.fresh = co, true
	a.progress = a.progress.Reply(co.reading())
	return nil
}

// backOff waits after a 429, and reports whether there is time to try again.
func (a *attempt) backOff(ctx context.Context, tries int, throttled error) bool {
	wait, again := a.client.business.HTTP().Backoff(ctx, tries, retryAfter(throttled))
	return again && httpx.Sleep(ctx, wait) == nil
}
