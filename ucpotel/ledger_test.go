package ucpotel_test

import (
	"context"
	"errors"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucpotel"
	"github.com/ucpkit/ucpkit/ucptest"
)

const (
	countKey = "ucpkit:otel:purchases:1"
	nothing  = "handed_off=0, lost=0, unreadable=0, unsettled=0"
)

// A meteredStore counts reads of the ledger's records, and can make listing slow or fail.
type meteredStore struct {
	store.Memory
	records atomic.Int64
	delay   time.Duration
	down    atomic.Bool
}

func (s *meteredStore) Get(ctx context.Context, key string) ([]byte, error) {
	if strings.Contains(key, ":record:") {
		s.records.Add(1)
	}
	return s.Memory.Get(ctx, key)
}

func (s *meteredStore) Jobs(ctx context.Context, queue, after string, limit int) ([]string, error) {
	if s.down.Load() {
		return nil, errors.New("down")
	}
	select {
	case <-time.After(s.delay):
		return s.Memory.Jobs(ctx, queue, after, limit)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (b *backend) outstanding() string {
	return b.metric("ucp.purchase.outstanding", "ucp.purchase.state")
}

func neverConnects(context.Context, string, ...negotiate.ConnectOption) (*negotiate.Business, error) {
	return nil, errors.New("no business")
}

func TestReplicasShareOneCount(t *testing.T) {
	ctx, shared, business := t.Context(), &meteredStore{}, ucptest.NewBusiness()
	defer business.Close()
	platform := testkit.Platform(t, negotiate.Config{})
	shop := testkit.Must(platform.Connect(ctx, business.URL))(t)
	cfg := purchase.Config{Store: shared, Connect: platform.Connect}
	first, second := newBackend(t), newBackend(t)
	ledger, other := first.ledger(cfg), second.ledger(cfg)

	co := open(t, ledger, shop, "replaced")
	testkit.Must(ledger.Open(ctx, purchase.Request{ID: "placed", Business: shop, Checkout: co}))(t)
	testkit.Must(ledger.Complete(ctx, "placed", pay(ucptest.TokenSuccess)))(t)
	for _, id := range []string{"handed off", "handed off too"} {
		open(t, ledger, shop, id)
		testkit.Must(ledger.HandOff(ctx, id))(t)
	}
	for _, id := range []string{"unsettled", "lost"} {
		co = open(t, ledger, shop, id)
		business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: 504})
		_, err := ledger.Complete(ctx, id, pay(ucptest.TokenSuccess), quick)
		want(t, "unknown", errors.Is(err, checkout.ErrOutcomeUnknown), true)
	}
	testkit.Must(0, business.Forget(co.ID))(t)
	testkit.Must(other.Check(ctx, "lost"))(t)

	shared.records.Store(0)
	for _, b := range []*backend{first, second, first, second} {
		want(t, "outstanding", b.outstanding(), "handed_off=2, lost=1, unreadable=0, unsettled=1")
	}
	want(t, "records read", shared.records.Load(), 4)
	want(t, "the first's changes", first.metric("ucp.purchase.changes", "ucp.purchase.state"), "closed=1, handed_off=2, open=6, placed=1, unsettled=3")
	want(t, "the second's", second.metric("ucp.purchase.changes", "ucp.purchase.state"), "lost=1")

	endTurn := func() { testkit.Must(0, shared.Delete(ctx, countKey+":turn"))(t) }
	testkit.Must(other.Settle(ctx, "lost", purchase.Settlement{NotPlaced: true}))(t)
	endTurn()
	for _, b := range []*backend{second, first} {
		want(t, "after a settlement", b.outstanding(), "handed_off=2, lost=0, unreadable=0, unsettled=1")
	}
	endTurn()
	keyless := newBackend(t)
	keyless.ledger(purchase.Config{Store: shared, Connect: platform.Connect, Keyring: keyring(t, 2)})
	want(t, "under another key", keyless.outstanding(), "handed_off=0, lost=0, unreadable=3, unsettled=0")
}

