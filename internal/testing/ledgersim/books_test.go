package ledgersim

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// The books follow what the businesses and the callers see, and check each
// statement as soon as it could break.
type books struct {
	t *testing.T
	// reader reads the store without faults, and never writes.
	reader *purchase.Ledger

	mu       sync.Mutex
	sales    []*sale
	budgets  []*budget
	calls    []*call
	told     map[change]bool
	counts   map[string]int
	breaches map[string]string // the first story of each
}

var keyring, _ = store.NewKeyring(make([]byte, 32))

func usd(amount int64) ucp.Money { return ucp.Money{Amount: amount, Currency: "USD"} }

func newBooks(t *testing.T, shared store.Store) *books {
	connect := func(context.Context, string, ...negotiate.ConnectOption) (*negotiate.Business, error) {
		return nil, errors.New("the books call no business")
	}
	return &books{
		t: t, reader: testkit.Must(purchase.NewLedger(purchase.Config{Store: shared, Keyring: keyring, Connect: connect}))(t),
		told: map[change]bool{}, counts: map[string]int{}, breaches: map[string]string{},
	}
}

func (b *books) locked(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f()
}

func (b *books) count(event string) { b.locked(func() { b.counts[event]++ }) }

func (b *books) hear(c change) { b.locked(func() { b.told[c] = true }) }

func (b *books) newBudget(limit int64) *budget {
	b.mu.Lock()
	defer b.mu.Unlock()
	added := &budget{Budget: purchase.Budget{ID: fmt.Sprint("user-", len(b.budgets)), Limit: usd(limit)}}
	b.budgets = append(b.budgets, added)
	return added
}

func (b *books) newSale(shop *testserver.Server, checkoutID string) *sale {
	s := &sale{shop: shop, checkout: checkoutID}
	b.locked(func() { b.sales = append(b.sales, s) })
	b.count("checkouts")
	return s
}

func (b *books) newOffer(s *sale, co *checkout.Checkout, budgets []*budget) *offer {
	b.mu.Lock()
	defer b.mu.Unlock()
	total, _ := co.Total()
	o := &offer{id: fmt.Sprintf("buy-%d-%d", slices.Index(b.sales, s), len(s.offers)), total: total.Amount, budgets: budgets}
	s.offers = append(s.offers, o)
	for _, named := range budgets {
		if !slices.Contains(named.sales, s) {
			named.sales = append(named.sales, s)
		}
	}
	return o
}

func (o *offer) limits() (list []purchase.Budget) {
	for _, b := range o.budgets {
		list = append(list, b.Budget)
	}
	return list
}

// begin notes a call that is about to be made.
func (b *books) begin(method string, s *sale, o *offer) *call {
	b.mu.Lock()
	defer b.mu.Unlock()
	c := &call{number: len(b.calls) + 1, method: method, sale: s, offer: o, began: time.Now(), wasPaid: len(s.charges()) > 0}
	b.calls, s.calls = append(b.calls, c), append(s.calls, c)
	s.note("call %d begins: %s %s, of %d", c.number, method, o.id, o.total)
	return c
}

// callOf returns nil for a request that Run made. The caller holds the lock.
func (b *books) callOf(r *chaos.Request) *call {
	if r == nil || r.Call == 0 {
		return nil
	}
	return b.calls[r.Call-1]
}

