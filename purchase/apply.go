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
	defer v.rememberBuyer(r) // by when r may count
	if v.repriced != nil {
		r.seeHigherPrice(*v.repriced, v.readings)
	}
	r.Contested = r.Contested && !v.hasReply(r)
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
		if how == withinBudgets && exceeds(r.Amount, res.seen.cost) {
			return v.checkNewest(r)
		}
	case !hasEnded:
		v.applyPast(r, res)
	}
	return nil
}

// applyPast takes in what a result adds to a record that has moved on.
func (v *visit) applyPast(r *record, res *result) {
	if v.sawPayment(res) {
		// It may be an earlier request's payment, whose end must not pass for that of the newest.
		mayBeEarlier := r.Claims > 1 && r.Claims != v.basis.claims
		r.Contested = r.Contested || mayBeEarlier && r.Progress.State == completion.InDoubt
		r.seePaymentLate(res.mayLag || r.hasEndingSince(v.basis))
	}
	if res.BlamesOther { // a read that shows the error of any other refusal ends the payment that was seen
		r.Progress.OldErrors = r.Progress.OldErrors.With(res.Progress.OldErrors)
	}
	if res.Fresh {
		r.seeHigherPrice(res.seen, v.readings)
	}
}

// applyCurrent takes in a result that does not end the purchase.
func (v *visit) applyCurrent(r *record, how spending, res result) {
	switch {
	case res.Progress.State == completion.Placed: // by a request that passed the ledger by, and reads do not show it yet
		res.Progress.State = completion.Accepted
	case r.Contested && !res.Progress.State.Unsettled(): // what ended may have been the buyer's payment
		res.Progress.State = completion.InDoubt
	}
	wasPaying := r.Progress.State.Unsettled() && !r.awaitsConfirming()
	v.applyCheckout(r, &res)
	v.applyPayment(r, &res)

	switch isWithBuyer := res.Progress.State == completion.WithBuyer; {
	case isWithBuyer && how == withinBudgets:
		r.leaveWithBuyer(&res)
	case isWithBuyer && wasPaying:
		r.Challenged = true
		r.findWithBuyer(&res)
	case v.asksInDoubt(r, &res):
		isOnPage := !res.seen.asksForAction()
		r.Escalated, r.Challenged = r.Escalated || isOnPage, r.Challenged || !isOnPage
		r.Contested = r.Contested || isOnPage && res.Progress.State == completion.InDoubt
		r.findWithBuyer(&res)
	}
	r.Framed = r.Challenged && (r.Framed || res.seen.asksForAction())
	if errors.Is(res.ReadErr, ucp.ErrNotFound) && r.state().holds() {
		r.Gone = true
	}
}

// applyCheckout brings r's newest checkout up to date.
func (v *visit) applyCheckout(r *record, res *result) {
	if res.Fresh {
		r.seeNewest(res.seen, v.readings)
		return
	}
	if r.Progress.State.Unsettled() && !res.Progress.State.Unsettled() { // a check's copy would go on saying that it is in doubt
		r.Newest = checkouts.WithoutProgress(r.Newest)
	}
	if c := res.seen.Conversation(); v.claimed && c.ContextID != "" { // a refusal can end an A2A task
		r.Newest = checkouts.InConversation(r.Newest, c)
	}
}

// applyPayment takes in where the payment stands, and counts what the call saw of it.
func (v *visit) applyPayment(r *record, res *result) {
	needsConfirming := v.needsConfirming(r, res)
	// A reply may be older than a challenge that another call has found meanwhile.
	keepsChallenge := res.Answered && r.Challenged && !v.wasChallenged && v.given == nil
	if v.given != nil && r.Progress.State == completion.InDoubt { // that challenge was its answer
		r.Progress = v.given.Progress
	}
	r.seeProgress(res)
	r.Challenged = r.Challenged || keepsChallenge
	if v.sawPayment(res) {
		r.Sightings++
	}
	if res.Ended {
		r.Endings++
	}
	if needsConfirming {
		r.Progress = r.Progress.Doubt()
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
	wasReread := res.Reread || r.Progress.State == completion.Unconfirmed
	r.Progress, r.Gone = res.Progress.ForJournal(), r.Gone && !res.Fresh
	// Any other refusal leaves room for a challenge that has yet to place the order.
	hasEnded := res.Declined || res.Fresh && (res.Ended || wasPaying && !wasReread)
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
