// Package completion owns the questions about money: has a checkout been paid,
// may a payment be sent, and is it within the limit. No other package tests a
// checkout's status.
//
// docs/completion.md draws the state machine in this file.
package completion

import (
	"net/http"

	"github.com/ucpkit/ucpkit/ucp"
)

// A State is what is known of paying for one checkout. Its values are stored.
type State string

// The states.
const (
	// Unsent: no payment is known of.
	Unsent State = ""
	// InDoubt: a request may have reached the business, and nothing says what became of it.
	InDoubt State = "in_doubt"
	// Throttled: the answer was 429, which some gateways give when the work is done.
	Throttled State = "throttled"
	// Accepted: the business has shown that it took a completion on.
	Accepted State = "accepted"
	// WithBuyer: no request is outstanding, and the buyer must act.
	WithBuyer State = "with_buyer"
	// Failed: no request is outstanding, and none placed an order.
	Failed State = "failed"
	// Canceled: the business says that there is no order, and will be none.
	Canceled State = "canceled"
	// Placed: an order exists.
	Placed State = "placed"
)

// Unsettled reports whether a payment of ours may yet land.
func (s State) Unsettled() bool { return s == InDoubt || s == Throttled || s == Accepted }

// Progress is a state, and what its next step depends on. Each method is one
// event, and returns the progress after it.
type Progress struct {
	State State `json:"state"`
	// Resent: a request was sent while an earlier one was in doubt. The earlier
	// may still arrive, so no refusal proves anything.
	Resent bool `json:"resent,omitzero"`
}

// Read is the event of reading the checkout from the business.
func (p Progress) Read(r Reading) Progress {
	switch {
	case r.Placed():
		p.State = Placed
	case r.Canceled():
		p.State = Canceled
	case r.InProgress():
		p.State = Accepted
	case !r.Open():
	case p.State == Throttled, p.State == Accepted:
		p.State = p.refused(r.NeedsBuyer())
	}
	return p
}

// Send is the event of a request being about to leave.
func (p Progress) Send() Progress {
	p.Resent = p.State == InDoubt
	p.State = InDoubt
	return p
}

// Reply is the event of a request being answered with the checkout.
func (p Progress) Reply(r Reading) Progress {
	if r.Open() {
		p.State = p.refused(r.NeedsBuyer())
		return p
	}
	return p.Read(r)
}

// Fail is the event of a request ending without a checkout.
func (p Progress) Fail(e *ucp.Error) Progress {
	switch {
	case p.Resent:
	case e.Status == http.StatusTooManyRequests:
		p.State = Throttled
	case IsRefusal(e):
		p.State = p.refused(escalates(e.Messages))
	}
	return p
}

// Withhold is the event of deciding not to send.
func (p Progress) Withhold() Progress {
	if p.State != InDoubt && p.State != Accepted {
		p.State = Failed
	}
	return p
}

// refused returns the state after the business has turned the newest request down.
func (p Progress) refused(forBuyer bool) State {
	switch {
	case p.Resent:
		return InDoubt
	case forBuyer:
		return WithBuyer
	}
	return Failed
}

// Outcome returns nil if an order exists, and else one of the four outcomes.
// newest is the newest checkout, and fresh says that this call read it.
func (p Progress) Outcome(newest Reading, fresh bool) error {
	switch {
	case p.State == Placed:
		return nil
	case p.State == Failed, p.State == Canceled:
		return ErrNotPlaced
	case p.State == WithBuyer, fresh && newest.NeedsBuyer():
		return ErrNeedsBuyer
	case newest.InProgress():
		return ErrPending
	}
	return ErrOutcomeUnknown
}
