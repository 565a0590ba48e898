package completion

import (
	"errors"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/call"
)

// Progress outlives a call in the checkout that the call returns, in the
// platform's Guard, and in the call's journal if it has one.

// Remembered returns what a checkout that is read outside Complete and Wait
// keeps of p. A failure is kept unconfirmed: by the time that someone asks, the
// copy may be stale.
func (p Progress) Remembered(r Reading) Progress {
	switch next := p.Read(r); {
	case next.Awaits(r):
		return next
	case p.State.Unsettled() && r.Open():
		p.Held, p.OldErrors = next.Held, p.OldErrors.With(next.OldErrors)
		return p.unconfirmed()
	}
	return Progress{Held: p.Held}
}

// Awaits reports whether r has yet to show how a payment ended, if there is one.
func (p Progress) Awaits(r Reading) bool { return p.State.Paying() && !r.Placed() && !r.Canceled() }

// NeedsBuyer reports whether what r asks of the buyer is for the payment that is
// awaited, and cannot be from before it.
func (p Progress) NeedsBuyer(r Reading) bool {
	hasOwnAction := p.State != InDoubt && r.Actions.Outstanding()
	mayBeOld := p.Unread || p.State == Placed || p.AskedBefore && !hasOwnAction
	return r.NeedsBuyer() && !mayBeOld
}

func (p Progress) unconfirmed() Progress {
	next := Progress{State: Unconfirmed, Request: p.Request, Key: p.Key, Held: p.Held}
	if p.Held { // only a new error ends that payment
		next.OldErrors = p.OldErrors
	}
	return next
}

// ForJournal returns what a journal stores of p. Of a request that is settled,
// that is only what bears on the next.
func (p Progress) ForJournal() Progress {
	if !p.State.Unsettled() {
		return Progress{OldErrors: p.OldErrors, Held: p.Held}
	}
	p.SentAt, p.Journaled = time.Time{}, false // neither is in its JSON
	return p
}

// With returns what a checkout remembers, with a request that the caller's own
// records show to have left.
func (p Progress) With(u call.Unanswered) Progress {
	if u == (call.Unanswered{}) {
		return p
	}
	doubted := Progress{State: InDoubt, Key: u.Key, Foreign: u.Foreign}
	switch isKnown := p.Key == u.Key && !u.Foreign; {
	case isKnown && (p.Resent || !u.Resent || p.State == Accepted):
	case p.State == Accepted: // that was another payment
		p.Request, p.Key, p.Foreign, p.Resent = "", u.Key, u.Foreign, true
	default:
		p = doubted
	}
	p.Resent = p.Resent || u.Resent
	return p
}

// Begin returns the progress that a call starts from, given what its checkout
// and the platform remember.
func Begin(own, platform Progress) Progress {
	own.Unread, own.Held = false, own.Held || platform.Held
	if platform.Held { // whichever request that was, only a new error ends it
		own.OldErrors = own.OldErrors.With(platform.OldErrors)
	}
	turnedDown := platform.State == Failed || platform.State == WithBuyer
	if turnedDown && own.State.Unsettled() && own.Request != "" && own.Request == platform.Request && !own.Resent {
		return own.unconfirmed()
	}
	return own.Join(platform)
}

// Knowing returns p with more errors that reads may have yet to show: those of
// the caller's copy, and those that the platform has had in reply to writes.
func (p Progress) Knowing(copied Reading, platform OldErrors) Progress {
	isTaken := p.State == Accepted || p.State == Unconfirmed && p.Held
	if isTaken || p.State == InDoubt && p.Request != "" { // it has all that came before its request
		return p
	}
	p.Unseen = union(p.Unseen, platform.Unseen, errorMarks(copied.Messages))
	return p
}

// Join returns what follows from p and from what the platform knows, which may
// be about another request.
func (p Progress) Join(platform Progress) Progress {
	graver, other := p, platform
	if platform.State.Paying() && gravity(platform.State) >= gravity(p.State) {
		graver, other = platform, p
	}
	if graver.State == Placed || gravity(other.State) < gravity(InDoubt) {
		return graver
	}
	graver.Unseen = union(p.Unseen, platform.Unseen)
	if p.Request == platform.Request && p.Key == platform.Key && p.Foreign == platform.Foreign {
		graver.Resent = p.Resent || platform.Resent
		return graver
	}
	graver.Foreign = p.Foreign || platform.Foreign
	// There are two requests, and the end of one says nothing of the other.
	if other.State == InDoubt {
		if graver.State == Accepted { // a repeat goes under the key that is in doubt
			graver.Request, graver.Key, graver.Stripped = other.Request, other.Key, other.Stripped
		}
		graver.Resent = true
		if other.SentAt.After(graver.SentAt) {
			graver.SentAt = other.SentAt
		}
		return graver
	}
	graver.Resent = p.Resent || platform.Resent
	graver.Seen = union(p.Seen, platform.Seen)
	return graver
}

// gravity ranks states by how much they forbid.
func gravity(s State) int {
	return slices.Index([]State{Unconfirmed, InDoubt, Accepted, Placed}, s) + 1
}

// BeginJournaled is Begin for a call whose journal has recorded p. The journal
// hears from every replica, so the platform adds only an order, or a request that passed it by.
func BeginJournaled(p, platform Progress) Progress {
	if platform.State == Placed || platform.Request != "" && !platform.Journaled {
		return p.Join(platform)
	}
	return p
}

// ErrChallengeFailed is the reason for sending nothing more, once a read has shown that a challenge failed.
var ErrChallengeFailed = errors.New("the payment failed after its challenge")
