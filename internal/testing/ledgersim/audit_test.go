package ledgersim

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/purchase"
)

// The ways to break the statements.
const (
	chargedTwice   = "a checkout was charged twice"
	overBudget     = "what was sent or handed off passed a budget"
	heldTooLittle  = "a budget held too little"
	unrecorded     = "a charge is no placed or lost purchase"
	heldInVain     = "a budget holds something for a purchase that is open or closed"
	untold         = "a change did not reach the callback"
	notOneOutcome  = "an error had not exactly one outcome"
	falseNotPlaced = "ErrNotPlaced had an order"
)

// The ways to break the lesser promises.
const (
	falseOrder  = "a placed purchase or a nil error had no such order"
	sentUnasked = "a payment was sent that no caller of the live purchase had asked for"
	unresolved  = "a purchase has not ended although its business can say how, or is lost and not listed"
	vanished    = "a purchase vanished"
)

// check notes a breach, with the stories of the sales that it concerns.
func (b *books) check(kept bool, breach string, about ...*sale) {
	if !kept && b.breaches[breach] == "" {
		b.breaches[breach] = fmt.Sprint(about)
	}
}

// used returns how much of a budget the ledger counts as held or spent.
func (b *books) used(of *budget) (int64, error) {
	plenty := purchase.Budget{ID: of.ID, Limit: usd(1 << 40)}
	left, err := b.reader.Remaining(b.t.Context(), plenty)
	return plenty.Limit.Amount - left.Amount, err
}

func (b *books) checkBudgetsOf(s *sale) {
	if s.live != nil {
		for _, named := range s.live.budgets {
			b.checkBudget(named)
		}
	}
}

// checkBudget holds at any moment. The caller holds the lock, so that no
// exposure can begin after the budget is read.
func (b *books) checkBudget(named *budget) {
	used, err := b.used(named)
	if err != nil { // the database is being restarted
		return
	}
	var exposed int64
	for _, s := range named.sales {
		if s.countsIn(named) {
			exposed += s.exposure()
		}
	}
	b.check(exposed <= named.Limit.Amount, overBudget, named.sales...)
	b.check(exposed <= used, heldTooLittle, named.sales...)
}

func (b *books) checkOutcome(c *call, r result) {
	if r.Error == "" {
		b.counts["outcome: placed"]++
		b.check(slices.ContainsFunc(c.sale.charges(), func(ch testserver.Charge) bool { return ch.OrderID == r.OrderID }), falseOrder, c.sale)
		return
	}
	b.counts["outcome: "+strings.Join(r.Outcomes, " and ")]++
	b.check(len(r.Outcomes) == 1, notOneOutcome, c.sale)
	c.deniedOrder = slices.Contains(r.Outcomes, "not placed")
}

// denies reports whether a call's ErrNotPlaced is false of a charge: one that its
// purchase had before the call, or that came from the call's own request, or from
// a request for its purchase that had left before it began.
func (c *call) denies(charge testserver.Charge) bool {
	if c.wasPaid && c.offer == c.sale.live {
		return true
	}
	cause := c.sale.cause(charge)
	return cause != nil && cause.call.offer == c.offer && (cause.call == c || cause.left.Before(c.began))
}

// audit is for when faults have stopped, every checkout has ended, and Run has
// had time. It then settles the lost purchases as an operator would, after which
// each budget must show exactly what the businesses charged.
func (b *books) audit(operator *purchase.Ledger) {
	lost := map[*sale]purchase.Settlement{}
	var listed []string
	for p, err := range operator.List(b.t.Context(), purchase.StateLost, 0) {
		listed = append(listed, testkit.Must(p, err)(b.t).ID)
	}
	b.locked(func() {
		b.auditAll()
		for _, s := range b.sales {
			if s.live == nil {
				continue
			}
			b.counts["ended "+string(s.live.newest.State)]++
			b.counts["charges"] += len(s.charges())
			if s.live.newest.State == purchase.StateLost {
				b.check(slices.Contains(listed, s.live.id), unresolved, s)
				lost[s] = s.settlement()
			}
		}
	})
	for s, found := range lost {
		testkit.Must(operator.Settle(b.t.Context(), s.live.id, found))(b.t)
	}
	if len(lost) > 0 {
		b.locked(b.auditAll)
	}
}

// settlement is what a person would find out from the business.
func (s *sale) settlement() purchase.Settlement {
	if charges := s.charges(); len(charges) > 0 {
		return purchase.Settlement{OrderID: charges[0].OrderID, Total: usd(charges[0].Amount)}
	}
	return purchase.Settlement{NotPlaced: true}
}

func (b *books) auditAll() {
	for _, s := range b.sales {
		if !b.observe(s) {
			b.t.Fatal("the store cannot be read")
		}
		b.auditSale(s)
	}
	for _, named := range b.budgets {
		b.checkBudget(named)
		var want int64
		for _, s := range named.sales {
			if s.countsIn(named) && s.live.newest.State != purchase.StateOpen {
				want += s.live.newest.Amount.Amount // auditSale compares that with the charge
			}
		}
		got := testkit.Must(b.used(named))(b.t)
		b.check(got <= want, heldInVain, named.sales...)
		b.check(got >= want, heldTooLittle, named.sales...)
	}
}

func (b *books) auditSale(s *sale) {
	for _, o := range s.offers {
		for _, c := range o.changes {
			b.check(b.told[c], untold, s)
		}
	}
	charges := s.charges()
	if s.live == nil {
		b.check(len(charges) == 0, unrecorded, s)
		return
	}
	b.check(len(charges) <= 1, chargedTwice, s)

	p := s.live.newest
	switch p.State {
	case purchase.StatePlaced:
		b.check(slices.ContainsFunc(charges, func(c testserver.Charge) bool {
			return c.OrderID == p.Checkout.Order.ID && c.Amount == p.Amount.Amount
		}), falseOrder, s)
	case purchase.StateLost:
		b.check(s.shop.Status(s.checkout) == "gone", unresolved, s)
	case purchase.StateUnsettled, purchase.StateHandedOff:
		b.check(false, unresolved, s)
		fallthrough
	default:
		b.check(len(charges) == 0, unrecorded, s)
	}
	for _, c := range s.calls {
		b.check(!c.deniedOrder || !slices.ContainsFunc(charges, c.denies), falseNotPlaced, s)
	}
}
