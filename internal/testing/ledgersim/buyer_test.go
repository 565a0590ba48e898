package ledgersim

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const maxSteps = 5

// A buyer has one checkout, and is careless: they click again whatever they
// were told, on any replica, and do not wait long for an answer.
type buyer struct {
	*world
	shop    *shop
	product testserver.Product
	users   []*budget // that its purchases may name
	sale    *sale
	offer   *offer // the newest

	// The books' lock guards these.
	heard     result
	challenge string // one that was left unanswered
}

type buyerKey struct{}

// A ledgerCall is a call on whichever process it reaches.
type ledgerCall func(context.Context, *process, *offer) (*purchase.Purchase, error)

func (b *buyer) run() {
	time.Sleep(b.upTo(time.Minute))
	co := testkit.Must(checkout.NewClient(b.shop.desk).Create(b.t.Context(), checkout.Request{
		LineItems: []ucp.LineItem{ucp.NewLineItem(b.product.ID, 1+b.random.Int64N(2))}, Buyer: &ucp.Buyer{Email: "buyer@example.com"},
	}))(b.t)
	b.sale = b.newSale(b.shop.Server, co.ID)
	b.locked(func() { b.products[b.sale] = &b.product })
	b.open(co)
	for range maxSteps {
		time.Sleep(b.upTo(chaos.Pick(b.random, 10*time.Millisecond, time.Second, 20*time.Second)))
		var heard result
		var canPay bool
		b.locked(func() { heard, canPay = b.heard, b.sale.link != "" || b.challenge != "" })
		switch {
		case (heard.State == purchase.StatePlaced || heard.State == purchase.StateClosed) && !b.oneIn(5), heard.OverLimit && b.oneIn(2):
			return
		case heard.TermsChanged && !b.oneIn(4), canPay && b.oneIn(8):
			b.review()
		case canPay && b.oneIn(2):
			b.after(b.upTo(chaos.Pick(b.random, time.Second, 30*time.Second)), b.visitPage)
			if b.oneIn(2) {
				return
			}
		default:
			chaos.Pick(b.random, b.approve, b.approve, b.approve, b.approve, b.approve, b.approve, b.approve, b.approve, b.handOff, b.handOff, b.handOff, b.review, b.meddle)()
		}
	}
}

// open gives the checkout's terms a new id.
func (b *buyer) open(co *checkout.Checkout) {
	budgets := b.users[len(b.users)-1:]
	if b.oneIn(4) {
		budgets = chaos.Pick(b.random, b.users, b.users[:1])
	}
	b.offer = b.newOffer(b.sale, co, budgets)
	opened := make(chan struct{}, 3)
	for tries := 0; tries < cap(opened) && len(opened) == 0; tries++ {
		b.click("Open", 1, func(ctx context.Context, p *process, o *offer) (*purchase.Purchase, error) {
			req := purchase.Request{ID: o.id, Business: b.shop.desk, Checkout: co, Budgets: o.limits()}
			if b.plant.request != nil {
				b.plant.request(&req)
			}
			result, err := p.ledger.Open(ctx, req)
			if err == nil || errors.Is(err, purchase.ErrConflict) || errors.Is(err, checkout.ErrOverLimit) {
				opened <- struct{}{}
			}
			return result, err
		})
	}
}

// review opens the checkout as it is now. If that is refused, the buyer goes
// back to the last id.
func (b *buyer) review() {
	co, err := checkout.NewClient(b.shop.desk).Get(b.t.Context(), b.sale.checkout)
	if err != nil {
		return
	}
	last := b.offer
	b.open(co)
	b.locked(func() {
		if b.offer.newest == nil {
			b.offer = last
		}
	})
	if b.oneIn(6) { // an approval of the earlier terms arrives late
		b.offer, last = last, b.offer
		b.approve()
		b.offer = last
	}
}

func (b *buyer) approve() {
	token, clicks := chaos.PickToken(b.random), chaos.Pick(b.random, 1, 1, 1, 2, 2, 3)
	var opts []ucp.CallOption
	if !b.oneIn(10) {
		opts = append(opts, checkout.WithPollTimeout(1+b.upTo(400*time.Millisecond)))
	}
	if !b.shop.IgnoreIdempotency && b.oneIn(4) {
		opts = append(opts, checkout.WithResend())
	}
	options := func(ctx context.Context, p *process, o *offer) []ucp.CallOption {
		if b.plant.beforePaying == nil {
			return opts
		}
		return slices.Concat(opts, b.plant.beforePaying(ctx, p.ledger, o.id))
	}
	if b.oneIn(2) {
		b.click("Complete", clicks, func(ctx context.Context, p *process, o *offer) (*purchase.Purchase, error) {
			return p.ledger.Complete(ctx, o.id, payWith(token), options(ctx, p, o)...)
		})
		return
	}
	if b.oneIn(3) {
		token = testserver.PayTokenChallenge
	}
	b.click("Pay", clicks, func(ctx context.Context, p *process, o *offer) (*purchase.Purchase, error) {
		return p.ledger.Pay(ctx, o.id, p.wallet, payment.With(payment.Token(ucptest.HandlerName, token)), options(ctx, p, o)...)
	})
}

