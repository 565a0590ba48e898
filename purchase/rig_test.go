package purchase_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// guide is what one guide costs, with tax.
const guide = 5_40

var quick = checkout.WithPollTimeout(time.Millisecond)

func usd(amount int64) ucp.Money { return ucp.Money{Amount: amount, Currency: "USD"} }

func pay(token string) checkout.CompleteRequest {
	return checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, token))}
}

func keyring(t testing.TB, seeds ...byte) *store.Keyring {
	var keys [][]byte
	for _, seed := range seeds {
		keys = append(keys, bytes.Repeat([]byte{seed}, 32))
	}
	return testkit.Must(store.NewKeyring(keys...))(t)
}

// A rig is a business that ignores idempotency keys, and what replicas share.
type rig struct {
	t        *testing.T
	business *ucptest.Business
	platform negotiate.Config
	shop     *negotiate.Business
	store    *watchedStore
	budget   purchase.Budget
	*purchase.Ledger

	mu      sync.Mutex
	heard   []string // "id state", without repeats
	refusal error    // of the callback
}

func newRig(t *testing.T, opts ...ucptest.Option) *rig {
	return newRigOn(t, negotiate.Config{}, opts...)
}

func newRigOn(t *testing.T, platform negotiate.Config, opts ...ucptest.Option) *rig {
	t.Parallel()
	r := &rig{t: t, platform: platform, store: &watchedStore{}, budget: purchase.Budget{ID: "user-1", Limit: usd(20_00)}}
	r.shop, r.business = testkit.Shop(t, platform, append(opts, ucptest.WithoutIdempotency())...)
	r.Ledger = r.replica()
	return r
}

// replica returns another ledger, on a platform of its own.
func (r *rig) replica(adjust ...func(*purchase.Config)) *purchase.Ledger {
	cfg := purchase.Config{
		Store: r.store, Keyring: keyring(r.t, 1), Connect: testkit.Platform(r.t, r.platform).Connect, OnChange: r.hear,
		Polling: purchase.Polling{First: time.Hour, PerBusiness: 1000},
	}
	for _, f := range adjust {
		f(&cfg)
	}
	return testkit.Must(purchase.NewLedger(cfg))(r.t)
}

// onReply returns a setting under which do has each of the business's answers
// about a checkout before the ledger does. The answer is nil if there was none.
func (r *rig) onReply(do func(*http.Request, *http.Response)) func(*purchase.Config) {
	platform := r.platform
	platform.Network.WrapTransport = func(next http.RoundTripper) http.RoundTripper {
		return testkit.RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			resp, err := next.RoundTrip(req)
			if strings.Contains(req.URL.Path, "/checkout-sessions/") {
				do(req, resp)
			}
			return resp, err
		})
	}
	return func(cfg *purchase.Config) { cfg.Connect = testkit.Platform(r.t, platform).Connect }
}

// An rpc is a request over MCP or A2A.
type rpc struct {
	ID     json.RawMessage
	Method string
	Params struct {
		Message struct{ TaskID, ContextID string }
	}
	body string
}

// aroundRPCs returns a setting that leaves each rpc to answer, which may send it to the business.
func (r *rig) aroundRPCs(answer func(call rpc, send func() *http.Response) *http.Response) func(*purchase.Config) {
	platform := r.platform
	platform.Network.WrapTransport = func(next http.RoundTripper) http.RoundTripper {
		return testkit.RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			if req.Method != http.MethodPost {
				return next.RoundTrip(req)
			}
			body := testkit.Must(io.ReadAll(req.Body))(r.t)
			req.Body = io.NopCloser(bytes.NewReader(body))
			call := rpc{body: string(body)}
			testkit.Must(0, json.Unmarshal(body, &call))(r.t)
			return answer(call, func() *http.Response { return testkit.Must(next.RoundTrip(req))(r.t) }), nil
		})
	}
	return func(cfg *purchase.Config) { cfg.Connect = testkit.Platform(r.t, platform).Connect }
}

// afterFirst is onReply for the first request with that method.
func (r *rig) afterFirst(method string, do func()) func(*purchase.Config) {
	var once sync.Once
	return r.onReply(func(req *http.Request, _ *http.Response) {
		if req.Method == method {
			once.Do(do)
		}
	})
}

// failingAfterRead returns a replica whose store fails once, just after its first read of a checkout.
func (r *rig) failingAfterRead() *purchase.Ledger {
	failed := false
	r.t.Cleanup(func() {
		if !failed {
			r.t.Error("got no failure of the store, want one")
		}
	})
	return r.replica(r.afterFirst(http.MethodGet, func() {
		r.store.failWith(func(call int) (bool, bool) {
			failed = true
			return call == 1, false
		})
	}))
}

