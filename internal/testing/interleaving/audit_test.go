package interleaving

import (
	"errors"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
)

const (
	sentBesideOurs   = "a request left beside an earlier one that could charge"
	sentBesideBuyers = "a request left beside a payment of the buyer's that had been seen"
	freedTooSoon     = "the budget was free while a payment could charge"
	falseNotPlaced   = "a call returned ErrNotPlaced, and its payment could charge"
	stuck            = "the purchase stayed unsettled, though the business had said all"
)

func (w *world) breach(statement string) {
	if !w.misled && !w.breaches[statement] {
		w.breaches[statement] = true
		w.tell("BREACH: %s", statement)
	}
}

func (p *payment) wasSeenBy(moment int) bool { return p.seen != 0 && p.seen <= moment }

// isKnownBy reports whether the ledger could know of p at that moment.
func (p *payment) isKnownBy(moment int) bool { return p.by != nil && !p.hidden || p.wasSeenBy(moment) }

func (w *world) auditSend(c *caller) {
	for _, p := range w.payments {
		switch {
		case !p.mayCharge():
		case p.by == nil && p.inProgress && p.wasSeenBy(c.claimed):
			w.breach(sentBesideBuyers)
		case p.by != nil && p.isKnownBy(c.claimed):
			w.breach(sentBesideOurs)
		case p.hidden: // docs/completion.md: the refusal stands if no read shows the payment
			w.misled = true
		}
	}
}

// audit runs after every step.
func (w *world) audit() {
	for _, p := range w.payments {
		// docs/completion.md: an old error that a lagging read is the first to show is taken for new.
		hasUntoldError := (p.by == nil || p.hidden) && p.ending != "" && p.ending != charged
		w.misled = w.misled || w.lags && hasUntoldError

		if p.mayCharge() && p.isKnownBy(w.now) && w.isBudgetFree() {
			w.breach(freedTooSoon)
		}
		if p.mayCharge() && p.by != nil && !p.hidden && !p.by.dead && errors.Is(p.by.err, checkout.ErrNotPlaced) {
			w.breach(falseNotPlaced)
		}
	}
}

func (w *world) isBudgetFree() bool {
	return testkit.Must(w.replicas[0].Remaining(w.t.Context(), budget))(w.t).Amount > 0
}

// auditEnd checks that doubt has gone, unless the ledger has reason for it.
func (w *world) auditEnd() {
	wasUnlucky := slices.ContainsFunc(w.callers, func(c *caller) bool { return c.unlucky })
	if wasUnlucky || w.hasRefused || w.lostAReply || w.lags || w.goesBack || w.repeats {
		return
	}
	if testkit.Must(w.replicas[0].Get(w.t.Context(), id))(w.t).State == purchase.StateUnsettled {
		w.breach(stuck)
	}
}