func payWith(token string) checkout.CompleteRequest {
	return checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(testserver.HandlerID, token))}
}

func (b *buyer) handOff() {
	b.click("HandOff", 1, func(ctx context.Context, p *process, o *offer) (*purchase.Purchase, error) {
		return p.ledger.HandOff(ctx, o.id)
	})
}

// meddle is what the application or the business may do at any time.
func (b *buyer) meddle() {
	switch b.random.IntN(6) {
	case 0, 1:
		b.click("Cancel", 1, func(ctx context.Context, p *process, o *offer) (*purchase.Purchase, error) {
			return p.ledger.Cancel(ctx, o.id)
		})
	case 2:
		b.click("Check", 1, func(ctx context.Context, p *process, o *offer) (*purchase.Purchase, error) {
			return p.ledger.Check(ctx, o.id)
		})
	case 3:
		b.locked(func() { b.raisePrice(b.sale, 1+b.random.Int64N(200)) })
	case 4:
		b.act("the checkout expires", func() error { return b.shop.Expire(b.sale.checkout) })
	case 5:
		b.forget()
	}
}

func (b *buyer) forget() {
	b.act("the checkout is forgotten", func() error { return b.shop.Forget(b.sale.checkout) })
}

// act does something at the business, which may refuse.
func (b *buyer) act(what string, do func() error) {
	b.locked(func() {
		if do() == nil {
			b.counts[what]++
			b.sale.note("%s", what)
			b.checkBudgetsOf(b.sale)
		}
	})
}

// visitPage answers a challenge that was left, or follows the link.
func (b *buyer) visitPage() {
	var link, challenge string
	b.locked(func() { link, challenge, b.challenge = b.sale.link, b.challenge, "" })
	id := b.sale.checkout
	if challenge != "" {
		b.answer(challenge)
		return
	}
	if link == "" {
		return
	}
	if b.oneIn(4) {
		b.act("the buyer changes the basket", func() error { return b.shop.ChangeOnPage(id, b.product.ID, 1+b.random.Int64N(4)) })
	}
	switch b.random.IntN(6) {
	case 0:
		b.act("the buyer walks away", func() error { return b.shop.WalkAway(id) })
	case 1:
		b.shop.Approve(id)
	default:
		b.act("the buyer pays on the page", func() error {
			_, err := b.shop.PayOnPage(id)
			return err
		})
	}
	if b.oneIn(8) {
		b.forget()
	}
}

// present shows a challenge to a buyer who takes a while, and passes, fails or leaves it.
func (b *buyer) present(ctx context.Context, challenge *payment.Challenge) error {
	b.count("challenges")
	select {
	case <-time.After(b.upTo(4 * time.Second)):
	case <-ctx.Done():
	}
	if ctx.Err() != nil || b.oneIn(6) {
		b.locked(func() { b.challenge = challenge.URL })
		return errors.New("the buyer has left the window open")
	}
	b.answer(challenge.URL)
	return nil
}

func (b *buyer) answer(challenge string) {
	b.act("the buyer answers a challenge", func() error {
		if !b.shop.FinishChallenge(challenge, !b.oneIn(5)) {
			b.shop.Approve(b.sale.checkout) // it was the checkout's own page
		}
		return nil
	})
}

// click makes some calls at about the same time, and waits a while for them.
func (b *buyer) click(method string, times int, do ledgerCall) {
	var calls sync.WaitGroup
	o, spread := b.offer, chaos.Pick(b.random, time.Millisecond, 500*time.Millisecond)
	if times > 1 {
		b.count("overlapping approvals")
	}
	for range times {
		calls.Add(1)
		b.after(b.upTo(spread), func() {
			defer calls.Done()
			b.perform(method, o, do)
		})
	}
	done := make(chan struct{})
	go func() {
		calls.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(b.upTo(20 * time.Second)):
	}
}

// perform makes one call. One in eight has a context that may end midway.
func (b *buyer) perform(method string, o *offer, do ledgerCall) {
	p, c := b.replica(), b.begin(method, b.sale, o)
	ctx, cancel := context.WithCancel(context.WithValue(context.WithValue(p.ctx, callKey{}, c), buyerKey{}, b))
	defer cancel()
	if b.oneIn(8) {
		defer time.AfterFunc(b.upTo(chaos.Pick(b.random, 20*time.Millisecond, 500*time.Millisecond, 3*time.Second)), cancel).Stop()
	}
	returned, err := do(ctx, p, o)
	b.locked(func() { c.ended = true })
	b.count("calls of " + method)
	if p.dead.Load() {
		return
	}
	if b.plant.err != nil {
		err = b.plant.err(err)
	}
	r := resultOf(returned, err)
	b.end(c, r)
	if returned != nil && returned.ReplacedBy == "" {
		b.locked(func() { b.heard = r })
	}
}
