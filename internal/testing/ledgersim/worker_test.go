package ledgersim

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/redis/go-redis/v9"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/pgstore"
	"github.com/ucpkit/ucpkit/store/redisstore"
)

// workerSetting has the URLs of the database and of the test's own server. With
// it, the test binary is a replica that buys until it is killed.
const workerSetting = "UCPKIT_LEDGERSIM_WORKER"

func TestMain(m *testing.M) {
	if dsn, office, isWorker := strings.Cut(os.Getenv(workerSetting), " "); isWorker {
		log.Fatal(work(dsn, office))
	}
	m.Run()
}

type database interface {
	store.Store
	store.Scheduler
}

func openDatabase(dsn string) (_ database, closeIt func() error, _ error) {
	if options, err := redis.ParseURL(dsn); err == nil {
		options.ContextTimeoutEnabled = true
		client := redis.NewClient(options)
		s, err := redisstore.New(redisstore.Config{Client: client})
		return s, client.Close, err
	}
	db, err := sql.Open("pgx", dsn)
	if err != nil {
		return nil, nil, err
	}
	db.SetMaxOpenConns(2)
	s, err := pgstore.New(db, pgstore.Config{})
	return s, db.Close, err
}

// A task is one call for a worker to make.
type task struct {
	Call                        int
	Method, ID, Business, Token string
	Checkout                    *checkout.Checkout
	Budgets                     []purchase.Budget
}

// newReplica returns a ledger that checks often, since its clock is real.
func newReplica(db database, office string, onChange func(context.Context, *purchase.Purchase) error) (*purchase.Ledger, *negotiate.Platform, error) {
	platform, err := newOfficePlatform(office)
	if err != nil {
		return nil, nil, err
	}
	ledger, err := purchase.NewLedger(purchase.Config{
		Store: shortLeases{db}, Keyring: keyring, Connect: platform.Connect, OnChange: onChange,
		Polling: purchase.Polling{First: 300 * time.Millisecond, Max: 5 * time.Second, PerBusiness: 1000},
	})
	return ledger, platform, err
}

func newOfficePlatform(office string) (*negotiate.Platform, error) {
	return negotiate.NewPlatform(negotiate.Config{
		ProfileURL: office + "/ucp", LoopbackOnly: true, Validation: negotiate.ValidateOff, Retry: negotiate.Retry{Wait: time.Millisecond},
		Network: negotiate.Network{WrapTransport: func(next http.RoundTripper) http.RoundTripper {
			return chaos.RoundTripper(func(r *http.Request) (*http.Response, error) { return next.RoundTrip(nameCall(r)) })
		}},
	})
}

// shortLeases spares the test a minute's wait for the jobs of a dead process.
type shortLeases struct{ database }

func (s shortLeases) Claim(ctx context.Context, queue string, limit int, _ time.Duration) ([]string, error) {
	return s.database.Claim(ctx, queue, limit, 2*time.Second)
}

// announcing prints a byte before each write, so that a kill can be aimed at any of them.
type announcing struct{ database }

func (s announcing) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	fmt.Print(".")
	return s.database.SetIfAbsent(ctx, key, value, ttl)
}

func (s announcing) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	fmt.Print(".")
	return s.database.CompareAndSwap(ctx, key, old, value, ttl)
}

func (s announcing) Schedule(ctx context.Context, queue, job string, delay time.Duration) error {
	fmt.Print(".")
	return s.database.Schedule(ctx, queue, job, delay)
}

// work returns only if the test has gone.
func work(dsn, office string) error {
	db, _, err := openDatabase(dsn)
	if err != nil {
		return err
	}
	ledger, platform, err := newReplica(announcing{db}, office, func(_ context.Context, p *purchase.Purchase) error {
		return ask(office+"/told", changeOf(p), new(any))
	})
	if err != nil {
		return err
	}
	failed := make(chan error)
	go func() { failed <- ledger.Run(context.Background()) }()
	for range 2 {
		go func() {
			for {
				var t task
				err := ask(office+"/next", nil, &t)
				if err == nil {
					err = ask(fmt.Sprint(office, "/result/", t.Call), resultOf(t.do(ledger, platform)), new(any))
				}
				if err != nil {
					failed <- err
				}
			}
		}()
	}
	return <-failed
}

func (t task) do(ledger *purchase.Ledger, platform *negotiate.Platform) (*purchase.Purchase, error) {
	ctx := context.WithValue(context.Background(), callKey{}, &call{number: t.Call})
	if shop, err := platform.Connect(ctx, t.Business); err == nil { // if either fails, so does the call below
		_, _ = ledger.Open(ctx, purchase.Request{ID: t.ID, Business: shop, Checkout: t.Checkout, Budgets: t.Budgets})
	}
	switch t.Method {
	case "HandOff":
		return ledger.HandOff(ctx, t.ID)
	case "Cancel":
		return ledger.Cancel(ctx, t.ID)
	}
	return ledger.Complete(ctx, t.ID, payWith(t.Token), checkout.WithPollTimeout(time.Millisecond))
}

func ask(url string, question, answer any) error {
	body, err := json.Marshal(question)
	if err != nil {
		return err
	}
	resp, err := http.Post(url, "application/json", bytes.NewReader(body))
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	return json.NewDecoder(resp.Body).Decode(answer)
}
