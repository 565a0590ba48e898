package purchase

import (
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
)

// This file is what is left to do once a call to pay has its result.

// confirm reads the checkout if overlapping calls have left that to do, so that the caller need not wait for a check.
func (v *visit) confirm(ctx context.Context) {
	if v.unrecorded != nil || v.entry.Live.ID != v.id || !v.entry.awaitsConfirming() {
		return
	}
	own := v.last
	v.basis, v.paying = basisOf(&v.entry.record), false
	v.ledger.note(ctx, "a result was not confirmed", about(v.id, v.look(ctx)))
	v.last = own
}

// conclude brings the record up to date with how a call to pay ended. It returns
// that result, and adds to it if a limit keeps the link back.
func (v *visit) conclude(ctx context.Context, result error) error {
	if !v.last.ended { // it failed early, perhaps slowly, and another replica may have paid meanwhile
		if err := v.reload(ctx); err != nil {
			v.unrecorded = &unrecorded{err, v.entry.clone()}
		}
		return result
	}
	if v.unrecorded != nil || !errors.Is(result, checkout.ErrNeedsBuyer) {
		return result
	}
	// The caller is left with a challenge, and may well send the buyer to the page instead.
	err := v.holdDearer(ctx)
	if err == nil {
		err = v.addLink(ctx, asFound)
	}
	if errors.Is(err, errNotAdmitted) {
		err = v.addLink(ctx, withinBudgets)
	}
	if errors.Is(err, checkout.ErrOverLimit) && !errors.Is(result, checkout.ErrOverLimit) {
		return overLimit(result, err)
	}
	v.ledger.note(ctx, "a link was not recorded", about(v.id, err))
	return result
}

var errNotAdmitted = errors.New("the budgets have not allowed this price")

// addLink gives a purchase that is handed off the link of its newest checkout, if it has none.
func (v *visit) addLink(ctx context.Context, how spending) error {
	return v.ledger.insist(ctx, v.entry, how, func(r *record) error {
		switch {
		case r.Live.ID != v.id, r.state() != StateHandedOff, r.URL != "":
			return nil
		case how == asFound && r.needsAdmitting():
			return errNotAdmitted
		}
		newest, err := parseCheckout(r.Newest)
		if err != nil {
			return err
		}
		r.URL = checkout.Triage(newest).URL
		return completion.CheckLimits(checkouts.Source(newest), nil, v.options.Limits)
	})
}
