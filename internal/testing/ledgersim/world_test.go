package ledgersim

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	platformOrigin = "http://127.0.0.1:8000"
	shopsInWorld   = 3
	buyersInWorld  = 45
	// longestStall is several times every lease and timeout of the ledger.
	longestStall     = 4 * time.Minute
	checkoutLifetime = 5 * time.Minute
)

// A world is one seed's businesses, store and three replicas.
type world struct {
	*books
	seed   uint64
	random *rand.Rand // any goroutine may use it
	plant  plant
	signed bool // which makes a rotated key matter
	// exclusive sets Config.ExclusiveHandOff. Without it, the businesses must
	// refuse a completion of a checkout that was paid on their page.
	exclusive bool
	rates     rates
	calm      atomic.Bool // faults have stopped

	memory  *store.Memory
	network *chaos.Network
	shops   []*shop
	// desk makes and reads checkouts for the buyers, and meets no faults.
	desk     *negotiate.Platform
	replicas [3]atomic.Pointer[process]
	// tasks are all that must end before the audit, and runs those that end after it.
	tasks, runs sync.WaitGroup

	// The books' lock guards these.
	processes []*process
	records   map[string]*sale   // by store key
	tallies   map[string]*budget // by store key
	products  map[*sale]*testserver.Product
}

// rates are the shares of steps that go wrong.
type rates struct{ store, crash, stall, callback, webhook float64 }

type shop struct {
	*testserver.Server
	chaos *chaos.Business
	desk  *negotiate.Business
}

type lockedSource struct {
	mu     sync.Mutex
	source rand.Source
}

func (s *lockedSource) Uint64() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.source.Uint64()
}

func newWorld(t *testing.T, seed uint64, exclusive bool, planted plant) *world {
	w := &world{
		seed: seed, random: rand.New(&lockedSource{source: rand.NewPCG(seed, 1)}), exclusive: exclusive, plant: planted, memory: &store.Memory{},
		records: map[string]*sale{}, tallies: map[string]*budget{}, products: map[*sale]*testserver.Product{},
	}
	w.books, w.signed = newBooks(t, w.memory), w.oneIn(8)
	upTo := func(most float64) float64 { return most * w.random.Float64() }
	w.rates = rates{store: upTo(0.06), crash: upTo(0.004), stall: upTo(0.02), callback: upTo(0.4), webhook: upTo(1)}

	faulty, direct := http.NewServeMux(), http.NewServeMux()
	w.desk = w.newPlatform(false, negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return unsigned(chaos.Direct(direct)) }})
	for i := range uint64(shopsInWorld) {
		host := fmt.Sprint("127.0.0.", 2+i)
		s := w.newShop("http://"+host, seed*shopsInWorld+i)
		faulty.Handle(host+"/", s.chaos)
		direct.Handle(host+"/", s.Server)
		s.desk = testkit.Must(w.desk.Connect(t.Context(), "http://"+host))(t)
		s.chaos.SetRate(upTo(0.2))
		w.shops = append(w.shops, s)
	}
	if planted.world != nil {
		planted.world(w)
	}
	w.network = chaos.Serve(faulty)
	for i := range w.replicas {
		w.start(i)
	}
	return w
}

// unsigned drops the signatures of replies, so that a rotated key goes unnoticed.
func unsigned(next http.RoundTripper) chaos.RoundTripper {
	return func(r *http.Request) (*http.Response, error) {
		resp, err := next.RoundTrip(r)
		if err == nil {
			resp.Header.Del("Signature")
			resp.Header.Del("X-Detached-Jwt")
			resp.Header.Del("Signature-Input")
		}
		return resp, err
	}
}

func (w *world) newPlatform(signed bool, network negotiate.Network) *negotiate.Platform {
	return testkit.Must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: platformOrigin + "/ucp", WebhookURL: platformOrigin + "/hooks", LoopbackOnly: true, Network: network,
		Validation: negotiate.ValidateOff, PaymentAuthentication: true, Signing: negotiate.Signing{RequireSignedResponses: signed},
	}))(w.t)
}

