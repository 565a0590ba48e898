package simulation

import (
	"context"
	"math/rand/v2"
	"net/http"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

const origin = "http://127.0.0.1"

// A world is one seed's business, and the record of all that was asked of it.
type world struct {
	t        *testing.T
	random   *rand.Rand // for setting up; each goroutine has its own
	plant    plant
	signed   bool // which makes a rotated key matter
	network  *chaos.Network
	chaos    *chaos.Business
	journal  *journal
	business *testserver.Server

	// limit is the agent's, or zero. linked is the total that each checkout had
	// when the agent first gave out its link.
	limit  int64
	linked map[string]int64

	mu        sync.Mutex
	platforms []*negotiate.Platform
	calls     []*call
	events    map[string]int
}

// A call is one call of Complete, Pay, Wait or a tool.
type call struct {
	number       int // from 1
	method       string
	checkout     string
	shop         *negotiate.Business
	began, ended time.Time
	reviewed     quote
	reported     []int64 // the totals that its caller had been told of

	result        *checkout.Checkout
	err           error
	verdict       bool     // err is nil for an order, and otherwise an outcome
	before, after []string // the ledger's orders for the checkout
}

func newWorld(t *testing.T, seed uint64, planted plant) *world {
	w := &world{
		t: t, random: rand.New(rand.NewPCG(seed, 1)), plant: planted,
		linked: map[string]int64{}, events: map[string]int{},
	}
	w.signed = w.random.IntN(3) == 0
	versions, transports := ucp.Versions(), []ucp.Transport{ucp.TransportREST, ucp.TransportMCP, ucp.TransportA2A}
	version, transport := versions[seed%uint64(len(versions))], transports[seed/uint64(len(versions))%uint64(len(transports))]
	w.business = testkit.Must(testserver.New(origin, func(s *testserver.Server) {
		s.Releases, s.Transports = []string{string(version)}, []string{string(transport)}
		s.IgnoreIdempotency = w.random.IntN(3) == 0
		s.CompletionDelay = chaos.UpTo(w.random, 45*time.Second)
		s.MCP = testserver.MCPStyle{EventStream: w.random.IntN(3) == 0, Handshake: w.random.IntN(4) == 0}
		if w.signed {
			testserver.SignResponses(s)
		}
		s.Client = &http.Client{Transport: chaos.Direct(http.HandlerFunc(w.serveProfile))}
	}, testserver.Pay(func(s *testserver.PaySettings) {
		s.ThreeDS, s.ThreeDSFirst = w.random.IntN(4) > 0, w.random.IntN(2) == 0
	})))(t)
	w.journal = &journal{business: w.business, price: 1200, shown: map[int]quote{}, answered: map[string]bool{}}
	w.chaos = chaos.NewBusiness(w.business, rand.New(rand.NewPCG(seed, 2)), w.journal)
	w.network = chaos.Serve(w.chaos)
	return w
}

func (w *world) close() {
	for _, p := range w.platforms {
		p.CloseIdleConnections()
	}
	w.network.Close()
	w.business.Close()
}

func (w *world) serveProfile(reply http.ResponseWriter, r *http.Request) {
	w.mu.Lock()
	platform := w.platforms[0]
	w.mu.Unlock()
	platform.ProfileHandler().ServeHTTP(reply, r)
}

// connect starts a process: a platform that remembers nothing. No call may be
// running, since the business behaves itself meanwhile.
func (w *world) connect() *negotiate.Business {
	platform := testkit.Must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: origin + "/ucp", LoopbackOnly: true, Validation: negotiate.ValidateOff, PaymentAuthentication: true,
		Signing: negotiate.Signing{RequireSignedResponses: w.signed},
		Network: negotiate.Network{DialContext: w.network.Dial, WrapTransport: w.wrap},
	}))(w.t)
	w.mu.Lock()
	w.platforms = append(w.platforms, platform)
	w.mu.Unlock()
	defer w.chaos.SetRate(w.chaos.SetRate(0))
	return testkit.Must(platform.Connect(w.t.Context(), origin))(w.t)
}

func (w *world) startFaults() { w.chaos.SetRate(0.3 * w.random.Float64()) }

func (w *world) newRandom() *rand.Rand { return rand.New(rand.NewPCG(w.random.Uint64(), 3)) }

type callKey struct{}

// wrap names the call in each of its requests.
func (w *world) wrap(next http.RoundTripper) http.RoundTripper {
	if w.plant.transport != nil {
		next = w.plant.transport(next)
	}
	return chaos.RoundTripper(func(r *http.Request) (*http.Response, error) {
		c, ok := r.Context().Value(callKey{}).(*call)
		if ok {
			r = r.Clone(r.Context())
			r.Header.Set(chaos.CallHeader, strconv.Itoa(c.number))
		}
		return next.RoundTrip(r)
	})
}

// perform makes a call and records it. One in four has a context that ends early.
func (w *world) perform(random *rand.Rand, c *call, do func(context.Context) (*checkout.Checkout, error)) {
	if random.IntN(10) == 0 {
		w.chaos.Reprice()
	}
	w.mu.Lock()
	w.calls = append(w.calls, c)
	c.number = len(w.calls)
	w.mu.Unlock()

	ctx, cancel := context.WithCancel(context.WithValue(w.t.Context(), callKey{}, c))
	defer cancel()
	if random.IntN(4) == 0 {
		within := chaos.Pick(random, 500*time.Millisecond, 1500*time.Millisecond, 6*time.Second)
		defer time.AfterFunc(chaos.UpTo(random, within), cancel).Stop()
	}
	c.began, c.before = time.Now(), w.orders(c.checkout)
	c.result, c.err = do(ctx)
	c.ended, c.after = time.Now(), w.orders(c.checkout)
	if ctx.Err() != nil {
		w.count("canceled midway")
	}
	if w.plant.result != nil {
		w.plant.result(c)
	}
}

func (w *world) orders(checkoutID string) (ids []string) {
	for _, charge := range w.business.Charges() {
		if charge.CheckoutID == checkoutID {
			ids = append(ids, charge.OrderID)
		}
	}
	return ids
}

func (w *world) count(event string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.events[event]++
}

func quoteOf(co *checkout.Checkout) quote {
	total, _ := co.Total()
	return quote{co.LineItems[0].Item.Price, total.Amount}
}

func payWith(token string) checkout.CompleteRequest {
	return checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(testserver.HandlerID, token))}
}
