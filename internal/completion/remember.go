package completion

import "slices"

// Progress outlives a call in two places: in the checkout that the call
// returns, and in the platform's Guard.

// Remembered returns what a checkout that is read outside Complete and Wait
// keeps of p. A failure is kept unconfirmed: by the time that someone asks, the
// copy may be stale.
func (p Progress) Remembered(r Reading) Progress {
	switch next := p.Read(r); {
	case next.State.Unsettled():
		return next
	case p.State.Unsettled() && r.Open():
		return Progress{State: Unconfirmed, Key: p.Key}
	}
	return Progress{}
}

// Begin returns the progress that a call starts from, given what its checkout
// and the platform remember. unanswered, if not empty, is the key of a request
// that the caller's own records show to have left.
func Begin(checkout, platform Progress, unanswered string) Progress {
	own := checkout
	if unanswered != "" && own.Key != unanswered && own.State != Accepted {
		own = Progress{State: InDoubt, Key: unanswered}
	}
	sameRequest := own.Key == platform.Key
	switch {
	case !platform.State.Paying():
		turnedDown := platform.State == Failed || platform.State == WithBuyer
		if turnedDown && sameRequest && own.Key != "" && own.State.Unsettled() {
			return Progress{State: Unconfirmed, Key: own.Key}
		}
		return own
	case !own.Outranks(platform):
		return platform
	case !sameRequest && platform.State == InDoubt:
		// There are two requests, and the end of one says nothing of the other.
		platform.State, platform.OldErrors, platform.Resent = own.State, own.OldErrors, true
		return platform
	}
	return own
}

// Outranks reports whether p forbids more than other does.
func (p Progress) Outranks(other Progress) bool { return gravity(p.State) > gravity(other.State) }

// gravity ranks states by how much they forbid.
func gravity(s State) int {
	return slices.Index([]State{Unconfirmed, InDoubt, Accepted, Placed}, s) + 1
}