// editing returns a setting under which the ledger sees each checkout as edit leaves it.
func (r *rig) editing(edit func(co map[string]any)) func(*purchase.Config) {
	return r.onReply(func(_ *http.Request, resp *http.Response) {
		if resp == nil || resp.StatusCode != http.StatusOK {
			return
		}
		r.editReply(resp, edit)
	})
}

func (r *rig) editReply(resp *http.Response, edit func(body map[string]any)) {
	var body map[string]any
	testkit.Must(0, json.NewDecoder(resp.Body).Decode(&body))(r.t)
	edit(body)
	replaceReply(resp, resp.StatusCode, string(testkit.Must(json.Marshal(body))(r.t)))
}

func replaceReply(resp *http.Response, status int, body string) {
	_ = resp.Body.Close()
	resp.StatusCode, resp.ContentLength, resp.Body = status, -1, io.NopCloser(strings.NewReader(body))
}

func (r *rig) hear(_ context.Context, p *purchase.Purchase) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if news := p.ID + " " + string(p.State); r.refusal == nil && (r.heard == nil || r.heard[len(r.heard)-1] != news) {
		r.heard = append(r.heard, news)
	}
	return r.refusal
}

func (r *rig) checkout(guides int64) *checkout.Checkout {
	return newCheckout(r.t, r.shop, guides)
}

func newCheckout(t testing.TB, shop *negotiate.Business, guides int64) *checkout.Checkout {
	req := checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", guides)}, Buyer: &ucp.Buyer{Email: "buyer@example.com"}}
	return testkit.Must(checkout.NewClient(shop).Create(t.Context(), req))(t)
}

func (r *rig) request(id string, co *checkout.Checkout) purchase.Request {
	return purchase.Request{ID: id, Business: r.shop, Checkout: co, Budgets: []purchase.Budget{r.budget}}
}

// open opens a purchase of one guide, and returns its checkout.
func (r *rig) open(id string) *checkout.Checkout {
	co := r.checkout(1)
	testkit.Must(r.Open(r.t.Context(), r.request(id, co)))(r.t)
	return co
}

// handOff is open, and gives the buyer the link.
func (r *rig) handOff(id string) *checkout.Checkout {
	co := r.open(id)
	testkit.Must(r.HandOff(r.t.Context(), id))(r.t)
	return co
}

// unsettle is open, and loses a completion on its way.
func (r *rig) unsettle(id string) *checkout.Checkout {
	co := r.open(id)
	r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: 504})
	_, err := r.Complete(r.t.Context(), id, pay(ucptest.TokenSuccess), quick)
	wantError(r.t, err, checkout.ErrOutcomeUnknown)
	return co
}

// sweep has a new replica check every purchase that is scheduled.
func (r *rig) sweep() {
	r.t.Helper()
	r.store.makeDue(r.t)
	if err := r.replica().Sweep(r.t.Context()); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) exchanges(operation string) (list []ucptest.Exchange) {
	for _, e := range r.business.Exchanges() {
		if e.Operation == operation {
			list = append(list, e)
		}
	}
	return list
}

// want checks a purchase's state, and how much of the budget is used.
func (r *rig) want(id string, state purchase.State, used int64) *purchase.Purchase {
	r.t.Helper()
	p := testkit.Must(r.Get(r.t.Context(), id))(r.t)
	if p.State != state {
		r.t.Errorf("state of %s: got %s, want %s", id, p.State, state)
	}
	plenty := purchase.Budget{ID: r.budget.ID, Limit: usd(1_000_00)}
	if got := plenty.Limit.Amount - testkit.Must(r.Remaining(r.t.Context(), plenty))(r.t).Amount; got != used {
		r.t.Errorf("budget used: got %d, want %d", got, used)
	}
	return p
}

func (r *rig) wantSends(want int) {
	r.t.Helper()
	if got := len(r.exchanges("complete_checkout")); got != want {
		r.t.Errorf("completions sent: got %d, want %d", got, want)
	}
}

func (r *rig) wantHeard(want ...string) {
	r.t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Equal(r.heard, want) {
		r.t.Errorf("the callback heard %q, want %q", r.heard, want)
	}
}

