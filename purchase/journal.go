package purchase

import (
	"cmp"
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/ucp"
)

// A visit is the journal of the calls of Complete and Wait that are made for it,
// directly or by a wallet. They decide what became of a payment, and the visit
// records it.

// errOvertaken keeps a request back because another call has got there first.
var errOvertaken = &ucp.Error{Party: ucp.PartyCaller, Detail: "another call has changed the purchase meanwhile"}

// errWritten ends a claim whose earlier try turns out to have been written.
var errWritten = errors.New("the claim is in the record")

var _ completion.Journal[*checkout.Checkout] = (*visit)(nil)

// journal is what a visit knows of its own calls.
type journal struct {
	// Where the current call stands.

	// basis is where the record stood when the call began, or last claimed.
	basis basis
	// readings is how many the record had had by then.
	readings int
	// claimed: the record's newest request is this call's. replied: the business has answered it.
	claimed, replied bool
	// wasChallenged: the buyer had a challenge when that request left.
	wasChallenged bool
	// hasNewChallenge: that reply asked for the buyer, who has not been shown anything yet.
	hasNewChallenge bool

	// What any of the calls has done.

	// paying: the caller has asked to pay, and would pass a link or a challenge on to the buyer.
	paying bool
	// sent: a request has been let through. overtaken: another visit kept one back.
	sent, overtaken bool
	// mayLand: a call has ended with a payment or a challenge that could yet place the order.
	mayLand bool
	last    lastCall

	// What the store has yet to hear, since it failed.

	// unsent is a claim that may have been written, for a request that did not leave.
	unsent *unsentClaim
	// given is a challenge that was passed on to the buyer.
	given *record
	// repriced is a reading with other terms, from around a challenge.
	repriced *sighting
	// unrecorded is the last result.
	unrecorded *unrecorded
}

// A lastCall is how the newest call of a visit ended.
type lastCall struct {
	// ended: there has been one, so the entry is as new as its result.
	ended   bool
	readErr error
	// cost is that of the checkout which it read, or zero.
	cost ucp.Money
	// declined: the business declined its payment.
	declined bool
	// keptLink: the business asked for the buyer, and its link could not be counted.
	keptLink bool
}

type unsentClaim struct {
	request string
	// The rest is the record without the claim.
	before                    completion.Progress
	contested                 bool
	sightings, endingsAtClaim int
}

// undo takes the claim out of r, and keeps any payment that has been seen since.
func (u *unsentClaim) undo(r *record) {
	isAccepted := r.Progress.State == completion.Accepted
	r.Progress, r.Contested, r.EndingsAtClaim = u.before.ForJournal(), u.contested, u.endingsAtClaim
	switch {
	case isAccepted:
		r.Progress = r.Progress.Accept()
	case r.Sightings != u.sightings && !r.Progress.State.Unsettled():
		r.Progress = r.Progress.Doubt()
	}
}

type unrecorded struct {
	err error
	// record is what would have been written.
	record record
}

// Recorded returns where the call starts from.
func (v *visit) Recorded() (completion.Progress, ucp.Terms) {
	r := v.known()
	p := r.Progress
	p.SentAt, p.Journaled = r.SentAt, true
	return p, v.reviewed.Terms()
}

// known returns the record, with what could not be written to it.
func (v *visit) known() *record {
	if v.unrecorded != nil {
		return &v.unrecorded.record
	}
	return &v.entry.record
}

// BeforeSend claims the right to send one request, and holds its cost.
func (v *visit) BeforeSend(ctx context.Context, claim completion.Claim) error {
	p := claim.Progress
	if err := ctx.Err(); err != nil {
		return &ucp.Error{Party: ucp.PartyCaller, Err: err}
	}
	unsent, ownReadings := v.withoutClaim(p), 0
	err := v.ledger.insist(ctx, v.entry, withinBudgets, func(r *record) error {
		switch {
		case r.ended(), r.state() == StateLost:
			return errOvertaken
		case r.Progress.Request == p.Request && r.Progress.State == completion.InDoubt:
			return errWritten
		case !v.knowsAllOf(r), p.Resent && (!v.options.Resend || p.Key != r.Progress.Key):
			return errOvertaken
		case claim.SkippedRead && r.buyerCanPay(): // and so may have, since the call began
			return completion.ErrReadFirst
		}
		v.recordGiven(r)
		if err := cmp.Or(v.ledger.mayPayBeside(r.access), v.checkRecordedTerms(r, claim.Fresh)); err != nil {
			return err
		}
		r.Claims, r.EndingsAtClaim, r.SentAt, r.Progress = r.Claims+1, r.Endings, stores.Now(), p.ForJournal()
		r.Contested = r.buyerCanPay()
		r.Tokens = r.Tokens.With(claim.Credentials, r.Live.Reviewed)
		r.raise(claim.Cost)
		r.sendTerm(v.reviewed)
		before := r.Readings
		r.seeReviewedAgain()
		ownReadings = r.Readings - before
		v.rememberBuyer(r)
		return nil
	})
	if errors.Is(err, completion.ErrReadFirst) {
		return err
	}
	if err != nil && !errors.Is(err, errWritten) {
		v.overtaken, v.unsent = errors.Is(err, errOvertaken), unsent
		return ownCopy(err)
	}
	v.readings += ownReadings // which do not overlap the reply
	v.basis, v.claimed, v.replied, v.sent = basisOf(&v.entry.record), true, false, true
	v.unrecorded, v.given, v.wasChallenged = nil, nil, v.entry.Challenged
	return nil
}

// withoutClaim returns what the record is to say if the request of p does not leave.
func (v *visit) withoutClaim(p completion.Progress) *unsentClaim {
	r := v.known()
	u := &unsentClaim{
		request: p.Request, before: r.Progress, contested: r.Contested, sightings: v.basis.sightings, endingsAtClaim: r.EndingsAtClaim,
	}
	if !p.Resent { // any earlier request has been turned down, though the record may not have heard
		u.before, u.contested = completion.Progress{OldErrors: p.OldErrors, Held: r.Progress.Held}, false
	}
	return u
}

// checkRecordedTerms stands in for the read before a send, if there was none or another call's may be newer.
func (v *visit) checkRecordedTerms(r *record, fresh bool) error {
	if fresh && r.Readings == v.readings {
		return nil
	}
	newest, err := parseCheckout(r.Newest)
	if err != nil {
		return err
	}
	return completion.CheckTerms(v.reviewed.Terms(), newest.Terms())
}

// recordGiven adds what the buyer was given while the store was failing.
func (v *visit) recordGiven(r *record) {
	if v.given != nil && !r.ended() {
		r.Challenged, r.Framed = true, true
		r.raise(v.given.Amount)
	}
}

// AfterFailure shares a Retry-After, which other replicas' checks must not wait for the call to learn.
func (v *visit) AfterFailure(ctx context.Context, err error) {
	v.ledger.pause(ctx, v.entry.Business.Origin, pauseFor(err))
}

// ownCopy returns an error, which may be nil, in a form that checkout may add to.
func ownCopy(err error) error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*ucp.Error](err); ok {
		return new(*e)
	}
	return &ucp.Error{Party: ucp.PartyCaller, Err: err}
}
