package purchase

import "github.com/ucpkit/ucpkit/internal/completion"

// A checkout does not say which payment it shows, and calls that overlap cannot be
// put in order. So a record counts what it hears: claims, sightings of a payment in
// progress, and endings, which are declines and demands for the buyer. A call notes
// the counts when it begins, and so knows what it overlapped. Whichever of two
// overlapping calls is recorded first:
//
//  1. A sighting holds the purchase until an ending. A refusal is not one.
//  2. A sighting and an ending leave it unconfirmed, for a later read to decide.
//  3. But a request's own reply ends the payment that was seen while the request
//     was out, since reads can lag behind a reply.
//  4. If reads may show another payment, the buyer's or an earlier request's, none of
//     them ends a request that has had no reply.
//
// This file does no I/O. internal/testing/interleaving tests it.

// A basis is what a call's conclusions rest on.
type basis struct {
	id     string
	opened int64 // an id can be erased, and opened again
	state  completion.State
	gone   bool

	claims, sightings, endings int
}

func basisOf(r *record) basis {
	return basis{r.Live.ID, r.Live.OpenedAt.UnixNano(), r.Progress.State, r.Gone, r.Claims, r.Sightings, r.Endings}
}

// hasSameRequest reports whether neither the live purchase nor its newest request differs.
func (b basis) hasSameRequest(other basis) bool {
	return b.id == other.id && b.opened == other.opened && b.claims == other.claims
}

// knowsAllOf reports whether v knows all that r does about paying, and so may claim.
func (v *visit) knowsAllOf(r *record) bool {
	now := basisOf(r)
	if v.given != nil && now == basisOf(v.given) { // that write landed after all
		return true
	}
	if !now.state.Unsettled() { // a later read has dealt with any sighting
		now.sightings = v.basis.sightings
	}
	return now == v.basis
}

// hasReply reports whether v has the business's reply to r's newest request, and r may not.
func (v *visit) hasReply(r *record) bool { return v.claimed && v.replied && r.Claims == v.basis.claims }

// sawPayment reports whether a call saw a payment in progress, and not its end.
func (v *visit) sawPayment(res *result) bool {
	sawEarlier := res.Progress.State == completion.Accepted && v.basis.state != completion.Accepted
	return sawEarlier || res.Fresh && res.seen.reading.Begun()
}

// isCurrent reports whether a result can take the place of what r says of the payment.
func (v *visit) isCurrent(r *record, res *result) bool {
	then, now := v.basis, basisOf(r)
	isLostSince := now.gone && !then.gone && !v.claimed
	switch {
	case !now.hasSameRequest(then), isLostSince, res.mayLag:
		return false
	case now.endings != then.endings: // a payment that is in progress now is a later one
		return v.hasReply(r) && now.state != completion.Accepted
	case res.Ended:
		return true
	case now.state == completion.Accepted:
		return v.sawPayment(res) || now.sightings == then.sightings
	}
	return now.state == then.state || v.hasReply(r)
}

// needsConfirming reports whether a current result may be older than a sighting that it would end.
func (v *visit) needsConfirming(r *record, res *result) bool {
	wouldSettle := r.Progress.State.Unsettled() && !res.Progress.State.Unsettled()
	isOwnEnding := res.Answered && res.Ended && r.Endings == v.basis.endings
	return wouldSettle && r.Sightings != v.basis.sightings && !isOwnEnding
}

// hasEndingSince reports whether a payment has ended since then, with no request of ours after it.
func (r *record) hasEndingSince(then basis) bool {
	return r.Endings > max(then.endings, r.EndingsAtClaim)
}

// seePaymentLate takes in a sighting that is not current.
func (r *record) seePaymentLate(mayBeOver bool) {
	r.Sightings++
	switch {
	case !mayBeOver:
		r.Progress = r.Progress.Accept()
	case !r.Progress.State.Unsettled():
		r.Progress = r.Progress.Doubt()
	}
}

// awaitsConfirming reports whether all that holds r back is a sighting that may be of a payment that is over.
func (r *record) awaitsConfirming() bool {
	return r.Progress.State == completion.Unconfirmed && r.Progress.Request == ""
}
