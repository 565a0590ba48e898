// Package completion owns the questions about money: has a checkout been paid,
// may a payment be sent, and is it within the limit. No other package tests a
// checkout's status.
//
// docs/completion.md draws the state machine in this file.
package completion

import (
	"crypto/rand"
	"net/http"
	"time"

	"github.com/ucpkit/ucpkit/internal/failures"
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
	// Unconfirmed: the payment was turned down, but that counts only once the
	// checkout is read. Some gateways answer 429 when the work is already done.
	Unconfirmed State = "unconfirmed"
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
func (s State) Unsettled() bool { return s == InDoubt || s == Unconfirmed || s == Accepted }

// Paying reports whether a payment has landed, or may yet.
func (s State) Paying() bool { return s == Placed || s.Unsettled() }

// Progress is a state, and what its next step depends on. Each method that
// returns a Progress is one event. Its JSON is a stored format.
type Progress struct {
	State State `json:"state"`
	// Request names the newest request, if that was ours. A key cannot, since a
	// caller may use one twice.
	Request string `json:"request,omitzero"`
	// Key is the idempotency key of the call that sent the newest request, if
	// that was ours.
	Key string `json:"key,omitzero"`
	// Stripped: that request left out the affiliate attribution, which the
	// business had refused, and went under a key derived from Key.
	Stripped bool `json:"stripped,omitzero"`
	// Resent: that request left while an earlier one was in doubt. The earlier
	// may still arrive, so no refusal proves anything.
	Resent bool `json:"resent,omitzero"`
	// AskedBefore: the checkout already waited for the buyer when that request left.
	AskedBefore bool `json:"asked_before,omitzero"`
	// Held: the business accepted a payment and then asked for the buyer, so it may
	// take that payment up again once they have acted.
	Held bool `json:"held,omitzero"`
	// Foreign: the request was made by the business's page, so it cannot be repeated.
	Foreign bool `json:"foreign,omitzero"`
	// Unread: the checkout that carries this is an old copy, which could not be read again.
	Unread bool `json:"unread,omitzero"`
	// OldErrors say nothing of the newest request.
	OldErrors
	SentAt time.Time `json:"-"`
	// Journaled: a journal has that request, and knows more of it than one platform does.
	Journaled bool `json:"-"`
}

// Read is the event of reading the checkout from the business.
func (p Progress) Read(r Reading) Progress {
	marks, before := errorMarks(r.Messages), p.OldErrors
	p.Unread, p.OldErrors = false, before.afterRead(marks)
	switch {
	case r.Placed(), p.State == Placed:
		p.State = Placed
	case r.Canceled():
		p.State = Canceled
	case r.Begun():
		p.State = Accepted
	case !r.Open():
		if p.State == Failed || p.State == WithBuyer { // an unfamiliar status may be another payment's doing
			p.State = Unsent
		}
		p.OldErrors = before // it says nothing of any payment
		if !p.State.Unsettled() {
			p.Seen = union(marks, p.Seen)
		}
		return p
	case p.State == Unconfirmed && p.Held && !r.NeedsBuyer() && !before.lacks(marks):
		p.State = Unsent // the buyer has acted, which is no sign that the payment failed
	case p.State == Unconfirmed, p.State == Accepted && before.lacks(marks):
		asksAnew := !p.AskedBefore || before.lacks(marks)
		mayHaveTaken := p.Held || p.State == Accepted || p.Request != "" && asksAnew
		p.State, p.Held = p.refused(r.NeedsBuyer()), mayHaveTaken && r.NeedsBuyer()
	}
	if p.State.Unsettled() && r.Open() { // it may be from before the request, and so may the next
		p.Seen = union(marks, before.Seen)
	}
	return p
}

// SkipRead is the event of going by the caller's copy, in place of a read.
func (p Progress) SkipRead(copied Reading, known OldErrors) Progress {
	p.Seen = union(errorMarks(copied.Messages), known.Seen, p.Seen)
	return p
}

// MaySend reports whether a request may leave, if the caller asks for one. To
// ask while one is in doubt is to resend, which is never our own idea.
func (p Progress) MaySend() bool {
	return p.State == Unsent || p.State == Failed || p.State == InDoubt && !p.Foreign
}

// Send is the event of a request being about to leave. r is the newest reading.
func (p Progress) Send(r Reading, key string, stripped bool) Progress {
	p.Request, p.Resent, p.AskedBefore = rand.Text(), p.State == InDoubt, r.NeedsBuyer()
	p.Foreign, p.Held = false, false
	p.State, p.Key, p.Stripped, p.SentAt = InDoubt, key, stripped, time.Now()
	return p
}

// Reply is the event of a request being answered with the checkout. An open
// checkout is a refusal only if it, or its HTTP status, says that something is wrong.
func (p Progress) Reply(r Reading, status int) Progress {
	switch {
	case r.Closed():
		before := p.Seen
		p = p.Read(r)
		p.Seen = union(before, p.Seen) // reads may lag behind the reply
	case r.Open() && (r.NeedsBuyer() || r.HasErrors() || status/100 == 4):
		p.State, p.OldErrors = p.refused(r.NeedsBuyer()), p.afterWrite(r.Messages)
	}
	return p
}

// Accept is the event of a request being shown in progress, before its reply.
func (p Progress) Accept() Progress {
	if p.State != Placed {
		p.State = Accepted
	}
	return p
}

// Doubt is the event of failing to read the checkout after a refusal that needs that.
func (p Progress) Doubt() Progress {
	p.State = Unconfirmed
	return p
}

// Fail is the event of a request ending without a checkout.
func (p Progress) Fail(e *ucp.Error) Progress {
	switch {
	case p.Resent:
	case e.Status == http.StatusTooManyRequests && e.RPCCode != failures.RPCInternal:
		p.State = Unconfirmed
	case IsRefusal(e):
		p.State, p.OldErrors = p.refused(escalates(e.Messages)), p.afterWrite(e.Messages)
	}
	return p
}

// Withhold is the event of deciding not to send.
func (p Progress) Withhold(forBuyer bool) Progress {
	if p.State == Unsent || p.State == Unconfirmed || p.State == Failed {
		p.State = p.refused(forBuyer)
	}
	return p
}

// HandedOff is the event of ceasing to wait for a buyer who has the checkout's
// link. A failed payment is no end, since they can try again.
func (p Progress) HandedOff(newest Reading, fresh bool) Progress {
	switch {
	case p.State.Paying(), p.State == Canceled:
	case fresh && newest.Open():
		p.State = WithBuyer
	default:
		p.State = Unsent
	}
	return p
}

// refused returns the state after the newest request has been turned down.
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
// newest is the newest checkout, and fresh says that it has just been read.
func (p Progress) Outcome(newest Reading, fresh bool) error {
	switch {
	case newest.Placed():
		return nil
	case p.State == Failed, p.State == Canceled:
		return ErrNotPlaced
	case p.State == Placed: // by another call, and reads do not show it yet
		return ErrOutcomeUnknown
	case p.State == InDoubt && newest.Open() && (p.AskedBefore || p.Resent):
		return ErrOutcomeUnknown // what it asks of the buyer is no answer to the request in doubt
	case p.State == Accepted && newest.Open() && p.AskedBefore && !newest.Actions.Outstanding():
		return ErrPending // the read may be from before the request
	case p.State == WithBuyer, fresh && newest.NeedsBuyer():
		return ErrNeedsBuyer
	case p.State == Accepted && (newest.InProgress() || newest.Open()):
		return ErrPending
	}
	return ErrOutcomeUnknown
}
