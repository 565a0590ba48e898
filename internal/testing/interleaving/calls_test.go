package interleaving

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	wallets "github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

const limit = 1000

var (
	// The last price is above the limit.
	prices  = []int64{540, 300, 800, 1200}
	budgets = []purchase.Budget{
		{ID: "user", Limit: ucp.Money{Amount: limit, Currency: "USD"}},
		{ID: "team", Limit: ucp.Money{Amount: limit, Currency: "USD"}},
	}
)

// A deal is what a purchase was opened with.
type deal struct {
	id     string
	budget purchase.Budget
	price  int64
}

// A call is a method of the ledger, with its arguments.
type call func(ctx context.Context, l *purchase.Ledger, id string) (*purchase.Purchase, error)

func check(ctx context.Context, l *purchase.Ledger, id string) (*purchase.Purchase, error) {
	return l.Check(ctx, id)
}

func handOff(ctx context.Context, l *purchase.Ledger, id string) (*purchase.Purchase, error) {
	return l.HandOff(ctx, id)
}

// open opens a purchase for the checkout as it reads now.
func (w *world) open(ctx context.Context, l *purchase.Ledger, d *deal) (*purchase.Purchase, error) {
	co, err := checkout.NewClient(w.shop).Get(ctx, "c")
	if err != nil {
		return nil, err
	}
	total, _ := co.Total()
	d.price = total.Amount
	budget := d.budget
	budget.Limit.Amount += w.plant.leeway
	return l.Open(ctx, purchase.Request{ID: d.id, Business: w.shop, Checkout: co, Budgets: []purchase.Budget{budget}})
}

// opening returns the call that opens one more id.
func (w *world) opening() call {
	d := &deal{id: fmt.Sprint("id ", len(w.callers)+1), budget: chaos.Pick(w.random, budgets...)}
	return func(ctx context.Context, l *purchase.Ledger, _ string) (*purchase.Purchase, error) {
		p, err := w.open(ctx, l, d)
		callerOf(ctx).saw = nil // that read was the application's, and not the ledger's
		if err == nil {
			w.soon(d.id+" is offered to the buyer", func() {
				w.deals = append(w.deals, d)
				w.stir()
			})
		}
		return p, err
	}
}

func (w *world) complete(ctx context.Context, l *purchase.Ledger, id string) (*purchase.Purchase, error) {
	opts := []ucp.CallOption{checkout.WithPollTimeout(400 * time.Millisecond)}
	if w.plant.beforePaying != nil {
		opts = append(opts, w.plant.beforePaying(ctx, l, id)...)
	}
	p, err := w.pay(ctx, l, id, opts)
	if w.plant.err != nil {
		err = w.plant.err(err)
	}
	return p, err
}

func (w *world) pay(ctx context.Context, l *purchase.Ledger, id string, opts []ucp.CallOption) (*purchase.Purchase, error) {
	if !w.frames {
		return l.Complete(ctx, id, checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument("handler", "token"))}, opts...)
	}
	const handler = "com.example.pay"
	wallet, err := wallets.NewWallet(wallets.Config{ActionOrigins: map[string][]string{handler: {wallets.BusinessOrigin}}, Present: w.present})
	if err != nil {
		return nil, err
	}
	return l.Pay(ctx, id, wallet, wallets.With(wallets.Token(handler, "token")), opts...)
}

// present has the buyer pass a challenge, at once or after the wallet has given up on it.
func (w *world) present(ctx context.Context, challenge *wallets.Challenge) (err error) {
	c := callerOf(ctx)
	if c.dead {
		return errFault
	}
	w.await(c.name+" presents a challenge", func() {
		w.auditChallenge(c)
		w.challenges++
		act := func() { w.passChallenge(challenge.ActionID) }
		if challenge.Kind == wallets.ChallengePage {
			w.hasLink, act = true, w.buyerPays
		}
		if w.chance(0.7) {
			act()
			return
		}
		w.later("the buyer acts on the challenge of "+c.name, act)
		err = errors.New("the buyer is slow")
	})
	return err
}