func TestTheAgeIsThatOfTheOldest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, market := newBackend(t), ucptest.NewMarketplace(ucptest.MarketplaceConfig{})
		defer market.Close()
		platform := market.NewPlatform(negotiate.Config{Validation: negotiate.ValidateOff})
		ctx, ledger := t.Context(), b.ledger(purchase.Config{Connect: platform.Connect})
		shop := testkit.Must(platform.Connect(ctx, "leaf-and-kettle.myshopify.com"))(t)
		for _, id := range []string{"a", "b", "c"} {
			line := ucp.NewLineItem(market.VariantID("leaf-and-kettle", "guide"), 1)
			co := testkit.Must(checkout.NewClient(shop).Create(ctx, checkout.Request{LineItems: []ucp.LineItem{line}}))(t)
			testkit.Must(ledger.Open(ctx, purchase.Request{ID: id, Business: shop, Checkout: co}))(t)
			testkit.Must(ledger.HandOff(ctx, id))(t)
			b.collect()
			time.Sleep(time.Minute)
		}
		want(t, "age", b.metric("ucp.purchase.max_age", "ucp.purchase.state"), "handed_off=180, lost=0, unsettled=0")
	})
}

func TestASlowCountDoesNotHoldUpACollection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, start := newBackend(t), time.Now()
		b.ledger(purchase.Config{Store: &meteredStore{delay: 10 * time.Second}, Connect: neverConnects})
		want(t, "while counting", b.outstanding(), "")
		want(t, "the wait", time.Since(start), time.Second)
		time.Sleep(time.Minute)
		want(t, "later", b.outstanding(), nothing) // and begins a count, which stop must end
	})
}

func TestACountThatCannotBeRenewedLapses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, shared := newBackend(t), &meteredStore{}
		b.ledger(purchase.Config{Store: shared, Connect: neverConnects})
		want(t, "at first", b.outstanding(), nothing)
		shared.down.Store(true)
		time.Sleep(9 * time.Minute)
		want(t, "after nine minutes", b.outstanding(), nothing)
		time.Sleep(2 * time.Minute)
		want(t, "after eleven", b.outstanding(), "")
	})
}

func TestStoredFormats(t *testing.T) {
	b, shared := newBackend(t), &store.Memory{}
	testkit.Must(0, shared.Set(t.Context(), countKey, testkit.Must(os.ReadFile("testdata/stored/count.json"))(t), 0))(t)
	testkit.Must(0, shared.Set(t.Context(), countKey+":turn", []byte("another replica's"), 0))(t)
	b.ledger(purchase.Config{Store: shared, Connect: neverConnects})
	want(t, "outstanding", b.outstanding(), "handed_off=12, lost=0, unreadable=1, unsettled=2")
	want(t, "age", b.metric("ucp.purchase.max_age", "ucp.purchase.state"), "handed_off=3600, lost=0, unsettled=90")
}

func TestObserveLedger(t *testing.T) {
	b := newBackend(t)
	newLedger := func(s store.Store) *purchase.Ledger {
		return testkit.Must(purchase.NewLedger(purchase.Config{Store: s, Keyring: keyring(t, 1), Connect: neverConnects}))(t)
	}
	refuses := func(cause string, ledger *purchase.Ledger, opts ...ucpotel.Option) {
		t.Helper()
		if _, err := ucpotel.ObserveLedger(ledger, opts...); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
	ledger := newLedger(&store.Memory{})
	refuses("nil", nil)
	refuses("NewLedger", &purchase.Ledger{})
	refuses("WithCountInterval", ledger, ucpotel.WithCountInterval(0))
	stop := testkit.Must(ucpotel.ObserveLedger(ledger, b.options...))(t)
	refuses("already", ledger)
	stop()
	_, _ = ledger.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	want(t, "after stop", b.tree()+b.outstanding(), "")

	unscheduled := newLedger(struct{ store.Store }{&store.Memory{}})
	defer testkit.Must(ucpotel.ObserveLedger(unscheduled, b.options...))(t)()
	_, _ = unscheduled.Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	want(t, "without a scheduler", b.tree("ucp.completion.outcome", "error.type")+b.outstanding(), "\nucp purchase.Complete unknown not_found")
}