// newShop sells one product to each buyer, so that a new price troubles no other.
func (w *world) newShop(origin string, number uint64) *shop {
	versions, transports := ucp.Versions(), []ucp.Transport{ucp.TransportREST, ucp.TransportMCP, ucp.TransportA2A}
	version, transport := versions[number%uint64(len(versions))], transports[number/uint64(len(versions))%uint64(len(transports))]
	s := &shop{}
	s.Server = testkit.Must(testserver.New(origin, func(server *testserver.Server) {
		server.Releases, server.Transports, server.Products = []string{string(version)}, []string{string(transport)}, nil
		for buyer := range buyersInWorld {
			server.Products = append(server.Products, product(buyer))
		}
		server.IgnoreIdempotency, server.CheckoutLifetime = w.oneIn(2), checkoutLifetime
		server.GuardsPageOrders = !w.exclusive
		server.CompletionDelay = w.upTo(45 * time.Second)
		server.MCP = testserver.MCPStyle{EventStream: w.oneIn(3), Handshake: w.oneIn(4)}
		if w.signed {
			testserver.SignResponses(server)
		}
		server.Client = &http.Client{Transport: chaos.Direct(http.HandlerFunc(func(reply http.ResponseWriter, r *http.Request) {
			if strings.HasPrefix(r.URL.Path, "/hooks") {
				w.post(s, r)
			} else {
				w.desk.ProfileHandler().ServeHTTP(reply, r)
			}
		}))}
	}, testserver.Pay(func(p *testserver.PaySettings) { p.ThreeDS, p.ThreeDSFirst = !w.oneIn(4), w.oneIn(2) })))(w.t)
	s.chaos = chaos.NewBusiness(s.Server, rand.New(rand.NewPCG(number, 2)), w)
	return s
}

func product(buyer int) testserver.Product {
	return testserver.Product{ID: fmt.Sprint("guide-", buyer), Title: "Guide", Price: 5_00, Stock: 1000, Digital: true}
}

// Reprice makes the world a chaos.Observer.
func (w *world) Reprice(r *chaos.Request, by int64) {
	w.locked(func() {
		if c := w.callOf(r); c != nil {
			w.raisePrice(c.sale, by)
		}
	})
}

func (w *world) raisePrice(s *sale, by int64) {
	p := w.products[s]
	p.Price += by
	s.shop.SetPrice(p.ID, p.Price)
	s.note("the price rises to %d", p.Price)
}

func (w *world) oneIn(n int) bool { return w.random.IntN(n) == 0 }

func (w *world) upTo(d time.Duration) time.Duration { return chaos.UpTo(w.random, d) }

// strikes reports whether a fault of that rate happens now.
func (w *world) strikes(rate float64) bool { return !w.calm.Load() && w.random.Float64() < rate }

// stall returns how long a process is held up.
func (w *world) stall() time.Duration {
	return w.upTo(chaos.Pick(w.random, time.Second, 20*time.Second, longestStall))
}

// after runs f later, and before the audit.
func (w *world) after(d time.Duration, f func()) {
	w.tasks.Add(1)
	time.AfterFunc(d, func() {
		defer w.tasks.Done()
		f()
	})
}

// replica returns any of the three.
func (w *world) replica() *process { return w.replicas[w.random.IntN(len(w.replicas))].Load() }

// run has every buyer shop, stops the faults, and audits once Run has had time.
func (w *world) run() {
	var buyers sync.WaitGroup
	var users []*budget
	for number := range buyersInWorld {
		if number%5 == 0 { // a checkout costs 5.40 or 10.80 at first
			users = append(users, w.newTally(20_00+w.random.Int64N(35_00)))
		}
		b := &buyer{world: w, shop: chaos.Pick(w.random, w.shops...), product: product(number), users: users[max(0, len(users)-2):]}
		buyers.Go(b.run)
	}
	buyers.Wait()
	w.calm.Store(true)
	for _, s := range w.shops {
		s.chaos.SetRate(0)
	}
	time.Sleep(longestStall + 2*time.Minute)
	for _, s := range w.shops {
		w.endChallenges(s)
	}
	time.Sleep(12*polling.Max*5/4 + time.Minute) // a lost purchase is checked least often
	w.tasks.Wait()
	w.audit(w.replica().ledger)
}

// endChallenges is a business giving up on payments whose buyers never answered their bank.
func (w *world) endChallenges(at *shop) {
	for _, s := range w.sales {
		if s.shop == at.Server && at.Status(s.checkout) == "complete_in_progress" {
			testkit.Must(checkout.NewClient(at.desk).Cancel(w.t.Context(), s.checkout))(w.t)
		}
	}
}

func (w *world) close() {
	for _, s := range w.shops {
		s.Close()
	}
	for _, p := range w.processes {
		p.kill()
	}
	w.runs.Wait()
	w.tasks.Wait()
	w.network.Close()
	for _, s := range w.shops {
		for fault, n := range s.chaos.Counts {
			w.counts["business: "+fault] += n
		}
	}
}

type callKey struct{}

// callIn returns nil for the context of Run or of a webhook.
func callIn(ctx context.Context) *call {
	c, _ := ctx.Value(callKey{}).(*call)
	return c
}

// nameCall tells the business which call a request belongs to.
func nameCall(r *http.Request) *http.Request {
	if c := callIn(r.Context()); c != nil {
		r = r.Clone(r.Context())
		r.Header.Set(chaos.CallHeader, fmt.Sprint(c.number))
	}
	return r
}
