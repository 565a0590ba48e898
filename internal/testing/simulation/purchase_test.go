package simulation

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

const origin = "http://127.0.0.1"

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// A purchase is one buyer's attempts at one checkout.
type purchase struct {
	t      *testing.T
	random *rand.Rand
	chaos  *chaos
	client *checkout.Client
	calls  []call
	broken []string // promises
}

// A call is one call to Complete, and what was true before it.
type call struct {
	id, token    string
	reviewed     int64
	result       *checkout.Checkout
	err          error
	hadOrder     bool
	visibleDrift bool // the price had changed, and stayed so throughout
}

// start builds a world for one seed. wrap plants a fault in the client.
func start(t *testing.T, seed uint64, wrap func(http.RoundTripper) http.RoundTripper) (p *purchase, stop func()) {
	random := rand.New(rand.NewPCG(seed, 1))
	versions, transports := ucp.Versions(), []ucp.Transport{ucp.TransportREST, ucp.TransportMCP, ucp.TransportA2A}
	version, transport := versions[seed%uint64(len(versions))], transports[seed/uint64(len(versions))%uint64(len(transports))]
	c := &chaos{
		random: rand.New(rand.NewPCG(seed, 2)), careless: random.IntN(3) == 0, price: 1200,
		sent: map[string]bool{}, accepted: map[string]bool{}, faults: map[string]int{},
	}

	signed := random.IntN(3) == 0 // which makes a rotated key matter
	network := newPipeNetwork()
	platform := testkit.Must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: origin + "/ucp", LoopbackOnly: true, Validation: negotiate.ValidateOff,
		Signing: negotiate.Signing{RequireSignedResponses: signed},
		Network: negotiate.Network{DialContext: network.dial, WrapTransport: wrap},
	}))(t)
	c.business = testkit.Must(testserver.New(origin, func(s *testserver.Server) {
		s.Releases, s.Transports, s.IgnoreIdempotency = []string{string(version)}, []string{string(transport)}, c.careless
		s.CompletionDelay = time.Duration(random.IntN(45_000)) * time.Millisecond
		s.MCP = testserver.MCPStyle{EventStream: random.IntN(3) == 0, Handshake: random.IntN(4) == 0}
		if signed {
			testserver.SignResponses(s)
		}
		s.Client = &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
			w := httptest.NewRecorder()
			platform.ProfileHandler().ServeHTTP(w, r)
			return w.Result(), nil
		})}
	}))(t)
	server := &http.Server{Handler: c, ErrorLog: log.New(io.Discard, "", 0)}
	go func() { _ = server.Serve(network) }()

	shop := testkit.Must(platform.Connect(t.Context(), origin))(t)
	c.mu.Lock()
	c.rate = 0.3 * random.Float64()
	c.mu.Unlock()
	return &purchase{t: t, random: random, chaos: c, client: checkout.NewClient(shop)}, func() {
		platform.CloseIdleConnections()
		_ = server.Close()
		c.business.Close()
	}
}

// prepare tries until it has a checkout for the buyer to review.
func (p *purchase) prepare() *checkout.Checkout {
	var failure error
	for range 200 {
		co, err := p.client.Create(p.t.Context(), checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 2)}})
		if err != nil {
			failure = err
			time.Sleep(5 * time.Second)
			continue
		}
		plan := checkout.Plan{Buyer: &ucp.Buyer{Email: "buyer@example.com"}, Address: new(testkit.Address())}
		if prepared, err := p.client.Prepare(p.t.Context(), co, plan); err == nil && prepared.Step.Next == checkout.NextComplete {
			time.Sleep(time.Minute) // the buyer reads, and late updates arrive
			if co, err = p.client.Get(p.t.Context(), co.ID); err == nil && checkout.Triage(co).Next == checkout.NextComplete {
				return co
			}
		}
	}
	p.t.Fatal("no checkout could be prepared: ", failure)
	return nil
}

func (p *purchase) token() string {
	return []string{
		"good", "good", "good", "good", testserver.TokenAsync, testserver.TokenAsync,
		testserver.TokenDecline, testserver.TokenDecline402, testserver.TokenAsyncDecline, testserver.TokenEscalate,
	}[p.random.IntN(10)]
}

