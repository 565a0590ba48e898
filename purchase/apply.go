package purchase

import (
	"errors"

	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/ucp"
)

// This file is how the result of a visit's call changes a record. It does no I/O.

// apply changes r as a result says, as far as r has not moved on since the call began.
func (v *visit) apply(r *record, how spending, res *result) error {
	if v.unsent != nil && r.Progress.Request == v.unsent.request {
		v.unsent.undo(r)
	}
	v.recordGiven(r)
	res.wasPast = !v.isCurrent(r, res)
	isEvidence := res.Fresh || res.seen.reading.Placed() // an order is one, however old the copy
	hasEnded := isEvidence && r.seeEnd(res.seen) || r.ended()
	switch {
	case how == withinBudgets && (hasEnded || res.wasPast):
		return errOvertaken
	case how == withinBudgets && r.Permalink: // given out meanwhile, and the budgets hold for one basket
		return errPermalink
	case !hasEnded && !res.wasPast:
		v.applyCurrent(r, how, *res)
	default:
		if !hasEnded && v.sawPayment(res) {
			r.seePaymentLate()
		}
		if res.Fresh {
			r.seeHigherPrice(res.seen, v.readings)
		}
	}
	return nil
}

// sawPayment reports whether a call saw a payment in progress, and not its end.
func (v *visit) sawPayment(res *result) bool {
	sawEarlier := res.Progress.State == completion.Accepted && v.basis.state != completion.Accepted
	sawHeld := res.Progress.Held && v.basis.state.Unsettled()
	return sawEarlier || sawHeld || res.Fresh && res.seen.reading.Begun()
}

// isCurrent reports whether a result is about the record as it stands.
func (v *visit) isCurrent(r *record, res *result) bool {
	now, state := basisOf(r), res.Progress.State
	// The sender has the business's own answer, and others have only readings.
	isAnswer := v.claimed && (!state.Unsettled() && !res.Throttled || state == now.state)
	if now.payments > v.basis.payments+1 { // another payment has followed its own
		isAnswer = false
	}
	if v.claimed && state == completion.Accepted && !now.state.Unsettled() { // what checks saw fail may have been another payment
		isAnswer = true
	}
	isLostSince := now.gone && !v.basis.gone && !v.claimed
	mayBeNewPayment := state == completion.Accepted && now.state != completion.Accepted
	isUnmoved := now.state == v.basis.state && (now.payments == v.basis.payments || mayBeNewPayment)
	return now.hasSameRequest(v.basis) && !isLostSince && (isUnmoved || isAnswer)
}

// applyCurrent takes in a result that does not end the purchase.
func (v *visit) applyCurrent(r *record, how spending, res result) {
	if res.Progress.State == completion.Placed { // by a request that passed the ledger by, and reads do not show it yet
		res.Progress.State = completion.Accepted
	}
	r.seeRefusal(&res)
	wasPaying := r.Progress.State.Unsettled()
	if res.Fresh {
		r.seeNewest(res.seen, v.readings)
	} else if wasPaying && !res.Progress.State.Unsettled() { // a check's copy would go on saying that it is in doubt
		r.Newest = checkouts.WithoutProgress(r.Newest)
	}
	if v.given != nil && r.Progress.State == completion.InDoubt { // that challenge was its answer
		r.Progress = v.given.Progress
	}
	r.seeProgress(&res)

	switch isWithBuyer := res.Progress.State == completion.WithBuyer; {
	case isWithBuyer && how == withinBudgets:
		r.leaveWithBuyer(&res)
	case isWithBuyer && wasPaying:
		r.Challenged = true
		r.findWithBuyer(&res)
	case v.asksInDoubt(r, &res):
		isOnPage := !res.seen.asksForAction()
		r.Escalated, r.Challenged = r.Escalated || isOnPage, r.Challenged || !isOnPage
		r.findWithBuyer(&res)
	}
	r.Framed = r.Challenged && (r.Framed || res.seen.asksForAction())
	if r.counts() || v.paying {
		v.rememberBuyer(r)
	}
	if errors.Is(res.ReadErr, ucp.ErrNotFound) && r.state().holds() {
		r.Gone = true
	}
}

// A business may refuse a request because it is processing a payment, even that same
// one, if a gateway repeated it. So once any call has seen a payment in progress, a
// refusal other than a decline frees nothing, whichever of the two is recorded first.

// seeRefusal turns such a refusal into an accepted payment, if one has been seen.
func (r *record) seeRefusal(res *result) {
	switch {
	case !res.Refused:
	case r.Progress.State != completion.Accepted && !r.Sighted:
		r.Refused = true
	case res.SaysBusy:
		res.Progress = res.Progress.Accept()
	default: // a read that shows the refusal's own error ends that payment
		res.Progress = res.Progress.Accept()
		res.Progress.OldErrors = r.Progress.OldErrors
	}
}

// seePaymentLate takes in a reading of a payment in progress that a claim or a result
// has overtaken. Beside anything but a refusal, it may be of a payment that is over.
func (r *record) seePaymentLate() {
	switch state := r.Progress.State; {
	case state == completion.InDoubt:
		r.Sighted = true
	case state == completion.Unconfirmed, !state.Unsettled() && r.Refused:
		r.Progress, r.Refused = r.Progress.Accept(), false
	}
}

// asksInDoubt reports whether the business asks for the buyer beside a payment that
// has no answer, and may well be what made it ask.
func (v *visit) asksInDoubt(r *record, res *result) bool {
	switch res.Progress.State {
	case completion.InDoubt:
		return res.asksForBuyer()
	case completion.Accepted:
		return res.seen.reading.Open() && res.asksForBuyer()
	case completion.Unsent:
		return v.paying && r.Challenged && res.asksForBuyer()
	default:
		return false
	}
}

// seeProgress takes in what a call concluded about a completion that has not ended.
func (r *record) seeProgress(res *result) {
	wasPaying := r.Progress.State.Unsettled()
	wasThrottled := res.Throttled || r.Progress.State == completion.Unconfirmed
	learntNothing := res.ReadErr != nil && !res.Fresh && res.Progress.State == completion.Accepted && r.Progress.State == completion.Accepted
	if !learntNothing { // or else the record may know better which errors are old
		r.Progress = res.Progress.ForJournal()
	}
	r.Gone = r.Gone && !res.Fresh
	isTaken := res.Progress.State == completion.Accepted || res.Progress.Held
	r.Refused = r.Refused && !isTaken
	r.Sighted = r.Sighted && res.Progress.State == completion.InDoubt
	// Any other refusal leaves room for a challenge that has yet to place the order.
	hasEnded := res.Declined || res.Fresh && wasPaying && !wasThrottled
	switch {
	case res.Progress.State == completion.Accepted && res.Fresh:
		r.Challenged = res.asksForBuyer()
	case res.Progress.State == completion.Failed && hasEnded:
		r.Challenged = r.Challenged && res.seen.reading.NeedsBuyer()
	}
	if res.Fresh && r.counts() {
		r.raise(res.seen.cost)
	}
}
