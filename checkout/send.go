package checkout

import (
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// send makes one request. With a nil error, newest is its reply.
func (a *attempt) send(ctx context.Context, request *transport.Call, sending completion.Progress) error {
	before := a.progress
	a.sent = request
	a.advance(sending)
	a.fresh = false
	co, err := a.client.do(ctx, request, a.reviewed.remembered())
	a.requests += request.Attempts()
	if request.WasInProgress {
		return a.afterProgress(co, err)
	}
	if err != nil {
		if sending.Resent && request.Attempts() == 0 { // so a repeat still goes under the key that is in doubt
			a.progress.Key, a.progress.Stripped = before.Key, before.Stripped
		}
		a.advance(a.progress.Fail(a.client.business.Error(opComplete, err)))
		return err
	}
	a.newest, a.fresh = co, true
	a.advance(a.progress.Reply(co.reading(), co.Response.Status))
	return nil
}

// afterProgress takes in the last word of an A2A task that had accepted the payment.
// An open checkout is then a later reading, and no refusal.
func (a *attempt) afterProgress(co *Checkout, err error) error {
	a.advance(a.progress.Accept())
	if err != nil {
		return err
	}
	a.newest, a.fresh = co, true
	if r := co.reading(); r.Closed() {
		a.advance(a.progress.Reply(r, co.Response.Status))
	} else {
		a.advance(a.progress.Read(r))
	}
	return nil
}

// confirmRefusal reads again if another call has seen a payment in progress. That
// was either the one that is now refused, or another that is the reason for it.
func (a *attempt) confirmRefusal(ctx context.Context, refusal error) {
	isRefused := a.progress.State == completion.Failed || a.progress.State == completion.WithBuyer
	if !isRefused || !a.turn.TakeSighting() {
		return
	}
	co, err := a.get(ctx)
	switch {
	case err == nil && co.reading().Closed():
		a.newest, a.fresh = co, true
		a.advance(a.progress.Read(co.reading()))
	case err != nil && !errors.Is(refusal, ucp.ErrPaymentDeclined) && !a.fresh:
		a.advance(a.progress.Accept())
	}
}
