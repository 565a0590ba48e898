package agent_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// A backend is two replicas that share only a store. They take requests in
// turn, and make a toolset for each.
type backend struct {
	t          *testing.T
	store      *watchedStore
	businesses []*ucptest.Business
	replicas   []replica
	requests   atomic.Int64
	config     agent.Config
	// exclusive and connect are for new replicas.
	exclusive bool
	connect   []negotiate.ConnectOption
	// around, if set, is in the way of each request to a business.
	around atomic.Pointer[hook]
}

type replica struct {
	ledger *purchase.Ledger
	shops  []*negotiate.Business
}

type hook func(r *http.Request, send func() (*http.Response, error)) (*http.Response, error)

type hooked struct {
	b    *backend
	next http.RoundTripper
}

func (h hooked) RoundTrip(r *http.Request) (*http.Response, error) {
	if around := h.b.around.Load(); around != nil {
		return (*around)(r, func() (*http.Response, error) { return h.next.RoundTrip(r) })
	}
	return h.next.RoundTrip(r)
}

// A watchedStore knows its keys, and can be made to fail.
type watchedStore struct {
	store.Memory
	keys sync.Map
	down atomic.Bool
	// failIn counts writes down. The one that brings it to zero fails.
	failIn atomic.Int64
	// failLedgerRead fails the next read of an entry that is the ledger's own.
	failLedgerRead atomic.Bool
}

func (s *watchedStore) refusesWrite() bool { return s.failIn.Add(-1) == 0 || s.down.Load() }

var errDown = errors.New("the store is down")

// beforeGet is the context key of a func(key string), which holds up one request's reads alone.
type beforeGet struct{}

func (s *watchedStore) Get(ctx context.Context, key string) ([]byte, error) {
	if do, ok := ctx.Value(beforeGet{}).(func(string)); ok {
		do(key)
	}
	if !strings.HasPrefix(key, "ucpkit:agent:") && s.failLedgerRead.CompareAndSwap(true, false) {
		return nil, errDown
	}
	return s.Memory.Get(ctx, key)
}

func (s *watchedStore) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	if s.keys.Store(key, nil); s.refusesWrite() {
		return false, errDown
	}
	return s.Memory.SetIfAbsent(ctx, key, value, ttl)
}

func (s *watchedStore) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	if s.refusesWrite() {
		return false, errDown
	}
	return s.Memory.CompareAndSwap(ctx, key, old, value, ttl)
}

func (s *watchedStore) dump(ctx context.Context) map[string][]byte {
	entries := map[string][]byte{}
	for key := range s.keys.Range {
		if value, err := s.Get(ctx, key.(string)); err == nil {
			entries[key.(string)] = value
		}
	}
	return entries
}

func keyring(t *testing.T) *store.Keyring {
	return testkit.Must(store.NewKeyring(bytes.Repeat([]byte{1}, 32)))(t)
}

func usd(amount int64) ucp.Money { return ucp.Money{Amount: amount, Currency: "USD"} }

func later(context.Context, agent.Approval) (checkout.CompleteRequest, error) {
	return checkout.CompleteRequest{}, agent.ErrApprovalPending
}

func token(value string) checkout.CompleteRequest {
	return checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, value))}
}

var goodCard = token(ucptest.TokenSuccess)

// noWebhooks leaves it to reads to find an order.
var noWebhooks = ucptest.WithoutCapabilities(ucp.CapabilityOrder)

// newBackend has a business for each list of options, and one if there is none.
func newBackend(t *testing.T, limit int64, shops ...[]ucptest.Option) *backend {
	b := &backend{t: t, store: &watchedStore{}}
	b.config = agent.Config{
		Conversation: "first", Buyer: &ucp.Buyer{Email: "buyer@example.com"}, Address: new(testkit.Address()),
		SpendingLimit: usd(limit), Approve: later, CallOptions: []ucp.CallOption{checkout.WithPollTimeout(time.Millisecond)},
	}
	if shops == nil {
		shops = [][]ucptest.Option{nil}
	}
	for _, opts := range shops {
		business := ucptest.NewBusiness(opts...)
		t.Cleanup(business.Close)
		b.businesses = append(b.businesses, business)
	}
	for range 2 {
		b.replicas = append(b.replicas, b.newReplica())
	}
	return b
}

// newBlindBackend shops at an A2A agent that has no action for reading a checkout, and at any others.
func newBlindBackend(t *testing.T, limit int64, others ...[]ucptest.Option) *backend {
	b := newBackend(t, limit, append([][]ucptest.Option{{ucptest.WithTransports(ucp.TransportA2A), noWebhooks}}, others...)...)
	b.connect = []negotiate.ConnectOption{negotiate.WithA2A(negotiate.A2A{Actions: map[string]string{"get_checkout": ""}})}
	b.replicas = []replica{b.newReplica(), b.newReplica()}
	return b
}