// Arrived is half of a chaos.Observer.
func (b *books) Arrived(r *chaos.Request) {
	if !r.Completion {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	c := b.callOf(r)
	if c == nil {
		b.breaches[sentUnasked] = "its key is " + r.Key
		return
	}
	s := c.sale
	s.sends = append(s.sends, &send{Request: r, call: c, left: time.Now()})
	s.note("call %d sends %s, with the fault %q", c.number, r.Key, r.Fault)
	b.counts["completions sent"]++
	if b.observe(s) {
		b.check(c.offer == s.live || s.shop.Status(s.checkout) != "open", sentUnasked, s)
		b.checkBudgetsOf(s)
	}
}

// Answered is the other half.
func (b *books) Answered(r *chaos.Request, reply chaos.Reply) {
	b.mu.Lock()
	defer b.mu.Unlock()
	c := b.callOf(r)
	if c == nil {
		return
	}
	s := c.sale
	if !r.Completion {
		if c.method == "HandOff" {
			c.shown = max(c.shown, reply.Total())
		}
		return
	}
	sent := s.sends[slices.IndexFunc(s.sends, func(sent *send) bool { return sent.Request == r })]
	sent.answered, sent.accepted = true, reply.Begun()
	s.note("the request of call %d leaves the checkout %s", c.number, s.shop.Status(s.checkout))
}

// A result is what a caller was told.
type result struct {
	change
	URL, OrderID            string
	Total                   int64
	Error                   string
	Outcomes                []string
	OverLimit, TermsChanged bool
}

var outcomes = map[string]error{
	"not placed": checkout.ErrNotPlaced, "needs buyer": checkout.ErrNeedsBuyer, "pending": checkout.ErrPending, "unknown": checkout.ErrOutcomeUnknown,
}

func resultOf(p *purchase.Purchase, err error) (r result) {
	if p != nil {
		total, _ := p.Checkout.Total()
		r = result{change: changeOf(p), URL: p.URL, Total: total.Amount}
		if p.Checkout.Order != nil {
			r.OrderID = p.Checkout.Order.ID
		}
	}
	if err != nil {
		r.Error, r.OverLimit, r.TermsChanged = err.Error(), errors.Is(err, checkout.ErrOverLimit), errors.Is(err, checkout.ErrTermsChanged)
	}
	for name, outcome := range outcomes {
		if errors.Is(err, outcome) {
			r.Outcomes = append(r.Outcomes, name)
		}
	}
	return r
}

// end notes the result of a call whose process lived to hear it.
func (b *books) end(c *call, r result) {
	b.mu.Lock()
	defer b.mu.Unlock()
	s := c.sale
	s.note("call %d ends %s, with the link %q: %s", c.number, r.State, r.URL, r.Error)
	if r.OverLimit {
		b.counts["refusals by a budget"]++
	}
	if c.method == "Complete" || c.method == "Pay" {
		b.checkOutcome(c, r)
	}
	if r.URL == "" {
		return
	}
	if s.link == "" {
		b.counts["hand-offs"]++
	}
	s.link = r.URL
	if !b.observe(s) {
		return
	}
	if c.method == "HandOff" && r.Error == "" && c.offer == s.live {
		s.released = max(s.released, min(c.shown, r.Total))
	}
	b.checkBudgetsOf(s)
}

// observe reads a sale's purchases, and reports whether the store answered. The
// caller holds the lock.
func (b *books) observe(s *sale) bool {
	for _, o := range s.offers {
		if o.newest != nil && o.newest.ReplacedBy != "" {
			continue
		}
		p, err := b.reader.Get(b.t.Context(), o.id)
		if errors.Is(err, purchase.ErrNotFound) {
			b.check(o.newest == nil, vanished, s)
			continue
		}
		if err != nil {
			return false
		}
		b.see(s, o, p)
	}
	return true
}

func (b *books) see(s *sale, o *offer, p *purchase.Purchase) {
	if o.newest == nil {
		b.counts["purchases"]++
	}
	was := purchase.StateOpen
	if o.newest != nil {
		was = o.newest.State
	}
	if p.State != was {
		o.changes = append(o.changes, changeOf(p))
		s.note("%s is %s, version %d, for %d", o.id, p.State, p.Version, p.Amount.Amount)
	}
	o.newest = p
	if p.ReplacedBy != "" {
		b.counts["replaced, last seen "+string(was)]++
	} else if s.live != o {
		s.live, s.released = o, o.total
	}
}
