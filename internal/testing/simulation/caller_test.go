package simulation

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const maxRounds = 8

// A purchase is what the callers of one checkout share.
type purchase struct {
	*world
	id      string
	callers int
	paying  atomic.Int32 // callers within Complete or Pay
	inDoubt atomic.Int32 // callers whose last result was unknown or pending
}

// A caller follows the documentation. It never looks at a total unless a
// result says that the terms have changed.
type caller struct {
	*purchase
	random    *rand.Rand
	shop      *negotiate.Business
	wallet    *payment.Wallet // nil for one that calls Complete
	keyPrefix string
	tokens    [maxRounds + 1]string // one for each key

	keys     int
	saved    []byte // the checkout to pay for
	reported []int64
}

// buy has some callers pay for one checkout at once.
func (w *world) buy(callers int, usesWallet func() bool) {
	shop := w.connect()
	w.startFaults()
	co := w.prepare(checkout.NewClient(shop))
	p := &purchase{world: w, id: co.ID, callers: callers}
	wallet, sameKeys := p.newWallet(), w.random.IntN(2) == 0

	all := make([]*caller, callers)
	for i := range all {
		c := &caller{purchase: p, random: w.newRandom(), shop: shop, keyPrefix: fmt.Sprint("caller-", i), reported: []int64{quoteOf(co).total}}
		c.save(co)
		if usesWallet() {
			c.wallet = wallet
		}
		for k := range c.tokens {
			c.tokens[k] = chaos.PickToken(c.random)
			if c.wallet != nil && c.random.IntN(3) == 0 {
				c.tokens[k] = testserver.PayTokenChallenge
			}
		}
		if sameKeys && i > 0 {
			c.keyPrefix, c.tokens = all[0].keyPrefix, all[0].tokens
		}
		if w.plant.separatePlatforms {
			c.shop = w.connect()
		}
		all[i] = c
	}
	var running sync.WaitGroup
	for _, c := range all {
		running.Go(c.run)
	}
	running.Wait()
}

// prepare tries until it has a checkout for the buyer to review.
func (w *world) prepare(client *checkout.Client) *checkout.Checkout {
	var failure error
	for range 200 {
		co, err := client.Create(w.t.Context(), checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 2)}})
		if err != nil {
			failure = err
			time.Sleep(5 * time.Second)
			continue
		}
		plan := checkout.Plan{Buyer: &ucp.Buyer{Email: "buyer@example.com"}, Address: new(testkit.Address())}
		prepared, err := client.Prepare(w.t.Context(), co, plan)
		if err != nil || prepared.Step.Next != checkout.NextComplete {
			continue
		}
		time.Sleep(time.Minute) // the buyer reads, and late updates arrive
		co, err = client.Get(w.t.Context(), co.ID)
		if err == nil && checkout.Triage(co).Next == checkout.NextComplete {
			return co
		}
	}
	w.t.Fatal("no checkout could be prepared: ", failure)
	return nil
}

func (c *caller) save(co *checkout.Checkout) { c.saved = testkit.Must(json.Marshal(co))(c.t) }

func (c *caller) load() (co *checkout.Checkout) {
	err := json.Unmarshal(c.saved, &co)
	if err != nil {
		c.t.Error(err)
	}
	return co
}

func (c *caller) run() {
	for range maxRounds {
		time.Sleep(chaos.UpTo(c.random, chaos.Pick(c.random, time.Millisecond, 500*time.Millisecond, 6*time.Second)))
		if c.inDoubt.Load() > 0 { // to pay now would be to pay after an unknown outcome
			continue
		}
		last := c.pay()
		if c.callers == 1 && c.random.IntN(5) == 0 {
			c.restart()
			continue
		}
		c.hear(last)
		if unsettled(last.err) {
			last = c.settle(last)
		}
		switch {
		case checkout.Triage(last.result).Next == checkout.NextStartOver:
			return
		case errors.Is(last.err, checkout.ErrNeedsBuyer):
			c.business.Approve(c.id)
			if len(last.result.Changes) == 0 {
				c.save(last.result)
			}
		case errors.Is(last.err, checkout.ErrNotPlaced):
			c.save(last.result)
		default:
			return
		}
		c.keys++
	}
}

