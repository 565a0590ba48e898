package payment_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const (
	processor = ucptest.ProcessorHandlerName
	platform  = ucptest.PlatformHandlerName
	encrypted = ucptest.EncryptedHandlerName
	ringKey   = "a test key of thirty-two bytes.."
)

var patterns = []string{processor, platform, encrypted}

func declare(name string) payment.Declaration {
	return payment.Declaration{Name: name, Version: "2026-08-25", Spec: "https://example.com/pay", Schema: ucptest.HandlerSchema}
}

// cardOf takes the buyer's id for the card number.
func cardOf(_ context.Context, o payment.Offer) (payment.Card, error) {
	return payment.NewCard(o.User, 12, 2099, "987"), nil
}

func by(handler, number string) payment.Source {
	return payment.Source{User: number, Handlers: []string{handler}}
}

func tokenizerConfig(t testing.TB) payment.TokenizerConfig {
	return payment.TokenizerConfig{
		Declaration: declare(platform), Keyring: testkit.Must(store.NewKeyring([]byte(ringKey)))(t), Card: cardOf,
		Identity: func(context.Context, string) (string, error) { return ucptest.PaymentIdentity, nil },
		Authenticate: func(r *http.Request) (payment.Caller, error) {
			switch key := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "); key {
			case "":
				return payment.Caller{}, errors.New("no key")
			case ucptest.DetokenizeKey:
				return payment.Caller{ID: ucptest.PaymentIdentity}, nil
			case "psp":
				return payment.Caller{ID: key, ActsFor: []string{"shop"}}, nil
			default:
				return payment.Caller{ID: key}, nil
			}
		},
	}
}

func googleResult(token string) []byte {
	return []byte(`{"apiVersion":2,"paymentMethodData":{"type":"CARD","description":"Visa 1234",
		"info":{"cardNetwork":"VISA","cardDetails":"1234","billingAddress":{"name":"A Test Buyer","address1":"1 Example Street",
		"address2":"","locality":"Springfield","administrativeArea":"IL","postalCode":"62704","countryCode":"US"}},
		"tokenizationData":{"type":"PAYMENT_GATEWAY","token":"` + token + `"}}}`)
}

type logBuffer struct {
	mu sync.Mutex
	bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.Buffer.Write(p)
}

// A rig is a business with every handler, and a wallet to match.
type rig struct {
	t        *testing.T
	business *ucptest.Business
	shop     *negotiate.Business
	wallet   *payment.Wallet
	cfg      payment.Config
	logs     logBuffer
	logger   *slog.Logger
	shown    []*payment.Challenge
	// finish replaces passing each challenge.
	finish func(context.Context, *payment.Challenge) error
}

func newRig(t *testing.T, opts ...ucptest.Option) *rig {
	r := &rig{t: t}
	r.logger = slog.New(slog.NewJSONHandler(&r.logs, &slog.HandlerOptions{Level: slog.LevelDebug}))
	cfg := tokenizerConfig(t)
	cfg.Logger = r.logger
	tokenizer := testkit.Must(payment.NewTokenizer(cfg))(t)
	vault := httptest.NewServer(tokenizer)
	t.Cleanup(vault.Close)
	r.business = ucptest.NewBusiness(append(opts,
		ucptest.WithProcessor(), ucptest.WithPlatformTokenizer(vault.URL), ucptest.WithEncryptedCredentials(), ucptest.WithGooglePay())...)
	t.Cleanup(r.business.Close)
	r.cfg = payment.Config{
		Handlers: []payment.Handler{
			testkit.Must(payment.NewProcessor(r.processorConfig()))(t), tokenizer,
			testkit.Must(payment.NewEncrypter(payment.EncrypterConfig{
				Declaration: declare(encrypted), Card: cardOf,
				Keys: func(context.Context, string) ([]ucp.JWK, error) { return []ucp.JWK{r.business.EncryptionKey()}, nil },
			}))(t),
			testkit.Must(payment.NewGooglePay(payment.GooglePayConfig{
				Show: func(_ context.Context, o payment.Offer, _ *payment.GooglePayRequest) ([]byte, error) {
					return googleResult(o.User), nil
				},
			}))(t),
		},
		ActionOrigins: map[string][]string{processor: {payment.BusinessOrigin}, platform: {r.business.URL}, encrypted: {r.business.URL}},
		Present: func(ctx context.Context, c *payment.Challenge) error {
			if r.shown = append(r.shown, c); r.finish != nil {
				return r.finish(ctx, c)
			}
			r.business.PassChallenge(c.URL)
			return nil
		},
	}
	r.rebuild()
	p := testkit.Platform(t, negotiate.Config{PaymentHandlers: r.wallet.Declarations(), PaymentAuthentication: true, Logger: r.logger})
	r.shop = testkit.Must(p.Connect(t.Context(), r.business.URL))(t)
	return r
}

func (r *rig) processorConfig() payment.ProcessorConfig {
	return payment.ProcessorConfig{
		Declaration: declare(processor), Endpoint: r.business.TokenizeURL(), BearerToken: ucp.NewSecret(ucptest.ProcessorKey), Card: cardOf,
	}
}

func (r *rig) rebuild(handlers ...payment.Handler) {
	if handlers != nil {
		r.cfg.Handlers = handlers
	}
	r.wallet = testkit.Must(payment.NewWallet(r.cfg))(r.t)
}

// checkout opens one of 10.80 USD.
func (r *rig) checkout() *checkout.Checkout {
	return testkit.Must(checkout.NewClient(r.shop).Create(r.t.Context(), checkout.Request{
		LineItems: []ucp.LineItem{{Item: ucp.Item{ID: "guide"}, Quantity: 2}}, Buyer: &ucp.Buyer{Email: "buyer@example.com"},
	}))(r.t)
}

func (r *rig) pay(sources ...payment.Source) (*checkout.Checkout, error) {
	return r.wallet.Pay(r.t.Context(), r.shop, r.checkout(), payment.With(sources...))
}

func (r *rig) sent(operation string) (list []ucptest.Exchange) {
	for _, e := range r.business.Exchanges() {
		if e.Operation == operation {
			list = append(list, e)
		}
	}
	return list
}

func (r *rig) expect(completions, charges int) {
	r.t.Helper()
	if sent, took := len(r.sent("complete_checkout")), len(r.business.Charges()); sent != completions || took != charges {
		r.t.Errorf("%d completions and %d charges, want %d and %d", sent, took, completions, charges)
	}
}

// wantError checks that err matches each of kinds, and no other outcome.
func wantError(t *testing.T, err error, kinds ...error) {
	t.Helper()
	outcomes := 0
	for _, o := range []error{checkout.ErrNotPlaced, checkout.ErrNeedsBuyer, checkout.ErrPending, checkout.ErrOutcomeUnknown} {
		if errors.Is(err, o) {
			outcomes++
		}
	}
	for _, kind := range kinds {
		if _, ok := err.(*ucp.Error); !ok || outcomes > 1 || !errors.Is(err, kind) { //nolint:errorlint // it must be the outermost
			t.Errorf("got %v, want a *ucp.Error that matches %q", err, kind)
		}
	}
}

type handlerFunc struct {
	name    string
	acquire func(context.Context, payment.Offer) (*payment.Acquired, error)
}

func (h handlerFunc) Declaration() payment.Declaration { return declare(h.name) }
func (h handlerFunc) Acquire(ctx context.Context, o payment.Offer) (*payment.Acquired, error) {
	return h.acquire(ctx, o)
}
