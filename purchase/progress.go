package purchase

import (
	"context"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/terms"
)

// This file is what a visit records while its call goes on. A call can poll for 30
// seconds, and other replicas must not go that long without what it has seen.

// AfterSighting records a payment in progress. If that fails, the call's result makes up for it.
func (v *visit) AfterSighting(ctx context.Context, report completion.Report, co *checkout.Checkout) {
	v.replied = v.replied || report.Replied
	s, err := sight(co)
	if err != nil || v.unrecorded != nil { // the store has failed once, and trying again would slow each poll
		return
	}
	res, began := &result{Report: report, seen: s}, v.basis
	if v.record(ctx, asFound, res) == nil && res.wasPast { // and so is what the call goes on from
		v.basis = began
	}
}

// AfterRead records a payment, or a higher price, that a wallet reads around a challenge.
func (v *visit) AfterRead(ctx context.Context, read *checkout.Checkout) {
	if v.entry.ended() || v.entry.Live.ID != v.id {
		return
	}
	co, reading := *read, checkouts.Reading(read)
	if co.Changes = v.reviewed.Terms().Changes(co.Terms()); reading.Placed() {
		co.Changes = terms.ChangesOnOrder(v.reviewed.Terms(), co.Terms())
	}
	if reading.Begun() {
		before, _ := v.Recorded()
		v.AfterSighting(ctx, completion.Report{Progress: before.Read(reading), Fresh: true}, &co)
	} else if co.Changes != nil && v.unrecorded == nil && v.entry.state() == StateHandedOff {
		v.ledger.note(ctx, "a new price was not recorded", about(v.id, v.holdDearer(ctx, &co)))
	}
}

func (v *visit) holdDearer(ctx context.Context, co *checkout.Checkout) error {
	s, err := sight(co)
	if err != nil {
		return err
	}
	return v.ledger.insist(ctx, v.entry, asFound, func(r *record) error {
		if r.Live.ID == v.id {
			r.seeHigherPrice(s, v.readings)
		}
		return nil
	})
}
