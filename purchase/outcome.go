package purchase

import (
	"cmp"
	"errors"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/ucp"
)

// outcome returns the error of Complete. The record has heard from every
// replica, so it has the last word. cause is this call's own result.
func (v *visit) outcome(p *Purchase, cause error) error {
	// An order that is not recorded, and that nothing will look for, is counted only by another call.
	willBeCounted := v.unrecorded == nil || v.entry.state() != StateOpen || v.sent
	// The second of a wallet's claims can fail too, when its first is long settled.
	holdsNoClaim := !v.sent || v.unsent != nil && !v.claimed
	switch {
	case p.State == StatePlaced && willBeCounted:
		return nil
	case p.ReplacedBy != "":
		replaced := about(p.ID, conflict("purchase %.80q has replaced it", p.ReplacedBy))
		return withOutcome(replaced, v.outcomeOfReplaced(completion.OutcomeOf(cause)))
	case v.unrecorded != nil && holdsNoClaim: // another replica may be paying
		return withOutcome(v.unrecorded.err, checkout.ErrOutcomeUnknown)
	case v.last.keptLink:
		return withOutcome(cause, checkout.ErrNeedsBuyer)
	case cause == nil && v.sent: // and the record was settled otherwise meanwhile
		return nil
	case cause == nil:
		cause = about(p.ID, errors.New("it is "+string(p.State)))
	}
	return withOutcome(cause, v.outcomeOfState(p, cause))
}

// outcomeOfReplaced is unknown if this call may have paid, since any order is now the successor's.
func (v *visit) outcomeOfReplaced(own error) error {
	hasFailed := errors.Is(own, checkout.ErrNotPlaced) && (!v.mayLand || v.last.declined)
	if (v.sent || v.mayLand) && !hasFailed {
		return checkout.ErrOutcomeUnknown
	}
	return checkout.ErrNotPlaced
}

// outcomeOfState returns one of the four outcomes, for a live purchase that is not known to be placed.
func (v *visit) outcomeOfState(p *Purchase, cause error) error {
	own, r, reading := completion.OutcomeOf(cause), v.known(), checkouts.Reading(p.Checkout)
	closedByPerson := p.State == StateClosed && !reading.Canceled()
	switch {
	case p.State == StateOpen && reading.Unfamiliar() && errors.Is(own, checkout.ErrOutcomeUnknown):
		return own
	case closedByPerson && v.sent && errors.Is(own, checkout.ErrNeedsBuyer): // nothing is held for them to pay
		return checkout.ErrOutcomeUnknown
	case closedByPerson && v.sent: // the reply outranks their word
		return cmp.Or(own, checkout.ErrOutcomeUnknown)
	case p.State == StateOpen, p.State == StateClosed:
		return checkout.ErrNotPlaced
	case p.State == StateLost:
		return checkout.ErrOutcomeUnknown
	case r.Progress.State == completion.Accepted && !r.Challenged && !reading.Unfamiliar():
		return checkout.ErrPending
	case p.State == StateUnsettled:
		return checkout.ErrOutcomeUnknown
	}
	return v.outcomeOfHandOff(cause)
}

func (v *visit) outcomeOfHandOff(cause error) error {
	own := completion.OutcomeOf(cause)
	switch {
	case v.known().Progress.State.Unsettled(), v.overtaken, errors.Is(cause, errBuyersToPay):
		return checkout.ErrNeedsBuyer
	case errors.Is(own, checkout.ErrNotPlaced): // which speaks for this call alone
		return own
	case own != nil && v.last.readErr == nil:
		return checkout.ErrNeedsBuyer
	}
	return cmp.Or(own, checkout.ErrOutcomeUnknown)
}

// withOutcome returns an error that matches this outcome, and no other.
func withOutcome(cause, outcome error) error {
	e := asOurs(cause)
	if errors.Is(completion.OutcomeOf(e), outcome) {
		return e
	}
	return completion.WithOutcome(e, outcome)
}

func asOurs(err error) *ucp.Error {
	if e, isOurs := err.(*ucp.Error); isOurs { //nolint:errorlint // a wrapper's words would be lost
		return e
	}
	return &ucp.Error{Party: ucp.PartyCaller, Err: err}
}

// overLimit returns a result that also says why a limit refused.
func overLimit(result, refusal error) error {
	e := completion.WithOutcome(asOurs(result), checkout.ErrNeedsBuyer)
	e.Kinds, e.Detail = append(e.Kinds, checkout.ErrOverLimit), e.Detail+"; "+asOurs(refusal).Detail
	return e
}

// withLink makes an error, which may be nil, give out no link but the recorded one.
func withLink(err error, url string) error {
	e, isOurs := err.(*ucp.Error) //nolint:errorlint // outcome returns no other kind
	if !isOurs || e.ContinueURL == url {
		return err
	}
	linked := *e
	linked.ContinueURL = url
	return &linked
}
