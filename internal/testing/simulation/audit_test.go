package simulation

import (
	"errors"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testserver"
)

// The ways to break the five statements.
const (
	chargedTwice   = "a checkout was charged twice"
	falseOrder     = "a nil error had no order"
	falseNotPlaced = "ErrNotPlaced had an order"
	paidVisible    = "a payment was sent after a visible change"
	paidUnreported = "a retry paid a price that no result reported"
)

// The ways to break the lesser promises.
const (
	overLimit      = "the agent passed its limit"
	sentBeside     = "a call sent while the request of one that it overlapped was unanswered"
	notOneOutcome  = "an error had not exactly one outcome"
	silentChange   = "an order's Changes disagree with its charge"
	untracedCharge = "a charge came from no request"
)

// An audit compares what callers were told with the business's ledger and journal.
type audit struct {
	*world
	ledger []testserver.Charge
	broken []string
}

// audit runs once everything in flight has landed, and returns what was broken.
func (w *world) audit() []string {
	w.chaos.Lock()
	defer w.chaos.Unlock()
	a := &audit{world: w, ledger: w.business.Charges()}
	var released int64
	for _, charge := range a.ledger {
		released += a.checkCharge(charge)
	}
	a.check(w.limit == 0 || released <= w.limit, overLimit)
	for _, s := range a.journal.sends {
		a.check(s.shown.price == a.callOf(s).reviewed.price, paidVisible)
		a.check(!a.followsUnanswered(s), sentBeside)
	}
	for _, c := range w.calls {
		if c.verdict {
			a.checkVerdict(c)
		}
	}
	return a.broken
}

func (a *audit) check(kept bool, breach string) {
	if !kept && !slices.Contains(a.broken, breach) {
		a.broken = append(a.broken, breach)
	}
}

func (a *audit) callOf(s *send) *call { return a.calls[s.Call-1] }

// followsUnanswered reports whether s left after a lost request of a call that
// was still running when its own began. That is a second charge only with bad
// luck, so it is looked for by itself.
func (a *audit) followsUnanswered(s *send) bool {
	c := a.callOf(s)
	return slices.ContainsFunc(a.journal.sends, func(earlier *send) bool {
		other := a.callOf(earlier)
		overlapped := other != c && c.began.Before(other.ended)
		return overlapped && earlier.Fault == "drop request" && earlier.left.Before(s.left)
	})
}

// checkCharge returns the amount that the SDK let go. That is the charge, unless
// the business raised its price after the last read, or after the hand-off.
func (a *audit) checkCharge(charge testserver.Charge) (released int64) {
	a.check(len(a.orders(charge.CheckoutID)) == 1, chargedTwice)
	if charge.IdempotencyKey == "" {
		a.count("charges on the business's page")
		return a.linked[charge.CheckoutID]
	}
	s := a.journal.cause(charge)
	a.check(s != nil, untracedCharge)
	if s == nil {
		return charge.Amount
	}
	c := a.callOf(s)
	a.count("charges by " + c.method)
	released = charge.Amount
	if s.shown.total != 0 && s.shown.total != charge.Amount {
		a.count("charges repriced between read and send")
		released = s.shown.total
	}
	a.check(slices.Contains(c.reported, released), paidUnreported)
	return released
}

func (a *audit) checkVerdict(c *call) {
	a.check(c.err == nil || len(outcomes(c.err)) == 1, notOneOutcome)
	if c.err == nil {
		a.check(c.result.Order != nil && slices.Contains(c.after, c.result.Order.ID), falseOrder)
	}
	for _, charge := range a.ledger {
		if charge.CheckoutID != c.checkout {
			continue
		}
		if c.err == nil && c.reviewed.total != 0 {
			a.check((charge.Amount != c.reviewed.total) == (len(c.result.Changes) > 0), silentChange)
		}
		if errors.Is(c.err, checkout.ErrNotPlaced) {
			a.check(!a.answersFor(c, charge), falseNotPlaced)
		}
	}
}

// answersFor reports whether a call's ErrNotPlaced denies a charge: one that was
// there before it, or that came from its own request, or from a request that
// its platform had sent before it began.
func (a *audit) answersFor(c *call, charge testserver.Charge) bool {
	if slices.Contains(c.before, charge.OrderID) {
		return true
	}
	s := a.journal.cause(charge)
	if s == nil {
		return false
	}
	sender := a.callOf(s)
	return sender == c || sender.shop == c.shop && s.left.Before(c.began)
}

func outcomes(err error) (names []string) {
	for name, outcome := range map[string]error{
		"not placed": checkout.ErrNotPlaced, "needs buyer": checkout.ErrNeedsBuyer, "pending": checkout.ErrPending, "unknown": checkout.ErrOutcomeUnknown,
	} {
		if errors.Is(err, outcome) {
			names = append(names, name)
		}
	}
	return names
}

func (c *call) outcome() string {
	switch {
	case !c.verdict:
		return "no verdict"
	case c.err == nil:
		return "placed"
	}
	return strings.Join(outcomes(c.err), " and ")
}