// wantError also checks that err has at most one outcome.
func wantError(t *testing.T, err error, kinds ...error) {
	t.Helper()
	for _, kind := range kinds {
		if !errors.Is(err, kind) {
			t.Errorf("got %v, want it to match %q", err, kind)
		}
	}
	outcomes := []error{checkout.ErrNotPlaced, checkout.ErrNeedsBuyer, checkout.ErrPending, checkout.ErrOutcomeUnknown}
	if matched := slices.DeleteFunc(outcomes, func(o error) bool { return !errors.Is(err, o) }); len(matched) > 1 {
		t.Errorf("got the outcomes %v, want one", matched)
	}
}

func newStubRig(t *testing.T, capabilities ...string) (*rig, *testkit.Stub) {
	r, stub := newRig(t), testkit.NewStub(t, ucp.Version20260825, capabilities...)
	r.shop = stub.Business
	r.Ledger = r.replica(connectingTo(stub))
	return r, stub
}

// stubbed opens purchase "a" at a stub, whose checkout has no continue_url.
func stubbed(t *testing.T, capabilities ...string) (*rig, *testkit.Stub) {
	return stubbedAs(t, "c", capabilities...)
}

// stubbedAs is stubbed, for a checkout with another id.
func stubbedAs(t *testing.T, checkoutID string, capabilities ...string) (*rig, *testkit.Stub) {
	r, stub := newStubRig(t, capabilities...)
	stub.Answer(stubCheckoutAs(checkoutID, "ready_for_complete", ""))
	testkit.Must(r.Open(t.Context(), r.request("a", testkit.Must(checkout.NewClient(r.shop).Get(t.Context(), checkoutID))(t))))(t)
	return r, stub
}

// connectInMemory connects to a business that needs no socket, and so can run on a fake clock.
func connectInMemory(t *testing.T, host string, business testkit.RoundTripFunc, opts ...negotiate.ConnectOption) *negotiate.Business {
	return testkit.Must(platformInMemory(t, business).Connect(t.Context(), host, append(opts, negotiate.WithProfile(profileInMemory(host)))...))(t)
}

func profileInMemory(host string) []byte {
	return fmt.Appendf(nil, `{"ucp":{"version":%[1]q,"capabilities":{%[2]q:[{"version":%[1]q}],%[3]q:[{"version":%[1]q}]},
		"services":{"dev.ucp.shopping":[{"version":%[1]q,"transport":"rest","endpoint":"https://%[4]s/ucp"}]}}}`,
		ucp.Version20260825, ucp.CapabilityCheckout, ucp.CapabilityOrder, host)
}

func platformInMemory(t *testing.T, business testkit.RoundTripFunc) *negotiate.Platform {
	return testkit.Must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: "https://agent.example/ucp", WebhookURL: "https://agent.example/orders", Validation: negotiate.ValidateOff,
		Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return business }},
	}))(t)
}

// openInMemory opens purchase "a" at such a business.
func openInMemory(t *testing.T, business testkit.RoundTripFunc, adjust ...func(*rig, *purchase.Config)) *rig {
	r := &rig{t: t, store: &watchedStore{}, budget: purchase.Budget{ID: "user-1", Limit: usd(20_00)}}
	r.shop = connectInMemory(t, "shop.example", business)
	cfg := purchase.Config{
		Store: r.store, Keyring: keyring(t, 1),
		Connect: func(context.Context, string, ...negotiate.ConnectOption) (*negotiate.Business, error) {
			return r.shop, nil
		},
	}
	for _, f := range adjust {
		f(r, &cfg)
	}
	r.Ledger = testkit.Must(purchase.NewLedger(cfg))(t)
	testkit.Must(r.Open(t.Context(), r.request("a", testkit.Must(checkout.NewClient(r.shop).Get(t.Context(), "c"))(t))))(t)
	return r
}

func connectingTo(stub *testkit.Stub) func(*purchase.Config) {
	return func(cfg *purchase.Config) {
		cfg.Connect = func(context.Context, string, ...negotiate.ConnectOption) (*negotiate.Business, error) {
			return stub.Business, nil
		}
	}
}

var (
	stubWithLink = stubCheckout("ready_for_complete", `,"continue_url":"https://shop.example/pay"`)
	stubPlaced   = stubCheckout("completed", `,"order":{"id":"o"}`)
)

func stubCheckout(status, more string) string { return stubCheckoutAs("c", status, more) }

func stubCheckoutAs(id, status, more string) string {
	return `{"id":"` + id + `","status":"` + status + `","currency":"USD","line_items":[{"id":"l","item":{"id":"guide","price":540},"quantity":1}],
		"totals":[{"type":"subtotal","amount":540},{"type":"total","amount":540}]` + more + `}`
}
