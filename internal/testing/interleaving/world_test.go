package interleaving

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// traits are what is wrong with one world.
type traits struct {
	lags, goesBack, repeats, keepsDeclines, losesReplies, crashes bool
	// buyerShops: the buyer pays on the page once they have the link.
	buyerShops bool
}

// A world is one purchase, and all that works on it.
type world struct {
	business
	t        *testing.T
	replicas []*purchase.Ledger
	callers  []*caller
	// plant changes a replica, to show that the audit can fail. It may be nil.
	plant plant

	hasLink, lostAReply bool
	// misled: the business has kept from the ledger what it had to know.
	misled   bool
	breaches map[string]bool
}

const id = "a"

var (
	budget  = purchase.Budget{ID: "user", Limit: ucp.Money{Amount: 540, Currency: "USD"}}
	profile = []byte(`{"ucp":{"version":"2026-08-25","capabilities":{"dev.ucp.shopping.checkout":[{"version":"2026-08-25"}]},
		"services":{"dev.ucp.shopping":[{"version":"2026-08-25","transport":"rest","endpoint":"https://shop.example/ucp"}]}}}`)
)

func newWorld(t *testing.T, seed uint64, planted plant) *world {
	w := &world{t: t, plant: planted, breaches: map[string]bool{}}
	w.scheduler = &scheduler{random: rand.New(rand.NewPCG(seed, 0))}
	w.history = []view{{status: "ready_for_complete"}}
	w.traits = traits{
		lags: w.chance(0.3), goesBack: w.chance(0.4), repeats: w.chance(0.4), keepsDeclines: w.chance(0.5),
		losesReplies: w.chance(0.3), crashes: w.chance(0.3), buyerShops: w.chance(0.6),
	}
	w.tell("%+v", w.traits)

	shared, keys := steppedStore{&store.Memory{}, w}, testkit.Must(store.NewKeyring(bytes.Repeat([]byte{1}, 32)))(t)
	var shop *negotiate.Business
	for range 3 {
		own := w.connect()
		w.replicas = append(w.replicas, testkit.Must(purchase.NewLedger(purchase.Config{
			Store: shared, Keyring: keys,
			Connect: func(context.Context, string, ...negotiate.ConnectOption) (*negotiate.Business, error) {
				return own, nil
			},
		}))(t))
		shop = own
	}
	co := testkit.Must(checkout.NewClient(shop).Get(t.Context(), "c"))(t)
	testkit.Must(w.replicas[0].Open(t.Context(), purchase.Request{ID: id, Business: shop, Checkout: co, Budgets: []purchase.Budget{budget}}))(t)
	return w
}

func (w *world) connect() *negotiate.Business {
	platform := testkit.Must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: "https://agent.example/ucp", WebhookURL: "https://agent.example/orders", Validation: negotiate.ValidateOff,
		Versions: []ucp.Version{ucp.Version20260825},
		Network:  negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return w }},
	}))(w.t)
	return testkit.Must(platform.Connect(w.t.Context(), "shop.example", negotiate.WithProfile(profile)))(w.t)
}

// A call is a method of the ledger, with its arguments.
type call func(context.Context, *purchase.Ledger) (*purchase.Purchase, error)

func check(ctx context.Context, l *purchase.Ledger) (*purchase.Purchase, error) {
	return l.Check(ctx, id)
}

func handOff(ctx context.Context, l *purchase.Ledger) (*purchase.Purchase, error) {
	return l.HandOff(ctx, id)
}

func (w *world) complete(ctx context.Context, l *purchase.Ledger) (*purchase.Purchase, error) {
	opts := []ucp.CallOption{checkout.WithPollTimeout(400 * time.Millisecond)}
	if w.plant.beforePaying != nil {
		opts = append(opts, w.plant.beforePaying(ctx, l)...)
	}
	p, err := l.Complete(ctx, id, checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument("handler", "token"))}, opts...)
	if w.plant.err != nil {
		err = w.plant.err(err)
	}
	return p, err
}

// start has some replica make a call, sooner or later.
func (w *world) start(name string, do call) {
	c := &caller{name: fmt.Sprint(name, " ", len(w.callers)+1)}
	w.callers = append(w.callers, c)
	w.later(c.name+" begins", func() {
		replica := chaos.Pick(w.random, w.replicas...)
		go func() {
			p, err := do(context.WithValue(w.t.Context(), callerKey{}, c), replica)
			w.soon(c.name+" returns", func() {
				c.returned, c.err = w.now, err
				c.moveOn(w.now)
				w.hasLink = w.hasLink || !c.dead && p != nil && p.URL != ""
				w.tell("    %.150v", err)
			})
		}()
	})
}

// stir starts calls when something has happened, which is when their order matters.
func (w *world) stir() {
	const maxCalls = 24
	if len(w.callers) >= maxCalls {
		return
	}
	for range w.random.IntN(3) {
		w.start("check", check)
	}
	if w.chance(0.6) {
		w.start("click", w.complete)
	}
	if w.buyerShops && w.hasLink && w.chance(0.6) {
		w.later("the buyer pays", w.buyerPays)
	}
}

func (w *world) isBusy() bool {
	return slices.ContainsFunc(w.callers, func(c *caller) bool { return c.returned == 0 })
}

func (w *world) play() {
	w.onChange = w.stir
	if w.chance(0.5) {
		w.start("hand-off", handOff)
	}
	if w.chance(0.7) { // and else it races the rest
		w.run(w.isBusy, w.audit)
	}
	w.start("click", w.complete)
	w.stir()
	w.run(w.isBusy, w.audit)

	w.tell("all is quiet")
	w.crashes = false
	for range 2 {
		w.start("check", check)
		w.run(w.isBusy, w.audit)
	}
	w.auditEnd()
}
