package purchase

import (
	"context"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/internal/terms"
)

// This file is what a visit records while its call goes on. A call can poll for 30
// seconds, and other replicas must not go that long without what it has seen.

// sightingTimeout keeps a store that hangs from holding up the polls, which may yet bring the outcome.
const sightingTimeout = 500 * time.Millisecond

// AfterSighting records a payment in progress, and reports whether the call must go on from the record.
func (v *visit) AfterSighting(ctx context.Context, report completion.Report, co *checkout.Checkout) (isOvertaken bool, _ error) {
	v.replied = v.replied || report.Replied
	s, err := sight(co, v.secrets)
	if err != nil {
		return false, err
	}
	res := &result{Report: report, seen: s}
	if err := v.tryToRecord(ctx, res); err != nil {
		return false, err
	}
	return res.wasPast && !v.entry.ended() && v.basis == basisOf(&v.entry.record), nil
}

// tryToRecord is record, with one short try. If that fails, the visit's next write makes up for it.
func (v *visit) tryToRecord(ctx context.Context, res *result) error {
	ctx, cancel := stores.Detach(ctx, sightingTimeout)
	defer cancel()
	change := func(r *record) error { return v.apply(r, asFound, res) }
	err := v.ledger.reload(ctx, v.entry)
	if err == nil {
		err = v.ledger.update(ctx, v.entry, asFound, change)
	}
	return v.afterWrite(change, err)
}

// AfterRead records a payment, or a higher price, from a read that no result will carry, as around a challenge.
func (v *visit) AfterRead(ctx context.Context, read *checkout.Checkout) {
	co, reading := *read, checkouts.Reading(read)
	if co.Changes = v.reviewed.Terms().Changes(co.Terms()); reading.Placed() {
		co.Changes = terms.ChangesOnOrder(v.reviewed.Terms(), co.Terms())
	}
	isRepriced := v.known().state().holds() && (co.Changes != nil || v.known().isBelowReviewed())
	if v.entry.ended() || !reading.Begun() && !isRepriced {
		return
	}
	s, err := sight(&co, v.secrets)
	if err == nil && isRepriced {
		v.repriced = &s
	}
	switch {
	case err != nil:
	case reading.Begun():
		before, _ := v.Recorded()
		report := completion.Report{Progress: before.Read(reading), Fresh: true}
		err = v.tryToRecord(ctx, &result{Report: report, seen: s, mayLag: v.hasNewChallenge})
	default:
		err = v.holdDearer(ctx)
	}
	v.ledger.note(ctx, "a reading was not recorded", about(v.id, err))
}

// holdDearer records any new price that AfterRead has seen, and the store has not taken yet.
func (v *visit) holdDearer(ctx context.Context) error {
	if v.repriced == nil {
		return nil
	}
	err := v.ledger.insist(ctx, v.entry, asFound, func(r *record) error {
		r.seeHigherPrice(*v.repriced, v.readings)
		return nil
	})
	if err == nil {
		v.repriced = nil
	}
	return err
}
