package interleaving

import (
	"errors"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
)

const (
	sentBesideOurs    = "a request left beside an earlier one that could charge"
	sentBesideBuyers  = "a request left beside a payment of the buyer's that had been seen"
	freedTooSoon      = "the budget held too little while a payment could charge, or the buyer had a link"
	sentOnOtherTerms  = "a request left at another price than was reviewed, or above the limit"
	offeredAboveLimit = "the buyer got a first link, or a challenge, above the limit"
	falseNotPlaced    = "a call returned ErrNotPlaced, and its payment could charge"
	stuck             = "the purchase stayed unsettled, though the business had said all"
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

func (w *world) auditChallenge(c *caller) {
	if c.sawPrice > limit {
		w.breach(offeredAboveLimit)
	}
}

func (w *world) auditSend(c *caller) {
	if c.sawPrice != c.of.price || c.of.price > limit {
		w.breach(sentOnOtherTerms)
	}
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
	w.auditLink()
	for _, p := range w.payments {
		// docs/completion.md: an old error that a lagging read is the first to show is taken for new.
		hasUntoldError := (p.by == nil || p.hidden) && p.ending != "" && p.ending != charged
		w.misled = w.misled || w.lags && hasUntoldError

		if p.mayCharge() && p.isKnownBy(w.now) && !w.isHeld(p) {
			w.breach(freedTooSoon)
		}
		if p.mayCharge() && p.by != nil && !p.hidden && !p.by.dead && errors.Is(p.by.err, checkout.ErrNotPlaced) {
			w.breach(falseNotPlaced)
		}
	}
}

func (w *world) auditLink() {
	if w.hasLink && w.areBudgetsFree() {
		w.breach(freedTooSoon)
	}
	if w.isLinkRecorded || !w.reprices {
		return
	}
	if p := w.live(); p.URL != "" {
		w.isLinkRecorded = true
		if p.Amount.Amount > limit {
			w.breach(offeredAboveLimit)
		}
	}
}

// isHeld reports whether the budgets cover p. Once there is an order, they count its own total.
func (w *world) isHeld(p *payment) bool {
	if p.by == nil || p.hidden || w.current().status == "completed" {
		return !w.areBudgetsFree()
	}
	return w.used(p.by.of.budget) >= p.by.of.price
}

func (w *world) areBudgetsFree() bool {
	return !slices.ContainsFunc(budgets, func(b purchase.Budget) bool { return w.used(b) > 0 })
}

func (w *world) used(b purchase.Budget) int64 {
	return limit - testkit.Must(w.replicas[0].Remaining(w.t.Context(), b))(w.t).Amount
}

// live returns the purchase that has not been replaced.
func (w *world) live() *purchase.Purchase {
	for id := w.deals[len(w.deals)-1].id; ; {
		p := testkit.Must(w.replicas[0].Get(w.t.Context(), id))(w.t)
		if id = p.ReplacedBy; id == "" {
			return p
		}
	}
}

// auditEnd checks that doubt has gone, unless the ledger has reason for it.
func (w *world) auditEnd() {
	wasUnlucky := slices.ContainsFunc(w.callers, func(c *caller) bool { return c.unlucky })
	if wasUnlucky || w.hasRefused || w.lostAReply || w.lags || w.goesBack || w.repeats {
		return
	}
	// docs/purchases.md: a frame leaves no error that could end a payment which was seen in progress.
	if slices.ContainsFunc(w.payments, func(p *payment) bool { return p.ending == framed }) {
		return
	}
	if w.live().State == purchase.StateUnsettled {
		w.breach(stuck)
	}
}
