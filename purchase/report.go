package purchase

import (
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
)

// This file is how a visit writes the result of a call, and what it keeps from
// its caller if that fails.

// A result is how a call ended, with its checkout.
type result struct {
	completion.Report
	seen sighting
	// mayLag: it may show the payment that the visit's last reply ended.
	mayLag bool
	// wasPast: the record had moved on, so that the result was not applied.
	wasPast bool
}

func (res *result) asksForBuyer() bool { return res.AsksForBuyer(res.seen.reading) }

// AfterCall records a result. It returns an error only to withdraw a hand-off.
func (v *visit) AfterCall(ctx context.Context, report completion.Report, co *checkout.Checkout) error {
	v.last = lastCall{ended: true, readErr: report.ReadErr, declined: report.Declined}
	v.replied = v.replied || report.Replied
	v.mayLand = v.mayLand || report.Progress.Held || report.Progress.State.Unsettled()
	s, err := sight(co, v.secrets)
	if err != nil {
		v.unrecorded = &unrecorded{err, v.known().clone()}
		return nil
	}
	if report.Fresh {
		v.last.cost = s.cost
	}
	res := &result{Report: report, seen: s}
	if v.paying && report.Progress.State == completion.WithBuyer {
		v.hasNewChallenge = report.Answered
		return v.leaveWithBuyer(ctx, res)
	}
	err = v.record(ctx, asFound, res) // the visit keeps the error
	switch {
	case !v.paying:
	case err != nil && v.known().mayHavePage() && !v.entry.mayHavePage():
		withdrawn := v.keepLink(err)
		v.last.keptLink = report.Progress.State != completion.InDoubt // which is the graver news
		return withdrawn
	case res.wasPast && res.asksForBuyer() && !v.entry.allows(s):
		v.overtaken = true
		return ownCopy(errOvertaken)
	}
	return nil
}

// leaveWithBuyer records a result that asks for the buyer, or else withdraws it.
func (v *visit) leaveWithBuyer(ctx context.Context, res *result) error {
	withdrawn := v.checkLimits(res.seen.Checkout)
	if withdrawn == nil {
		withdrawn = v.record(ctx, withinBudgets, res)
	}
	v.overtaken = v.overtaken || errors.Is(withdrawn, errOvertaken)
	// The claim holds the budget, unless reads could have settled it on another
	// replica too. It covers no link, which outlasts the payment that it was for.
	isCovered := res.Answered && res.seen.asksForAction() && !exceeds(res.seen.cost, v.entry.Amount)
	if v.repriced != nil && exceeds(v.repriced.cost, v.entry.Amount) {
		isCovered = false
	}
	switch {
	case withdrawn == nil:
		v.mayLand = true
		return nil
	case errors.Is(withdrawn, errStore) && isCovered:
		v.mayLand, v.given = true, v.known()
		return nil
	case errors.Is(withdrawn, errStore):
		return v.keepLink(withdrawn)
	case res.Progress.Held: // the business can take its payment up again by itself, so the hold stays
		v.last.keptLink = !errors.Is(withdrawn, errOvertaken)
	default:
		res.Progress.State, res.Ended = completion.Failed, false
	}
	if err := v.record(ctx, asFound, res); err != nil && v.last.keptLink {
		return v.keepLink(err)
	}
	return ownCopy(withdrawn)
}

// keepLink withdraws a link that could not be written. The record stays as it is, for a check to settle.
func (v *visit) keepLink(err error) error {
	v.unrecorded, v.last.keptLink = &unrecorded{err, v.entry.clone()}, true
	return ownCopy(err)
}

// checkLimits passes a checkout that shows no total, since the amount that is held stands.
func (v *visit) checkLimits(co *checkout.Checkout) error {
	if _, hasCost := completion.Cost(checkouts.Source(co), nil); !hasCost {
		return nil
	}
	return completion.CheckLimits(checkouts.Source(co), nil, v.options.Limits)
}

// checkNewest is checkLimits for r's newest checkout.
func (v *visit) checkNewest(r *record) error {
	newest, err := parseCheckout(r.Newest)
	if err != nil {
		return err
	}
	return v.checkLimits(newest)
}

// record writes a result. If that fails, the visit goes on as if it had not.
func (v *visit) record(ctx context.Context, how spending, res *result) error {
	change := func(r *record) error { return v.apply(r, how, res) }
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
	return v.afterWrite(change, err)
}

// afterWrite notes where the visit stands once a change has been written, or has failed with err.
func (v *visit) afterWrite(change func(*record) error, err error) error {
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
	v.unrecorded, v.unsent, v.given, v.repriced, v.claimed = nil, nil, nil, nil, false
	return nil
}

func (v *visit) reload(ctx context.Context) error {
	return persist(ctx, func(ctx context.Context, _ bool) error { return v.ledger.reload(ctx, v.entry) })
}
