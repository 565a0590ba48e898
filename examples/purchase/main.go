// Command purchase shows purchases that outlive a call, a process and a replica.
// It needs no server. With -postgres it keeps them in that database.
package main

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"sync"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/pgstore"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func main() {
	dsn := flag.String("postgres", "", "a database to use in place of memory, such as postgres://user@127.0.0.1/shop")
	flag.Parse()
	if err := run(context.Background(), os.Stdout, *dsn); err != nil {
		log.Fatal(err)
	}
}

// A backend is what all replicas share.
type backend struct {
	out    io.Writer
	store  store.Store
	keys   *store.Keyring
	user   string
	budget purchase.Budget
	placed chan *purchase.Purchase
}

var card = checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess))}

func run(ctx context.Context, out io.Writer, dsn string) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	// A real program loads its key from its secrets.
	keys, err := store.NewKeyring([]byte(rand.Text() + rand.Text()))
	if err != nil {
		return err
	}
	b := &backend{out: out, store: &store.Memory{}, keys: keys, user: "user-" + rand.Text(), placed: make(chan *purchase.Purchase, 16)}
	b.budget = purchase.Budget{ID: b.user + "/2026-12", Limit: ucp.Money{Amount: 25_00, Currency: "USD"}}
	if dsn != "" {
		db, err := sql.Open("pgx", dsn)
		if err != nil {
			return err
		}
		defer db.Close()
		if b.store, err = openPostgres(ctx, db); err != nil {
			return err
		}
	}

	// Both ignore idempotency keys, so a second payment would be a second charge.
	teaShop, bookShop := ucptest.NewBusiness(ucptest.WithoutIdempotency()), ucptest.NewBusiness(ucptest.WithoutIdempotency())
	defer teaShop.Close()
	defer bookShop.Close()
	one, err := b.newReplica(b.store, negotiate.Network{})
	if err != nil {
		return err
	}
	defer one.platform.Close()
	two, err := b.newReplica(b.store, negotiate.Network{})
	if err != nil {
		return err
	}
	defer two.platform.Close()
	var running sync.WaitGroup
	running.Go(func() { _ = two.Run(ctx) }) // it ends with ctx
	defer running.Wait()
	defer cancel()

	for _, scene := range []func() error{
		func() error { return b.approveElsewhere(ctx, one, two, teaShop) },
		func() error { return b.crash(ctx, teaShop) },
		func() error { return b.handOff(ctx, one, bookShop) },
		func() error { return b.passBudget(ctx, one, bookShop) },
	} {
		if err := scene(); err != nil {
			return err
		}
	}
	fmt.Fprintf(out, "The shops made %d charges.\n", len(teaShop.Charges())+len(bookShop.Charges()))
	return nil
}

func openPostgres(ctx context.Context, db *sql.DB) (store.Store, error) {
	shared, err := pgstore.New(db, pgstore.Config{})
	if err != nil {
		return nil, err
	}
	return shared, shared.Migrate(ctx)
}

// A replica is one process of the backend.
type replica struct {
	*purchase.Ledger
	platform *ucptest.Platform
}

func (b *backend) newReplica(shared store.Store, network negotiate.Network) (*replica, error) {
	platform := ucptest.NewPlatform(negotiate.Config{Network: network}) // in production: negotiate.NewPlatform
	ledger, err := purchase.NewLedger(purchase.Config{
		Store: shared, Keyring: b.keys, Connect: platform.Connect,
		Polling: purchase.Polling{First: 200 * time.Millisecond}, // so that the example is quick
		OnChange: func(_ context.Context, p *purchase.Purchase) error {
			if p.State == purchase.StatePlaced {
				b.placed <- p
			}
			return nil
		},
	})
	return &replica{ledger, platform}, err
}

// open makes a checkout for one guide, and records it as the purchase of that name.
func (b *backend) open(ctx context.Context, r *replica, business *ucptest.Business, name string) (*purchase.Purchase, error) {
	shop, err := r.platform.Connect(ctx, business.URL)
	if err != nil {
		return nil, err
	}
	co, err := checkout.NewClient(shop).Create(ctx, checkout.Request{
		LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}, Buyer: &ucp.Buyer{Email: "buyer@example.com"},
	})
	if err != nil {
		return nil, err
	}
	return r.Open(ctx, purchase.Request{ID: b.user + "/" + name, Business: shop, Checkout: co, Budgets: []purchase.Budget{b.budget}})
}

// await waits for OnChange to hear that a purchase is placed. It may hear twice.
func (b *backend) await(ctx context.Context, id string) error {
	for {
		select {
		case p := <-b.placed:
			if p.ID == id {
				fmt.Fprintf(b.out, "  OnChange: order %s is placed, for %v.\n", p.Checkout.Order.ID, p.Amount)
				return nil
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (b *backend) approveElsewhere(ctx context.Context, one, two *replica, business *ucptest.Business) error {
	p, err := b.open(ctx, one, business, "approved")
	if err != nil {
		return err
	}
	fmt.Fprintf(b.out, "One replica asks for %v. The approval reaches another, and a second click the first.\n", p.Amount)
	for _, r := range []*replica{two, one} {
		if _, err := r.Complete(ctx, p.ID, card); err != nil {
			return err
		}
	}
	return b.await(ctx, p.ID)
}

func (b *backend) crash(ctx context.Context, business *ucptest.Business) error {
	plug := &plug{Store: b.store, Scheduler: b.store.(store.Scheduler)}
	doomed, err := b.newReplica(plug, negotiate.Network{WrapTransport: plug.pullWhilePaying})
	if err != nil {
		return err
	}
	defer doomed.platform.Close()
	p, err := b.open(ctx, doomed, business, "crashed")
	if err != nil {
		return err
	}
	fmt.Fprintln(b.out, "A replica dies just after it sends a payment. Run, on another, finds the order.")
	if _, err := doomed.Complete(ctx, p.ID, card, checkout.WithPollTimeout(time.Millisecond)); !errors.Is(err, checkout.ErrOutcomeUnknown) {
		return errors.Join(errors.New("the replica did not die"), err)
	}
	return b.await(ctx, p.ID)
}

func (b *backend) handOff(ctx context.Context, r *replica, business *ucptest.Business) error {
	p, err := b.open(ctx, r, business, "handed-off")
	if err != nil {
		return err
	}
	if p, err = r.HandOff(ctx, p.ID); err != nil {
		return err
	}
	fmt.Fprintf(b.out, "At a second shop the buyer goes to %s, adds a copy and pays.\n", p.URL)
	if err := business.ChangeOnPage(p.Checkout.ID, "guide", 2); err != nil {
		return err
	}
	if _, err := business.PayOnPage(p.Checkout.ID); err != nil {
		return err
	}
	return b.await(ctx, p.ID)
}

func (b *backend) passBudget(ctx context.Context, r *replica, business *ucptest.Business) error {
	p, err := b.open(ctx, r, business, "too-much")
	if err != nil {
		return err
	}
	left, err := r.Remaining(ctx, b.budget)
	if err != nil {
		return err
	}
	fmt.Fprintf(b.out, "The two shops have left %v of a budget of %v.\n", left, b.budget.Limit)
	if _, err = r.Complete(ctx, p.ID, card); !errors.Is(err, checkout.ErrOverLimit) {
		return errors.Join(errors.New("the purchase above the budget was not refused"), err)
	}
	fmt.Fprintf(b.out, "  Refused: %v\n", err)
	return nil
}