func unsettled(err error) bool {
	return errors.Is(err, checkout.ErrOutcomeUnknown) || errors.Is(err, checkout.ErrPending)
}

// restart loses the last result and the platform's memory. The stored checkout
// and key are used again.
func (c *caller) restart() {
	c.count("restarts")
	if c.business.IgnoreIdempotency { // nothing else can keep it from charging twice
		time.Sleep(chaos.LongestDelay + time.Second)
	}
	c.shop = c.connect()
	if c.wallet != nil {
		c.wallet = c.newWallet()
	}
}

// hear notes a price that a result reports.
func (c *caller) hear(last *call) {
	reports := len(last.result.Changes) > 0
	if errors.Is(last.err, checkout.ErrNotPlaced) {
		reports = errors.Is(last.err, checkout.ErrTermsChanged)
	}
	if reports {
		c.reported = append(c.reported, quoteOf(last.result).total)
	}
}

func (c *caller) newCall(method string, reviewed quote) *call {
	return &call{method: method, checkout: c.id, shop: c.shop, reviewed: reviewed, reported: slices.Clone(c.reported), verdict: true}
}

func (c *caller) pay() *call {
	reviewed, token := c.load(), c.tokens[c.keys]
	opts := append([]ucp.CallOption{ucp.WithIdempotencyKey(fmt.Sprint(c.keyPrefix, "-key-", c.keys))}, c.plant.options...)
	if !c.business.IgnoreIdempotency && c.random.IntN(4) == 0 {
		opts = append(opts, checkout.WithResend())
	}
	if c.paying.Add(1) > 1 {
		c.count("overlapping calls")
	}
	defer c.paying.Add(-1)

	record := c.newCall("Complete", quoteOf(reviewed))
	c.perform(c.random, record, func(ctx context.Context) (*checkout.Checkout, error) {
		if c.wallet == nil {
			return checkout.NewClient(c.shop).Complete(ctx, reviewed, payWith(token), opts...)
		}
		record.method = "Pay"
		ctx = context.WithValue(ctx, callerKey{}, c)
		return c.wallet.Pay(ctx, c.shop, reviewed, payment.With(payment.Token(ucptest.HandlerName, token)), opts...)
	})
	return record
}

// settle waits for an outcome a few times, and then cancels. It returns the last Wait.
func (c *caller) settle(last *call) *call {
	c.inDoubt.Add(1)
	client := checkout.NewClient(c.shop)
	for patience := c.random.IntN(4); patience >= 0; patience-- {
		if patience == 0 {
			c.count("calls of Cancel")
			_, _ = client.Cancel(c.t.Context(), c.id) // Wait says what came of it
		}
		held := last.result
		last = c.newCall("Wait", last.reviewed)
		c.perform(c.random, last, func(ctx context.Context) (*checkout.Checkout, error) { return client.Wait(ctx, held) })
		c.hear(last)
		if !unsettled(last.err) {
			c.inDoubt.Add(-1)
			break
		}
	}
	return last
}

type callerKey struct{}

func (p *purchase) newWallet() *payment.Wallet {
	return testkit.Must(payment.NewWallet(payment.Config{
		ActionOrigins: map[string][]string{ucptest.HandlerName: {payment.BusinessOrigin}},
		Present: func(ctx context.Context, challenge *payment.Challenge) error {
			return ctx.Value(callerKey{}).(*caller).present(ctx, challenge)
		},
	}))(p.t)
}

// present is a buyer who takes a while, and passes, fails or walks away.
func (c *caller) present(ctx context.Context, challenge *payment.Challenge) error {
	c.count(map[payment.ChallengeKind]string{
		payment.ChallengeCollection: "3-D Secure collections", payment.ChallengeThreeDS: "3-D Secure frames", payment.ChallengePage: "3-D Secure pages",
	}[challenge.Kind])
	select {
	case <-time.After(chaos.UpTo(c.random, 4*time.Second)):
	case <-ctx.Done():
		return ctx.Err()
	}
	if c.random.IntN(6) == 0 {
		c.chaos.Reprice()
	}
	if c.random.IntN(10) == 0 {
		return errors.New("the buyer closed the window")
	}
	if !c.business.FinishChallenge(challenge.URL, c.random.IntN(5) > 0) {
		c.business.Approve(c.id) // it was the checkout's own page
	}
	return nil
}