// run is a caller that follows the documentation, and that crashes.
func (p *purchase) run() {
	saved := testkit.Must(json.Marshal(p.prepare()))(p.t)
	keys, token := 0, p.token()
	for range 8 {
		var reviewed checkout.Checkout
		if err := json.Unmarshal(saved, &reviewed); err != nil {
			p.t.Fatal(err)
		}
		c := p.complete(&reviewed, token, fmt.Sprint("key-", keys))
		switch crashed := p.random.IntN(6) == 0; {
		case crashed: // the result is lost, and the stored key is used again
		case c.err == nil:
			return
		case errors.Is(c.err, checkout.ErrTermsChanged): // the buyer agrees again
			saved, keys = testkit.Must(json.Marshal(c.result))(p.t), keys+1
		case errors.Is(c.err, checkout.ErrNotPlaced):
			token, keys = p.token(), keys+1
		case errors.Is(c.err, checkout.ErrNeedsBuyer):
			p.chaos.business.Approve(reviewed.ID)
			keys++
		}
		time.Sleep(time.Duration(p.random.IntN(3)*p.random.IntN(5000)) * time.Millisecond)
	}
}

func (p *purchase) complete(reviewed *checkout.Checkout, token, key string) call {
	total, _ := reviewed.Total()
	c := call{id: fmt.Sprint(len(p.calls)), token: token, reviewed: total.Amount}
	p.chaos.mu.Lock()
	if p.random.IntN(8) == 0 {
		p.chaos.reprice()
	}
	drifted, repriced := p.chaos.price != reviewed.LineItems[0].Item.Price, p.chaos.repriced
	c.hadOrder, p.chaos.lied = len(p.chaos.business.Charges()) > 0, false
	p.chaos.mu.Unlock()

	ctx, cancel := context.WithCancel(p.t.Context())
	defer cancel()
	if p.random.IntN(4) == 0 {
		defer time.AfterFunc(time.Duration(p.random.IntN(1500))*time.Millisecond, cancel).Stop()
	}
	opts := []ucp.CallOption{ucp.WithIdempotencyKey(key), ucp.WithHeader(callHeader, c.id)}
	if !p.chaos.careless && p.random.IntN(4) == 0 {
		opts = append(opts, checkout.WithResend())
	}
	request := checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(testserver.HandlerID, token))}
	c.result, c.err = p.client.Complete(ctx, reviewed, request, opts...)

	p.chaos.mu.Lock()
	defer p.chaos.mu.Unlock()
	c.visibleDrift = drifted && repriced == p.chaos.repriced
	if charges := p.chaos.business.Charges(); c.err == nil && (len(charges) == 0 || c.result.Order.ID != charges[len(charges)-1].OrderID) {
		p.broken = append(p.broken, "a nil error without an order")
	}
	p.calls = append(p.calls, c)
	return c
}

// audit runs once everything in flight has landed.
func (p *purchase) audit() {
	p.chaos.mu.Lock()
	defer p.chaos.mu.Unlock()
	charges := p.chaos.business.Charges()
	check := func(kept bool, promise string) {
		if !kept {
			p.broken = append(p.broken, promise)
		}
	}
	check(len(charges) <= 1, "charged twice")
	for _, c := range p.calls {
		check((c.err == nil) == (outcome(c.err) == "placed"), "not exactly one outcome")
		if errors.Is(c.err, checkout.ErrNotPlaced) {
			placed := p.chaos.accepted[c.id] && c.token != testserver.TokenAsyncDecline
			check(!placed && !c.hadOrder, "ErrNotPlaced with an order")
		}
		check(!c.visibleDrift || !p.chaos.sent[c.id], "a visible change was paid for")
		if c.err == nil && len(charges) == 1 {
			check((charges[0].Amount != c.reviewed) == (len(c.result.Changes) > 0), "an order on other terms did not say so")
		}
	}
}

func outcome(err error) (name string) {
	for label, sentinel := range map[string]error{
		"not placed": checkout.ErrNotPlaced, "needs buyer": checkout.ErrNeedsBuyer, "pending": checkout.ErrPending, "unknown": checkout.ErrOutcomeUnknown,
	} {
		if errors.Is(err, sentinel) {
			if name != "" {
				return "placed" // which no error may be
			}
			name = label
		}
	}
	if name == "" {
		return "placed"
	}
	return name
}
