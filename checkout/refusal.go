package checkout

import (
	"context"
	"errors"
	"regexp"
	"slices"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/ucp"
)

// A business may refuse a completion because it is processing another: the buyer's
// own, or ours that a gateway has repeated. This file tells such a refusal from one that stands.

// busyWords is how a business says that another completion has got there first.
var busyWords = regexp.MustCompile(`(?i)invalid.state|not.modifiable|in.progress|(already|already.been|being).(complet|paid|placed|process|submit)|another.payment`)

// A refusal is what a business has said in turning a request down.
type refusal struct {
	err *ucp.Error
	// isOwn: the reason is this payment's, and no other's.
	isOwn    bool
	saysBusy bool
}

// refusalOf reads the answer to a request that left from the checkout before. cause
// is nil if the answer was a checkout, whose old errors say nothing of this request.
func (a *attempt) refusalOf(cause error, before *Checkout, old completion.OldErrors) refusal {
	var e *ucp.Error
	var said []ucp.Message
	if cause != nil {
		e = a.client.business.Error(opComplete, cause)
		said = append(completion.OldErrors{}.News(e.Messages), ucp.Message{Code: e.Code, Content: e.Detail})
	} else {
		e = &ucp.Error{Messages: old.News(a.newest.Messages), Attempts: 1}
		failures.Classify(e)
		said = completion.ErrorsOf(before.Messages).News(a.newest.Messages)
	}
	saysBusy := func(m ucp.Message) bool { return busyWords.MatchString(m.Code + " " + m.Content) }
	return refusal{
		err:      e,
		isOwn:    errors.Is(e, ucp.ErrPaymentDeclined) || errors.Is(e, ucp.ErrOutOfStock),
		saysBusy: e.Attempts > 0 && slices.ContainsFunc(said, saysBusy),
	}
}

// couldHideAPayment is false for a decline, and for a request that the business never looked at.
func (r refusal) couldHideAPayment() bool {
	unheard := r.err.Attempts == 0 || errors.Is(r.err, ucp.ErrUnauthorized) || errors.Is(r.err, ucp.ErrForbidden)
	return !unheard && !errors.Is(r.err, ucp.ErrPaymentDeclined)
}

// confirmRefusal reads again if a payment in progress may be the reason for a
// refusal. It returns the refusal if the call ends with that: the read failed, or
// shows the checkout canceled. before is the checkout that the request left from, as
// sending.
func (a *attempt) confirmRefusal(ctx context.Context, before *Checkout, sending completion.Progress, cause error) (final error) {
	if a.progress.State != completion.Failed && a.progress.State != completion.WithBuyer {
		return nil
	}
	refused := a.refusalOf(cause, before, sending.OldErrors)
	a.saysBusy = refused.saysBusy && !refused.isOwn
	// A journal frees a budget on this word, and other processes may have seen what this one has not.
	isWeighty := a.journal != nil && a.progress.State == completion.Failed && refused.couldHideAPayment()
	needsRead := (refused.saysBusy || isWeighty) && a.client.business.Carries(opGet)
	// What another call saw in progress may also be the request that is now refused.
	sighted := a.turn.TakeSighting()
	if !sighted && !needsRead {
		return nil
	}
	if cause == nil {
		cause = a.explain()
	}
	co, err := a.get(ctx)
	sighted = a.turn.TakeSighting() || sighted
	known := slices.Concat(before.reading().Demands(), a.newest.reading().Demands(), completion.Reading{Messages: refused.err.Messages}.Demands())
	switch {
	case err == nil && co.reading().Canceled():
		a.newest, a.fresh = co, true
		a.advance(a.progress.Read(co.reading()))
		return cause
	case err == nil && co.reading().Begun():
	case refused.isOwn && !refused.saysBusy:
		return nil
	case !sighted && err != nil && a.progress.State == completion.Failed:
		a.fresh = false
		a.advance(a.progress.Doubt())
		return cause
	case !sighted, err == nil && !refused.saysBusy && co.reading().Open() && !co.reading().AsksMoreThan(known):
		return nil
	}
	next := a.progress.Accept()
	if refused.isOwn { // a read that shows this error ends the payment that was seen
		next.OldErrors = sending.OldErrors
		a.client.guard().Unrefuse(a.name, refused.err.Messages)
	}
	if err == nil {
		a.newest, a.fresh = co, true
		next = next.Read(co.reading())
	}
	a.advance(next)
	return nil
}
