package purchase

import (
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/ucp"
)

// This file is how a visit records the result of a call.

// AfterCall records a result. It returns an error only to withdraw a hand-off.
func (v *visit) AfterCall(ctx context.Context, report completion.Report, co *checkout.Checkout) error {
	v.heard, v.readErr, v.declined, v.keptLink = true, report.ReadErr, report.Declined, false
	v.mayLand = v.mayLand || report.Progress.Held || report.Progress.State.Unsettled()
	s, err := sight(co)
	if err != nil {
		v.unrecorded = &unrecorded{err, v.known().clone()}
		return nil
	}
	if v.handsOff(report) {
		return v.leaveWithBuyer(ctx, report, s)
	}
	err = v.record(ctx, asFound, report, s) // the visit keeps the error
	if err != nil && v.paying && v.known().mayHavePage() && !v.entry.mayHavePage() {
		withdrawn := v.keepLink(err)
		v.keptLink = report.Progress.State != completion.InDoubt // which is the graver news
		return withdrawn
	}
	if v.paying && v.wasPast && report.AsksForBuyer(s.reading) && !v.entry.allows(s) {
		v.overtaken = true
		return ownCopy(errOvertaken)
	}
	return nil
}

// leaveWithBuyer records a result that asks for the buyer, or else withdraws it.
func (v *visit) leaveWithBuyer(ctx context.Context, report completion.Report, s sighting) error {
	withdrawn := v.checkLimits(s)
	if withdrawn == nil {
		withdrawn = v.record(ctx, withinBudgets, report, s)
	}
	// The claim holds the budget, unless reads could have settled it on another
	// replica too. It covers no link, which outlasts the payment that it was for.
	isCovered := report.Answered && s.asksForAction() && !exceeds(s.cost, v.entry.Amount)
	switch {
	case withdrawn == nil:
		v.mayLand = true
		return nil
	case errors.Is(withdrawn, errStore) && isCovered:
		v.mayLand, v.given = true, v.known()
		return nil
	case errors.Is(withdrawn, errStore):
		return v.keepLink(withdrawn)
	case report.Progress.Held: // the business can take its payment up again by itself, so the hold stays
		v.keptLink = !errors.Is(withdrawn, errOvertaken)
	default:
		report.Progress.State = completion.Failed
	}
	if err := v.record(ctx, asFound, report, s); err != nil && v.keptLink {
		return v.keepLink(err)
	}
	return ownCopy(withdrawn)
}

// keepLink withdraws a link that could not be written. The record stays as it is, for a check to settle.
func (v *visit) keepLink(err error) error {
	v.unrecorded, v.keptLink = &unrecorded{err, v.entry.clone()}, true
	return ownCopy(err)
}

// handsOff reports whether a result would newly put the purchase in the buyer's hands.
func (v *visit) handsOff(report completion.Report) bool {
	return report.Progress.State == completion.WithBuyer && v.paying
}

// checkLimits passes a checkout that shows no total, since the amount that is held stands.
func (v *visit) checkLimits(s sighting) error {
	if !s.hasCost {
		return nil
	}
	return completion.CheckLimits(checkouts.Source(s.Checkout), nil, v.options.Limits)
}

// record writes a result. If that fails, the visit goes on as if it had not.
func (v *visit) record(ctx context.Context, how spending, report completion.Report, s sighting) error {
	change := func(r *record) error { return v.apply(r, how, report, s) }
	var err error
	if !v.claimed || v.unsent != nil { // there may be nothing to write, which would hide a stale entry
		err = v.reload(ctx)
	}
	if err == nil {
		err = v.ledger.insist(ctx, v.entry, how, change)
	}
	if how == withinBudgets && err != nil && !errors.Is(err, errStore) {
		return err
	}
	if err != nil {
		local := v.entry.clone()
		_ = change(&local) // a refusal leaves it as it is
		v.ledger.follows(&v.entry.record, &local)
		local.Live.Version = v.entry.Live.Version // the next is for a change that is written
		v.unrecorded = &unrecorded{err, local}
		return err
	}
	v.readings = v.entry.Readings
	if written := basisOf(&v.entry.record); written.hasSameRequest(v.basis) {
		v.basis = written
	}
	v.unrecorded, v.unsent, v.given, v.claimed = nil, nil, nil, false
	return nil
}

func (v *visit) reload(ctx context.Context) error {
	return persist(ctx, func(ctx context.Context, _ bool) error { return v.ledger.reload(ctx, v.entry) })
}

// apply changes r as a result says, as far as r has not moved on since the call began.
func (v *visit) apply(r *record, how spending, report completion.Report, s sighting) error {
	if v.unsent != nil && r.Progress.Request == v.unsent.request {
		r.Progress = v.unsent.before.ForJournal()
	}
	if r.Serial != v.basis.serial { // it was erased, and the checkout opened anew
		return ErrNotFound
	}
	v.recordGiven(r)
	p, now := &report.Progress, basisOf(r)
	// The sender has the business's own answer, and others have only readings.
	isAnswer := v.claimed && (!p.State.Unsettled() && !report.Throttled || p.State == now.state)
	isLostSince := now.gone && !v.basis.gone && !v.claimed
	isCurrent := now.hasSameRequest(v.basis) && !isLostSince && (now.state == v.basis.state || isAnswer)
	isEvidence := report.Fresh || s.reading.Placed() // an order is one, however old the copy
	v.wasPast = !isCurrent
	switch {
	case isEvidence && r.seeEnd(s), r.ended(), !isCurrent:
		if how == withinBudgets {
			return errOvertaken
		}
		if report.Fresh && r.followsPrice(s) {
			r.seeNewest(s, v.readings)
			r.raise(s.cost)
		}
		return nil
	case p.State == completion.Placed: // by a request that passed the ledger by, and reads do not show it yet
		p.State = completion.Accepted
	}
	wasPaying := r.Progress.State.Unsettled()
	if report.Fresh {
		r.seeNewest(s, v.readings)
	} else if wasPaying && !p.State.Unsettled() { // a check's copy would go on saying that it is in doubt
		r.Newest = checkouts.WithoutProgress(r.Newest)
	}
	if v.given != nil && r.Progress.State == completion.InDoubt { // that challenge was its answer
		r.Progress = v.given.Progress
	}
	r.seeProgress(report, s)
	// A request that is unsettled may well be what made the business ask for the buyer.
	isOpen := p.State == completion.InDoubt || p.State == completion.Accepted && s.reading.Open()
	isAfterChallenge := p.State == completion.Unsent && v.paying && r.Challenged
	asksInDoubt := (isOpen || isAfterChallenge) && report.AsksForBuyer(s.reading)
	switch {
	case p.State == completion.WithBuyer && how == withinBudgets:
		r.leaveWithBuyer(s, report.ContinueURL)
	case asksInDoubt, p.State == completion.WithBuyer && wasPaying:
		isOnPage := asksInDoubt && !s.asksForAction()
		r.Escalated, r.Challenged = r.Escalated || isOnPage, r.Challenged || !isOnPage
		r.raise(s.cost)
		if !exceeds(s.cost, r.Live.Cost) { // or else only HandOff may give the link out
			r.leaveWithBuyer(s, report.ContinueURL)
		}
	}
	if r.counts() || v.paying {
		v.rememberBuyer(r)
	}
	r.Gone = r.Gone || errors.Is(report.ReadErr, ucp.ErrNotFound) && r.state().holds()
	return nil
}

// followsPrice reports whether a reading that was overtaken still has a price to heed.
func (r *record) followsPrice(s sighting) bool {
	return !r.ended() && !s.reading.Canceled() && exceeds(s.cost, r.Amount)
}
