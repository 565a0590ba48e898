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
	// isWeighty: a journal frees a budget on it, and other processes may have seen what this one has not.
	isWeighty bool
	// sighted: another call has seen a payment in progress, which may also be the one that is refused.
	sighted bool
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

// confirmRefusal reads again if a payment in progress may be the reason for a refusal.
// before is the checkout that the request left from, as sending. It returns the
// refusal if the call ends with that, and else nil.
func (a *attempt) confirmRefusal(ctx context.Context, before *Checkout, sending completion.Progress, cause error) (final error) {
	isFailed := a.progress.State == completion.Failed
	a.declined, a.blamesOther = false, false
	if !isFailed && a.progress.State != completion.WithBuyer {
		return nil
	}
	r := a.refusalOf(cause, before, sending.OldErrors)
	r.isWeighty, r.sighted = a.journal != nil && isFailed && r.couldHideAPayment(), a.turn.TakeSighting()
	a.declined, a.blamesOther = errors.Is(r.err, ucp.ErrPaymentDeclined), r.saysBusy && !r.isOwn
	switch canRead := a.client.business.Carries(opGet); {
	case !canRead && r.isWeighty && a.blamesOther: // its words are all the evidence that there will be
		a.advance(sending)
		return nil
	case r.sighted, canRead && (r.saysBusy || r.isWeighty):
	default:
		return nil
	}
	if cause == nil {
		cause = a.explain()
	}
	co, _ := a.get(ctx) // a failure is weighed as a read that shows nothing
	r.sighted = a.turn.TakeSighting() || r.sighted

	switch a.weigh(r, before, co) {
	case refusalStands:
		if a.journal != nil && co != nil { // it may show a higher price than the refusal did
			a.journal.AfterRead(ctx, a.withoutQuotedSecrets(co))
		}
	case refusalInDoubt:
		a.fresh = false
		a.advance(a.progress.Doubt())
		return cause
	case checkoutCanceled:
		a.newest, a.fresh = co, true
		a.advance(a.progress.Read(co.reading()))
		return cause
	case paymentGoesOn:
		a.resumeAfter(r, sending.OldErrors, co)
	}
	return nil
}

// A verdict is what the read after a refusal makes of it.
type verdict int

const (
	refusalStands verdict = iota
	refusalInDoubt
	checkoutCanceled
	paymentGoesOn
)

// weigh is the table in docs/completion.md. now is nil if the read failed.
func (a *attempt) weigh(r refusal, before, now *Checkout) verdict {
	var reading completion.Reading
	if now != nil {
		reading = now.reading()
	}
	showsNothing := now == nil || reading.Unfamiliar() && now.Status != before.Status
	asked := slices.Concat(before.reading().Demands(), a.newest.reading().Demands(), completion.Reading{Messages: r.err.Messages}.Demands())
	switch {
	case reading.Canceled():
		return checkoutCanceled
	case reading.Begun():
		return paymentGoesOn
	case r.isOwn && !r.saysBusy && (!r.isWeighty || !showsNothing):
		return refusalStands
	case showsNothing && (!r.sighted || r.isOwn) && a.progress.State == completion.Failed:
		return refusalInDoubt
	case !r.sighted, !r.saysBusy && reading.Open() && !reading.AsksMoreThan(asked):
		return refusalStands
	}
	return paymentGoesOn
}

// resumeAfter goes back to waiting for a payment. old are the errors from before
// the request, and now is nil if the checkout could not be read.
func (a *attempt) resumeAfter(r refusal, old completion.OldErrors, now *Checkout) {
	next := a.progress.Accept()
	if r.isOwn { // a read that shows this error ends the payment that was seen
		next.OldErrors = old
		a.client.guard().Unrefuse(a.name, r.err.Messages)
	}
	if now != nil {
		a.newest, a.fresh = now, true
		next = next.Read(now.reading())
	}
	a.advance(next)
}

// sawEnding reports whether the call saw a payment end, and not only a request refused.
func (a *attempt) sawEnding() bool {
	switch a.progress.State {
	case completion.Failed:
		return a.wasAccepted || a.declined
	case completion.WithBuyer:
		return a.wasAccepted || a.answered && !a.blamesOther
	case completion.InDoubt: // of an earlier request
		return a.wasAccepted
	default:
		return false
	}
}
