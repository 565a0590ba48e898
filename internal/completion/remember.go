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
	p := checkout
	if unanswered != "" && p.Key != unanswered && p.State != Accepted {
		p = Progress{State: InDoubt, Key: unanswered}
	}
	if gravity(platform.State) > 0 && !p.Outranks(platform) {
		return platform
	}
	return p
}

// Outranks reports whether p forbids more than other does.
func (p Progress) Outranks(other Progress) bool { return gravity(p.State) > gravity(other.State) }

// gravity ranks states by how much they forbid.
func gravity(s State) int {
	return slices.Index([]State{Unconfirmed, InDoubt, Accepted, Placed}, s) + 1
}
