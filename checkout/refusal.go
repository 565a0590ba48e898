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
var busyWords = regexp.MustCompile(`(?i)invalid.state|not.modifiable|in.progress|already.(been|being|complet|paid|placed)|being.(complet|paid|process)|another.payment`)

// A refusal is what a business has said in turning a request down.
type refusal struct {
	err *ucp.Error
	// isOwn: the reason is this payment's, and no other's.
	isOwn    bool
	saysBusy bool
}

// refusalOf reads the answer to a request. cause is nil if that was a checkout, whose old errors say nothing.
func (a *attempt) refusalOf(cause error, old completion.OldErrors) refusal {
	e := &ucp.Error{Messages: old.News(a.newest.Messages), Attempts: 1}
	if failures.Classify(e); cause != nil {
		e = a.client.business.Error(opComplete, cause)
	}
	saysBusy := func(m ucp.Message) bool {
		return m.Type == ucp.MessageError && busyWords.MatchString(m.Code+" "+m.Content)
	}
	return refusal{
		err:      e,
		isOwn:    errors.Is(e, ucp.ErrPaymentDeclined) || errors.Is(e, ucp.ErrOutOfStock),
		saysBusy: e.Attempts > 0 && (busyWords.MatchString(e.Code+" "+e.Detail) || slices.ContainsFunc(e.Messages, saysBusy)),
	}
}

// couldHideAPayment is false for a decline, and for a request that the business never looked at.
func (r refusal) couldHideAPayment() bool {
	unheard := r.err.Attempts == 0 || errors.Is(r.err, ucp.ErrUnauthorized) || errors.Is(r.err, ucp.ErrForbidden)
	return !unheard && !errors.Is(r.err, ucp.ErrPaymentDeclined)
}

// confirmRefusal reads again if a payment in progress may be the reason for a refusal.
// It reports false if only a read could tell, and that failed. before is the
// checkout that the request left from, as sending.
func (a *attempt) confirmRefusal(ctx context.Context, before *Checkout, sending completion.Progress, cause error) (isKnown bool) {
	if a.progress.State != completion.Failed && a.progress.State != completion.WithBuyer {
		return true
	}
	refused := a.refusalOf(cause, sending.OldErrors)
	a.saysBusy = refused.saysBusy
	// A journal frees a budget on this word, and other processes may have seen what this one has not.
	isWeighty := a.journal != nil && a.progress.State == completion.Failed && refused.couldHideAPayment()
	needsRead := (refused.saysBusy || isWeighty) && a.client.business.Carries(opGet)
	// What another call saw in progress may also be the request that is now refused.
	sighted := a.turn.TakeSighting()
	if !sighted && !needsRead {
		return true
	}
	co, err := a.get(ctx)
	sighted = a.turn.TakeSighting() || sighted
	known := slices.Concat(before.reading().Demands(), a.newest.reading().Demands(), completion.Reading{Messages: refused.err.Messages}.Demands())
	switch {
	case err == nil && co.reading().Closed():
	case refused.isOwn && !refused.saysBusy:
		return true
	case !sighted && err != nil:
		a.fresh = false
		a.advance(a.progress.Doubt())
		return false
	case !sighted, err == nil && !refused.saysBusy && co.reading().Open() && !co.reading().AsksMoreThan(known):
		return true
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
	return true
}
