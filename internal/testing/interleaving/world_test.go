package interleaving

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"testing"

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
	// reprices: the basket changes. takesOver: the application opens new ids.
	reprices, takesOver bool
	// frames: the platform pays through a wallet, and the business may ask for 3-D Secure in a frame.
	frames bool
}

// A world is one checkout, and all that works on it.
type world struct {
	business
	t        *testing.T
	replicas []*purchase.Ledger
	shop     *negotiate.Business
	callers  []*caller
	// deals has the purchases that have been opened, the newest last.
	deals []*deal
	plant plant

	hasLink, isLinkRecorded, lostAReply bool
	challenges                          int
	// misled: the business has kept from the ledger what it had to know.
	misled   bool
	breaches map[string]bool
}

var profile = []byte(`{"ucp":{"version":"2026-08-25","capabilities":{"dev.ucp.shopping.checkout":[{"version":"2026-08-25"}],
	"dev.ucp.common.payment.authentication":[{"version":"2026-08-25","extends":"dev.ucp.shopping.checkout"}]},
	"payment_handlers":{"com.example.pay":[{"id":"handler","version":"2026-08-25"}]},
	"services":{"dev.ucp.shopping":[{"version":"2026-08-25","transport":"rest","endpoint":"https://shop.example/ucp"}]}}}`)

func newWorld(t *testing.T, seed uint64, planted plant) *world {
	w := &world{t: t, plant: planted, breaches: map[string]bool{}}
	w.scheduler = &scheduler{random: rand.New(rand.NewPCG(seed, 0))}
	w.history = []view{{status: "ready_for_complete", price: prices[0]}}
	w.traits = traits{
		lags: w.chance(0.3), goesBack: w.chance(0.4), repeats: w.chance(0.4), keepsDeclines: w.chance(0.5),
		losesReplies: w.chance(0.3), crashes: w.chance(0.3), buyerShops: w.chance(0.6),
		reprices: w.chance(0.3), frames: w.chance(0.4),
	}
	w.takesOver = w.reprices || w.chance(0.3)
	w.tell("%+v", w.traits)

	shared, keys := steppedStore{&store.Memory{}, w}, testkit.Must(store.NewKeyring(bytes.Repeat([]byte{1}, 32)))(t)
	for range 3 {
		own := w.connect()
		w.replicas = append(w.replicas, testkit.Must(purchase.NewLedger(purchase.Config{
			Store: shared, Keyring: keys,
			Connect: func(context.Context, string, ...negotiate.ConnectOption) (*negotiate.Business, error) {
				return own, nil
			},
		}))(t))
		w.shop = own
	}
	w.deals = []*deal{{id: "first", budget: budgets[0]}}
	testkit.Must(w.open(t.Context(), w.replicas[0], w.deals[0]))(t)
	return w
}

func (w *world) connect() *negotiate.Business {
	platform := testkit.Must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: "https://agent.example/ucp", WebhookURL: "https://agent.example/orders", Validation: negotiate.ValidateOff,
		Versions: []ucp.Version{ucp.Version20260825}, PaymentAuthentication: true,
		Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return w }},
	}))(w.t)
	return testkit.Must(platform.Connect(w.t.Context(), "shop.example", negotiate.WithProfile(profile)))(w.t)
}

// start has some replica make a call, sooner or later.
func (w *world) start(name string, do call) {
	c := &caller{name: fmt.Sprint(name, " ", len(w.callers)+1)}
	w.callers = append(w.callers, c)
	w.later(c.name+" begins", func() {
		replica := chaos.Pick(w.random, w.replicas...)
		if c.of = w.deals[len(w.deals)-1]; w.chance(0.1) { // as for a late approval
			c.of = chaos.Pick(w.random, w.deals...)
		}
		go func() {
			p, err := do(context.WithValue(w.t.Context(), callerKey{}, c), replica, c.of.id)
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
	if w.chance(0.1) {
		w.start("hand-off", handOff)
	}
	if w.reprices && w.chance(0.3) {
		w.later("the price changes", w.reprice)
	}
	if w.takesOver && w.chance(0.4) {
		w.start("new id", w.opening())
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
	if w.reprices {
		w.later("the price changes", w.reprice)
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
