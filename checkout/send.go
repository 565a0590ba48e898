package checkout

import (
	"context"
	"errors"
	"regexp"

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

// busyWords is how a business says that another completion has got there first.
var busyWords = regexp.MustCompile(`(?i)invalid.state|not.modifiable|in.progress|already (been|being|complet|paid|placed)|being (complet|paid|process)|another payment`)

// confirmRefusal reads again if a payment in progress may be the reason for a
// refusal: the business says so, or another call has seen one. What that call saw
// may also be the request that is now refused. sending is where that request left from.
func (a *attempt) confirmRefusal(ctx context.Context, sending completion.Progress, cause error) {
	if a.progress.State != completion.Failed && a.progress.State != completion.WithBuyer {
		return
	}
	if cause == nil {
		cause = a.explain()
	}
	refusal := a.client.business.Error(opComplete, cause)
	isOwn := errors.Is(refusal, ucp.ErrPaymentDeclined) || errors.Is(refusal, ucp.ErrOutOfStock)
	saysBusy := !isOwn && busyWords.MatchString(refusal.Code+" "+refusal.Detail)
	sighted := a.turn.TakeSighting()
	if !sighted && !saysBusy {
		return
	}
	co, err := a.get(ctx)
	switch {
	case err == nil && co.reading().Closed():
	case !sighted, isOwn:
		return
	case err == nil && !saysBusy && a.agreesWithRefusal(co.reading()):
		return
	}
	next := a.progress.Accept()
	if isOwn { // a read that shows this error ends the payment that was seen
		next.OldErrors = sending.OldErrors
		a.client.guard().Unrefuse(a.name, refusal.Messages)
	}
	if err == nil {
		a.newest, a.fresh = co, true
		next = next.Read(co.reading())
	}
	a.advance(next)
}

func (a *attempt) agreesWithRefusal(r completion.Reading) bool {
	return r.Open() && (!r.NeedsBuyer() || a.progress.State == completion.WithBuyer || a.progress.AskedBefore)
}
