package completion

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/ucp"
)

// The four outcomes, and the reasons for withholding a payment. Package
// checkout exports and describes them.
var (
	ErrNotPlaced      = errors.New("the order was not placed")
	ErrNeedsBuyer     = errors.New("the buyer must act")
	ErrPending        = errors.New("the completion is still in progress")
	ErrOutcomeUnknown = errors.New("the outcome is unknown")

	ErrTermsChanged   = errors.New("the terms changed since the buyer reviewed them")
	ErrTotalsMismatch = errors.New("the totals do not add up")
	ErrOverLimit      = errors.New("the total is not within the spending limit")
)

// ErrOnlyLooking is the Withhold of a call that asks where a checkout stands. The
// outcome is ErrNotPlaced, and the state Failed, if a payment may be sent.
var ErrOnlyLooking = errors.New("no payment was sent")

var outcomes = []error{ErrOutcomeUnknown, ErrPending, ErrNeedsBuyer, ErrNotPlaced}

// OutcomeOf returns the outcome that err matches, or nil.
func OutcomeOf(err error) error {
	if i := slices.IndexFunc(outcomes, func(outcome error) bool { return errors.Is(err, outcome) }); i >= 0 {
		return outcomes[i]
	}
	return nil
}

// WithOutcome returns a copy of e that has this outcome, in place of any other.
func WithOutcome(e *ucp.Error, outcome error) *ucp.Error {
	out := *e
	out.Kinds, out.Err = []error{outcome}, WithoutOutcome(e.Err)
	for _, kind := range e.Kinds {
		if slices.Contains(outcomes, kind) {
			out.Detail = strings.TrimPrefix(strings.TrimPrefix(out.Detail, kind.Error()), ": ")
		} else {
			out.Kinds = append(out.Kinds, kind)
		}
	}
	out.Detail = strings.TrimSuffix(outcome.Error()+": "+out.Detail, ": ")
	return &out
}

// WithoutOutcome returns a cause, which may be nil, that matches all that it did
// but an outcome. A user's callback can return the error of another call.
func WithoutOutcome(cause error) error {
	if OutcomeOf(cause) == nil {
		return cause
	}
	return noOutcome{cause}
}

type noOutcome struct{ error }

func (n noOutcome) Is(target error) bool {
	return !slices.Contains(outcomes, target) && errors.Is(n.error, target)
}

func (n noOutcome) As(target any) bool { return errors.As(n.error, target) }

// A stateKind carries a state in an error's kinds, for the packages that are
// built on Complete and Wait.
type stateKind struct {
	state State
	held  bool // see Progress.Held
}

func (k stateKind) Error() string { return "completion: " + cmp.Or(string(k.state), "unsent") }

// Mark notes in e the state in which a call ended.
func Mark(e *ucp.Error, p Progress) {
	e.Kinds = slices.DeleteFunc(slices.Clone(e.Kinds), func(kind error) bool { return errors.As(kind, new(stateKind)) })
	e.Kinds = append(e.Kinds, stateKind{p.State, p.Held})
}

// StateOf returns the state in which Complete or Wait ended, given its error.
func StateOf(err error) State {
	if err == nil {
		return Placed
	}
	kind, _ := errors.AsType[stateKind](err)
	return kind.state
}

// AwaitsOnlyTheBuyer reports whether a call of Complete ended with the buyer, and
// with no payment that the business could still take up once they have acted.
func AwaitsOnlyTheBuyer(err error) bool {
	kind, _ := errors.AsType[stateKind](err)
	return kind.state == WithBuyer && !kind.held
}
