package ledgerbench

import (
	"context"
	"database/sql"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/pgstore"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

type database interface {
	store.Store
	store.Scheduler
}

const connections = 16

func postgres(tb testing.TB, settings ...string) (*pgstore.Store, *sql.DB) {
	db := testkit.Must(sql.Open("pgx", fixtures.Postgres(tb, settings...).DSN))(tb)
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	tb.Cleanup(func() { _ = db.Close() })
	s := testkit.Must(pgstore.New(db, pgstore.Config{}))(tb)
	testkit.Must(0, s.Migrate(tb.Context()))(tb)
	return s, db
}

// A rig buys from a business that costs nothing, so that the time is the
// ledger's and the store's. That business replays the test business's replies
// about one checkout, under any id.
type rig struct {
	*purchase.Ledger
	shop     *negotiate.Business
	reviewed *checkout.Checkout
	serial   atomic.Int64
}

var payment = checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess))}

func newRig(tb testing.TB, cfg purchase.Config) *rig {
	shop, business := testkit.Shop(tb, negotiate.Config{Validation: negotiate.ValidateOff}, ucptest.WithTransports(ucp.TransportREST))
	client := checkout.NewClient(shop)
	created := testkit.Must(client.Create(tb.Context(), checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 2)}}))(tb)
	plan := checkout.Plan{Buyer: &ucp.Buyer{Email: "buyer@example.com"}, Address: new(testkit.Address())}
	r := &rig{reviewed: testkit.Must(client.Prepare(tb.Context(), created, plan))(tb).Checkout}
	testkit.Must(client.Complete(tb.Context(), r.reviewed, payment))(tb)
	replies := map[string]string{}
	for _, e := range business.Exchanges() {
		replies[e.Operation] = string(e.Reply)
	}

	replay := chaos.RoundTripper(func(req *http.Request) (*http.Response, error) {
		body := replies["discovery"]
		if _, path, isCheckout := strings.Cut(req.URL.Path, "/checkout-sessions/"); isCheckout {
			id, completes := strings.CutSuffix(path, "/complete")
			if body = replies["get_checkout"]; completes {
				body = replies["complete_checkout"]
			}
			body = strings.ReplaceAll(body, r.reviewed.ID, id)
		}
		header := http.Header{"Content-Type": {"application/json"}}
		return &http.Response{StatusCode: http.StatusOK, Header: header, Body: io.NopCloser(strings.NewReader(body)), ContentLength: int64(len(body))}, nil
	})
	platform := testkit.Platform(tb, negotiate.Config{
		Validation: negotiate.ValidateOff, Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return replay }},
	})
	r.shop = testkit.Must(platform.Connect(tb.Context(), business.URL))(tb)
	cfg.Keyring, cfg.Connect = testkit.Must(store.NewKeyring(make([]byte, 32)))(tb), platform.Connect
	r.Ledger = testkit.Must(purchase.NewLedger(cfg))(tb)
	return r
}

// open returns the id of a new purchase. Each of 1,000 users in turn makes ten under one budget.
func (r *rig) open(ctx context.Context) (string, error) {
	n, co := r.serial.Add(1), *r.reviewed
	co.ID = fmt.Sprint("checkout-", n)
	budget := purchase.Budget{ID: fmt.Sprint("user-", n%1000, "/", n/10_000), Limit: ucp.Money{Amount: 1000_00, Currency: "USD"}}
	id := fmt.Sprint("buy-", n)
	_, err := r.Open(ctx, purchase.Request{ID: id, Business: r.shop, Checkout: &co, Budgets: []purchase.Budget{budget}})
	return id, err
}

func (r *rig) buy(ctx context.Context) error {
	id, err := r.open(ctx)
	if err == nil {
		_, err = r.Complete(ctx, id, payment)
	}
	return err
}

func listen(context.Context, *purchase.Purchase) error { return nil }

// A countingStore counts round trips, and the bytes that they write.
type countingStore struct {
	database
	reads, writes, bytes atomic.Int64
}

func (s *countingStore) trips() int64 { return s.reads.Load() + s.writes.Load() }

func (s *countingStore) write(value []byte) {
	s.writes.Add(1)
	s.bytes.Add(int64(len(value)))
}

func (s *countingStore) Get(ctx context.Context, key string) ([]byte, error) {
	s.reads.Add(1)
	return s.database.Get(ctx, key)
}

func (s *countingStore) Set(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	s.write(value)
	return s.database.Set(ctx, key, value, ttl)
}

func (s *countingStore) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	s.write(value)
	return s.database.SetIfAbsent(ctx, key, value, ttl)
}

func (s *countingStore) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	s.write(value)
	return s.database.CompareAndSwap(ctx, key, old, value, ttl)
}

func (s *countingStore) Delete(ctx context.Context, key string) error {
	s.write(nil)
	return s.database.Delete(ctx, key)
}

func (s *countingStore) Schedule(ctx context.Context, queue, job string, delay time.Duration) error {
	s.write(nil)
	return s.database.Schedule(ctx, queue, job, delay)
}

func (s *countingStore) Unschedule(ctx context.Context, queue, job string) error {
	s.write(nil)
	return s.database.Unschedule(ctx, queue, job)
}

func (s *countingStore) Claim(ctx context.Context, queue string, limit int, lease time.Duration) ([]string, error) {
	s.write(nil)
	return s.database.Claim(ctx, queue, limit, lease)
}

func (s *countingStore) Jobs(ctx context.Context, queue, after string, limit int) ([]string, error) {
	s.reads.Add(1)
	return s.database.Jobs(ctx, queue, after, limit)
}
