package ledgersim

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/purchase"
)

// A sale is one checkout, and all that was done about it.
type sale struct {
	shop     *testserver.Server
	checkout string

	offers []*offer
	// live is the offer that the ledger has let stand, or nil.
	live *offer
	// released is the most that the live offer was sent or handed off for.
	released int64
	// link is one that reached the buyer.
	link string

	heardOfShipping bool

	calls []*call
	sends []*send
	story []note
}

// An offer is a purchase's id, and what it was opened with.
type offer struct {
	id      string
	total   int64
	budgets []*budget
	// newest is nil until the ledger has it.
	newest *purchase.Purchase
	// changes are the states that it has been seen in since it was opened.
	changes []change
}

type change struct {
	ID      string
	State   purchase.State
	Version int64
}

func changeOf(p *purchase.Purchase) change { return change{p.ID, p.State, p.Version} }

type budget struct {
	purchase.Budget
	// sales are those with an offer that names it.
	sales []*sale
}

// A call is one call of the ledger.
type call struct {
	number int // from 1
	method string
	sale   *sale
	offer  *offer
	began  time.Time
	ended  bool
	// wasPaid: the checkout had a charge before the call.
	wasPaid     bool
	shown       int64 // the total in its last read
	deniedOrder bool  // its outcome was ErrNotPlaced
}

// A send is one completion request.
type send struct {
	*chaos.Request
	call               *call
	left               time.Time
	answered, accepted bool
}

func (s *send) isOnItsWay() bool { return !s.answered && !s.Dropped() }

func (s *sale) charges() []testserver.Charge {
	return slices.DeleteFunc(s.shop.Charges(), func(c testserver.Charge) bool { return c.CheckoutID != s.checkout })
}

// cause returns the request that led to a charge, or nil if the buyer paid on the page.
func (s *sale) cause(c testserver.Charge) *send {
	for _, sent := range s.sends {
		if sent.accepted && sent.Key == c.IdempotencyKey {
			return sent
		}
	}
	return nil
}

// exposure returns what the business has taken, or could take with no further
// step of ours. A later rise in the price, or a larger basket, is not our doing.
func (s *sale) exposure() int64 {
	status := s.shop.Status(s.checkout)
	if charges := s.charges(); len(charges) > 0 {
		return min(s.released, charges[0].Amount)
	}
	payable := s.link != "" || slices.ContainsFunc(s.sends, (*send).isOnItsWay)
	if status == "complete_in_progress" || status == "open" && payable {
		return s.released
	}
	return 0
}

func (s *sale) countsIn(b *budget) bool { return s.live != nil && slices.Contains(s.live.budgets, b) }

// A note is a line of a sale's story, which is rarely printed.
type note struct {
	at     time.Time
	format string
	args   []any
}

func (s *sale) note(format string, args ...any) {
	s.story = append(s.story, note{time.Now(), format, args})
}

func (s *sale) String() string {
	var b strings.Builder
	for _, n := range s.story {
		fmt.Fprintln(&b, n.at.Format("04:05.000"), fmt.Sprintf(n.format, n.args...))
	}
	fmt.Fprintf(&b, "%s %s, ignores keys: %t, status: %s, charges: %v\n",
		s.shop.Releases, s.shop.Transports, s.shop.IgnoreIdempotency, s.shop.Status(s.checkout), s.charges())
	return b.String()
}
