package payment_test

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"path"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const (
	oldDecline = `{"type":"error","code":"payment_failed","severity":"recoverable","content":"The first card was declined."}`
	needsBank  = `{"type":"error","code":"requires_3ds","severity":"requires_buyer_input","content":"Verify with your bank."}`
	badPhone   = `{"type":"error","code":"invalid","path":"$.buyer.phone_number","severity":"recoverable","content":"Check the phone number."}`
	pageToken  = "tok_live_s3cr3t"
	pageOrder  = `{"id":"chk_1","status":"completed","currency":"USD","totals":[{"type":"total","amount":500}],"order":{"id":"o"}}`
)

// sameKey makes a call the repeat of an earlier call that had it.
var sameKey = ucp.WithIdempotencyKey("11111111-1111-4111-8111-111111111111")

func pageCheckout(status string, total int, messages ...string) string {
	return fmt.Sprintf(`{"id":"chk_1","status":%q,"currency":"USD","totals":[{"type":"total","amount":%d}],
		"continue_url":"https://shop.example/3ds","messages":[%s]}`, status, total, strings.Join(messages, ","))
}

// withActions adds an outstanding action of each kind to a checkout.
func withActions(body string, kinds ...payment.ChallengeKind) string {
	var actions []string
	for _, kind := range kinds {
		actions = append(actions, fmt.Sprintf(`%q:[{"id":"a1","config":{"payment_instrument_id":"i","url":"https://3ds.example/a"}}]`, kind))
	}
	return fmt.Sprintf(`{"payment":{"instruments":[{"id":"i","handler_id":"h","type":"card"}]},"actions":{%s},%s`, strings.Join(actions, ","), body[1:])
}

// A stage is a scripted business in memory, so that it can run on a fake clock.
type stage struct {
	t        *testing.T
	shop     *negotiate.Business
	wallet   *payment.Wallet
	reviewed *checkout.Checkout
	read     atomic.Pointer[string]
	// answerRead, if set, gives the status and the body of each read instead.
	answerRead func() (int, string)
	// complete answers a completion, which sends has counted. present may be nil.
	complete     func() string
	present      func(*payment.Challenge)
	sends, shown int
	// status, if set, is the HTTP status of the first completion.
	status int
	// bodies are those of the completions.
	bodies []string
}

// connectInMemory connects a new platform to a business that is only a RoundTripper.
func connectInMemory(t *testing.T, transport ucp.Transport, business http.RoundTripper) *negotiate.Business {
	const origin = "http://127.0.0.1" // never dialed
	profile := fmt.Appendf(nil, `{"ucp":{"version":"2026-08-25","services":{"dev.ucp.shopping":[{"version":"2026-08-25","transport":%q,"endpoint":%q}]},
		"capabilities":{"dev.ucp.shopping.checkout":[{"version":"2026-08-25"}],%q:[{"version":"2026-08-25","extends":"dev.ucp.shopping.checkout"}]},
		"payment_handlers":{%q:[{"id":"h","version":"2026-08-25"}],"dev.shopify.shop_pay":[{"id":"sp","version":"2026-08-25"}]}}}`,
		transport, origin, ucp.CapabilityPaymentAuthentication, ucptest.HandlerName)
	p := testkit.Must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: origin + "/ucp", LoopbackOnly: true, Validation: negotiate.ValidateOff, PaymentAuthentication: true,
		Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return business }},
	}))(t)
	return testkit.Must(p.Connect(t.Context(), origin, negotiate.WithProfile(profile)))(t)
}

// onStage runs test on a fake clock, at a business whose reads begin with first.
func onStage(t *testing.T, first string, test func(t *testing.T, s *stage)) {
	synctest.Test(t, func(t *testing.T) {
		s := &stage{t: t}
		s.show(first)
		s.shop = connectInMemory(t, ucp.TransportREST, s)
		s.wallet = testkit.Must(payment.NewWallet(payment.Config{
			ActionOrigins: map[string][]string{ucptest.HandlerName: {"https://3ds.example"}},
			Present: func(_ context.Context, c *payment.Challenge) error {
				if s.shown++; s.present != nil {
					s.present(c)
				}
				return nil
			},
		}))(t)
		s.reviewed = testkit.Must(checkout.NewClient(s.shop).Get(t.Context(), "chk_1"))(t)
		test(t, s)
	})
}

func (s *stage) RoundTrip(r *http.Request) (*http.Response, error) {
	status, body := http.StatusOK, *s.read.Load()
	if r.Method == http.MethodPost {
		s.sends++
		s.bodies = append(s.bodies, string(testkit.Must(io.ReadAll(r.Body))(s.t)))
		if body = s.complete(); s.sends == 1 {
			status = cmp.Or(s.status, status)
		}
	} else if s.answerRead != nil {
		status, body = s.answerRead()
	}
	body = strings.Replace(body, "chk_1", path.Base(strings.TrimSuffix(r.URL.Path, "/complete")), 1) // whichever was asked for
	return &http.Response{
		StatusCode: status, Header: http.Header{"Content-Type": {"application/json"}},
		Body: io.NopCloser(strings.NewReader(body)), ContentLength: -1,
	}, nil
}

// show has reads give body from now on, and returns it.
func (s *stage) show(body string) string {
	s.read.Store(&body)
	return body
}

// placeSoon has the order appear in a moment, as when a bank calls the business back.
func (s *stage) placeSoon() { time.AfterFunc(time.Second, func() { s.show(pageOrder) }) }

func (s *stage) pay(opts ...ucp.CallOption) (*checkout.Checkout, error) {
	return s.wallet.Pay(s.t.Context(), s.shop, s.reviewed, payment.With(payment.Token(ucptest.HandlerName, pageToken)), opts...)
}

func (s *stage) expect(sends, shown int) {
	s.t.Helper()
	if s.sends != sends || s.shown != shown {
		s.t.Errorf("got %d completions and %d challenges, want %d and %d", s.sends, s.shown, sends, shown)
	}
}

// A pageScript is what a business shows around a 3-D Secure page.
type pageScript struct {
	// before, during and after are its reads: before the first completion, after that, and after the page.
	before, during, after string
	// reply answers the first completion, and second the next, which by default places the order.
	reply, second string
}

// pay returns how often the page was shown.
func (p pageScript) pay(t *testing.T, opts ...ucp.CallOption) (shown int, err error) {
	onStage(t, p.before, func(_ *testing.T, s *stage) {
		s.complete = func() string {
			if s.sends > 1 {
				return s.show(cmp.Or(p.second, pageOrder))
			}
			s.show(p.during)
			return p.reply
		}
		s.present = func(*payment.Challenge) { s.show(p.after) }
		_, err = s.pay(opts...)
		shown = s.shown
	})
	return shown, err
}