func (b *backend) newReplica() (r replica) {
	t := b.t
	platform := testkit.Platform(t, negotiate.Config{
		WebhookURL: "/hook", PaymentAuthentication: true,
		Network: negotiate.Network{WrapTransport: func(next http.RoundTripper) http.RoundTripper { return hooked{b, next} }},
	})
	connect := func(ctx context.Context, business string, opts ...negotiate.ConnectOption) (*negotiate.Business, error) {
		return platform.Connect(ctx, business, append(opts, b.connect...)...)
	}
	r.ledger = testkit.Must(purchase.NewLedger(purchase.Config{
		Store: b.store, Keyring: keyring(t), Connect: connect, ExclusiveHandOff: b.exclusive,
	}))(t)
	for _, business := range b.businesses {
		r.shops = append(r.shops, testkit.Must(connect(t.Context(), business.URL))(t))
	}
	platform.Mux.Handle("/hook", testkit.Must(order.NewWebhook(order.WebhookConfig{
		Platform: platform.Platform, Connect: order.Businesses(r.shops...), Owns: r.ledger.Owns,
		OnEvent: func(ctx context.Context, event *order.Event) error {
			conversation, err := agent.RecordEvent(ctx, r.ledger, event)
			if err == nil && conversation == "" {
				t.Error("an event belongs to no conversation")
			}
			return err
		},
	}))(t))
	return r
}

func (b *backend) tools() *agent.Toolset {
	r, cfg := b.replicas[b.requests.Add(1)%2], b.config
	cfg.Ledger, cfg.Businesses = r.ledger, r.shops
	return testkit.Must(agent.New(cfg))(b.t)
}

func says(t *testing.T, result agent.Result, want ...string) agent.Result {
	t.Helper()
	for _, w := range want {
		if !strings.Contains(result.Text, w) {
			t.Fatalf("no %q in:\n%s\nerror: %v (%v)", w, result.Text, result.Err, errors.Unwrap(result.Err))
		}
	}
	return result
}

func fails(t *testing.T, result agent.Result, want error) {
	t.Helper()
	if !errors.Is(result.Err, want) {
		t.Fatalf("got error %v, want %v:\n%s", result.Err, want, result.Text)
	}
}

func (b *backend) call(tool, arguments string, want ...string) agent.Result {
	b.t.Helper()
	return says(b.t, b.tools().Call(b.t.Context(), tool, []byte(arguments)), want...)
}

// start opens a checkout for one item, at the first shop unless another is named.
func (b *backend) start(item string, shop ...string) agent.Result {
	b.t.Helper()
	where := ""
	if len(b.businesses) > 1 {
		where = fmt.Sprintf(`,"shop":%q`, append(shop, "shop_1")[0])
	}
	return b.call("start_checkout", fmt.Sprintf(`{"items":[{"id":%q,"quantity":1}]%s}`, item, where), "checkout_")
}

// ask returns the id of the approval that the buyer is asked for.
func (b *backend) ask(checkout string) string {
	b.t.Helper()
	return b.call("request_purchase", checkout, "End your turn").Approval.ID
}

func (b *backend) approve(id string) agent.Result {
	return b.tools().Approve(b.t.Context(), id, goodCard)
}

// approveChallenged pays with a card that needs 3-D Secure. shown runs while the
// visible challenge is on screen, and then the buyer passes it.
func (b *backend) approveChallenged(ctx context.Context, id string, shown func()) agent.Result {
	wallet := testkit.Must(payment.NewWallet(payment.Config{
		ActionOrigins: map[string][]string{ucptest.HandlerName: {payment.BusinessOrigin}},
		Present: func(_ context.Context, c *payment.Challenge) error {
			if c.Kind == payment.ChallengeThreeDS {
				shown()
			}
			b.businesses[0].PassChallenge(c.URL)
			return nil
		},
	}))(b.t)
	return b.tools().ApproveWith(ctx, id, wallet, payment.With(payment.Token(ucptest.HandlerName, ucptest.TokenChallenge)))
}

func (b *backend) wantPending(want int) []agent.Approval {
	b.t.Helper()
	pending := testkit.Must(b.tools().Pending(b.t.Context()))(b.t)
	if len(pending) != want {
		b.t.Fatalf("got %d pending approvals, want %d", len(pending), want)
	}
	return pending
}

func (b *backend) wantCharges(want int) {
	b.t.Helper()
	got := 0
	for _, business := range b.businesses {
		got += len(business.Charges())
	}
	if got != want {
		b.t.Errorf("got %d charges, want %d", got, want)
	}
}

// during runs do while the next request that matches is on its way.
func (b *backend) during(method, suffix string, do func()) {
	var done atomic.Bool
	b.around.Store(new(hook(func(r *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
		if r.Method == method && strings.HasSuffix(r.URL.Path, suffix) && done.CompareAndSwap(false, true) {
			do()
		}
		return send()
	})))
}

// rewrite changes the text of each reply.
func (b *backend) rewrite(old, with string) {
	b.around.Store(new(hook(func(_ *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
		resp, err := send()
		if err != nil {
			return nil, err
		}
		defer resp.Body.Close()
		body, err := io.ReadAll(resp.Body)
		rewritten := *resp
		rewritten.Body, rewritten.ContentLength = io.NopCloser(bytes.NewReader(bytes.ReplaceAll(body, []byte(old), []byte(with)))), -1
		return &rewritten, err
	})))
}

// impatient is a request that gives up before it would be told to wait no longer.
func (b *backend) impatient() context.Context {
	ctx, cancel := context.WithTimeout(b.t.Context(), 300*time.Millisecond)
	b.t.Cleanup(cancel)
	return ctx
}

func together(n int, do func(i int)) {
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() { do(i) })
	}
	all.Wait()
}

// rewrite replaces text in a reply with other text of the same length.
func rewrite(resp *http.Response, old, replacement string) {
	body, _ := io.ReadAll(resp.Body)
	_ = resp.Body.Close()
	resp.Body = io.NopCloser(strings.NewReader(strings.ReplaceAll(string(body), old, replacement)))
}
