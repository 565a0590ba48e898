package payment_test

import (
	"cmp"
	"context"
	"errors"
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

// onStage runs test on a fake clock, at a business whose reads begin with first.
func onStage(t *testing.T, first string, test func(t *testing.T, s *stage)) {
	const origin = "http://127.0.0.1" // never dialed
	profile := fmt.Appendf(nil, `{"ucp":{"version":"2026-08-25","services":{"dev.ucp.shopping":[{"version":"2026-08-25","transport":"rest","endpoint":%q}]},
		"capabilities":{"dev.ucp.shopping.checkout":[{"version":"2026-08-25"}],%q:[{"version":"2026-08-25","extends":"dev.ucp.shopping.checkout"}]},
		"payment_handlers":{%q:[{"id":"h","version":"2026-08-25"}],"dev.shopify.shop_pay":[{"id":"sp","version":"2026-08-25"}]}}}`,
		origin, ucp.CapabilityPaymentAuthentication, ucptest.HandlerName)
	synctest.Test(t, func(t *testing.T) {
		s := &stage{t: t}
		s.show(first)
		p := testkit.Must(negotiate.NewPlatform(negotiate.Config{
			ProfileURL: origin + "/ucp", LoopbackOnly: true, Validation: negotiate.ValidateOff, PaymentAuthentication: true,
			Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return s }},
		}))(t)
		s.shop = testkit.Must(p.Connect(t.Context(), origin, negotiate.WithProfile(profile)))(t)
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

func TestEarlierDeclineIsNotTheResultOfAChallenge(t *testing.T) {
	declined, asks := pageCheckout("ready_for_complete", 500, oldDecline), pageCheckout("requires_escalation", 500, needsBank)
	asksBeside := pageCheckout("requires_escalation", 500, oldDecline, needsBank)
	refusesBeside := pageCheckout("incomplete", 500, oldDecline, `{"type":"error","code":"invalid","severity":"recoverable","content":"Still verifying."}`)
	for name, c := range map[string]struct {
		script pageScript
		want   error
	}{
		"it stays among the messages": {pageScript{before: declined, reply: asksBeside, during: asksBeside, after: declined}, nil},
		"reads lag":                   {pageScript{before: declined, reply: asks, during: declined, after: declined}, checkout.ErrNeedsBuyer},
		"it was seen to go":           {pageScript{before: declined, reply: asks, during: asks, after: declined}, checkout.ErrNotPlaced},
		"it stays beside a refusal":   {pageScript{before: declined, reply: asksBeside, during: asksBeside, after: asksBeside, second: refusesBeside}, checkout.ErrNeedsBuyer},
	} {
		if _, err := c.script.pay(t); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestErrorAfterAChallengeQuotesNoToken(t *testing.T) {
	asks := pageCheckout("requires_escalation", 500, needsBank)
	quoting := pageCheckout("requires_escalation", 500, strings.Replace(needsBank, "Verify with your bank.", "Call us about "+pageToken, 1))
	quoting = strings.Replace(quoting, "requires_3ds", "needs_review", 1)
	_, err := pageScript{before: pageCheckout("ready_for_complete", 500), reply: asks, during: asks, after: quoting}.pay(t)
	if got, want := fmt.Sprint(err), "Call us about [redacted]"; !strings.Contains(got, want) {
		t.Errorf("got %q, want %q in it", got, want)
	}
}

func TestPageIsNotShownForOtherTerms(t *testing.T) {
	dearer := pageCheckout("requires_escalation", 9000, needsBank)
	shown, err := pageScript{before: pageCheckout("ready_for_complete", 500), reply: dearer, during: dearer, after: dearer}.pay(t)
	wantError(t, err, checkout.ErrNeedsBuyer, checkout.ErrTermsChanged)
	if shown != 0 {
		t.Errorf("the page was shown %d times, want never", shown)
	}
}

func TestNoHandOffIsAdvisedAboveTheLimit(t *testing.T) {
	limit := checkout.WithSpendingLimit(ucp.Money{Amount: 1, Currency: "USD"})
	_, err := pageScript{before: pageCheckout("requires_escalation", 500, needsBank)}.pay(t, limit)
	wantError(t, err, checkout.ErrNotPlaced, checkout.ErrOverLimit)
}

// newRepricingRig is a business whose price rises while the buyer is on its page.
func newRepricingRig(t *testing.T) *rig {
	r := newRig(t, styles["page"].option)
	r.finish = func(_ context.Context, c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		r.business.SetPrice("guide", 900)
		return nil
	}
	return r
}

func TestReviewedTermsOutlastAPage(t *testing.T) {
	for name, calls := range map[string][][]ucp.CallOption{"one call": {nil}, "a repeat": {{sameKey}, {sameKey}}} {
		t.Run(name, func(t *testing.T) {
			r := newRepricingRig(t)
			reviewed := r.checkout()
			var co *checkout.Checkout
			for _, opts := range calls {
				var err error
				co, err = r.wallet.Pay(t.Context(), r.shop, reviewed, challenged, opts...)
				wantError(t, err, checkout.ErrNeedsBuyer, checkout.ErrTermsChanged)
			}
			testkit.Must(r.business.PayOnPage(co.ID))(t)
			if placed := testkit.Must(checkout.NewClient(r.shop).Wait(t.Context(), co))(t); placed.Changes == nil {
				t.Error("got no Changes, want the new price")
			}
		})
	}
}

func TestEarlierUnrecoverableDeclineIsNotTheResultOfAPage(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string {
			return s.show(pageCheckout("ready_for_complete", 500, strings.Replace(oldDecline, "recoverable", "unrecoverable", 1)))
		}
		var err error
		s.reviewed, err = s.pay()
		wantError(t, err, checkout.ErrNotPlaced)

		s.complete = func() string { return pageCheckout("requires_escalation", 500, needsBank) } // and reads lag
		_, err = s.pay()
		wantError(t, err, checkout.ErrNeedsBuyer)
		s.expect(2, 1)
	})
}

func TestPageIsGivenAMomentToPlaceTheOrder(t *testing.T) {
	asks := pageCheckout("requires_escalation", 500, needsBank)
	incomplete := pageCheckout("incomplete", 500, needsBank)
	for name, c := range map[string]struct{ reply, read string }{
		"the payment was refused":  {asks, asks},
		"the payment was accepted": {pageCheckout("complete_in_progress", 500), asks},
		"the status is incomplete": {incomplete, incomplete},
	} {
		t.Run(name, func(t *testing.T) {
			onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
				s.complete = func() string {
					s.show(c.read)
					return c.reply
				}
				s.present = func(*payment.Challenge) { s.placeSoon() }
				testkit.Must(s.pay())(t)
				s.expect(1, 1)
			})
		})
	}
}

func TestPaymentAfterAPageIsAwaitedThoughReadsStillAskForIt(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string {
			if s.sends == 1 {
				return s.show(pageCheckout("requires_escalation", 500, needsBank))
			}
			s.placeSoon()
			return pageCheckout("complete_in_progress", 500)
		}
		testkit.Must(s.pay())(t)
		s.expect(2, 1)
	})
}

func TestPageIsNotShownOnceAReadHasOtherTerms(t *testing.T) {
	dearer := pageCheckout("requires_escalation", 9000, needsBank)
	shown, err := pageScript{
		before: pageCheckout("ready_for_complete", 500, oldDecline), // which makes the wallet read before the page
		reply:  pageCheckout("requires_escalation", 500, needsBank), during: dearer, after: dearer,
	}.pay(t)
	wantError(t, err, checkout.ErrNeedsBuyer, checkout.ErrTermsChanged)
	if shown != 0 {
		t.Errorf("the page was shown %d times, want never", shown)
	}
}

func TestPaymentInProgressAfterAPageIsAwaitedLongerThanThePage(t *testing.T) {
	for name, opts := range map[string][]ucp.CallOption{"by default": nil, "with a poll timeout": {checkout.WithPollTimeout(time.Minute)}} {
		t.Run(name, func(t *testing.T) {
			onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
				s.complete = func() string { return s.show(pageCheckout("requires_escalation", 500, needsBank)) }
				s.present = func(*payment.Challenge) {
					s.show(pageCheckout("complete_in_progress", 500))
					time.AfterFunc(8*time.Second, func() { s.show(pageOrder) })
				}
				testkit.Must(s.pay(opts...))(t)
				s.expect(1, 1)
			})
		})
	}
}

func TestOrderReadAfterAPageOutlastsLaterReads(t *testing.T) {
	asks := pageCheckout("requires_escalation", 500, needsBank)
	for name, later := range map[string]func() (int, string){
		"they lag":          func() (int, string) { return http.StatusOK, asks },
		"they find nothing": func() (int, string) { return http.StatusNotFound, `{"code":"not_found","content":"No such checkout."}` },
	} {
		t.Run(name, func(t *testing.T) {
			onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
				s.complete = func() string {
					s.show(asks)
					return pageCheckout("complete_in_progress", 500)
				}
				s.present = func(*payment.Challenge) {
					s.answerRead = func() (int, string) {
						s.answerRead = later
						return http.StatusOK, pageOrder
					}
				}
				testkit.Must(s.pay())(t)
				s.expect(1, 1)
			})
		})
	}
}

func TestWaitAfterAPageLeavesTimeToComplete(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string {
			if s.sends > 1 {
				return pageOrder
			}
			return s.show(pageCheckout("requires_escalation", 500, needsBank))
		}
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		defer cancel()
		testkit.Must(s.wallet.Pay(ctx, s.shop, s.reviewed, payment.With(payment.Token(ucptest.HandlerName, pageToken))))(t)
		s.expect(2, 1)
	})
}

func TestHeldPaymentIsAwaitedAfterARead(t *testing.T) {
	for name, c := range map[string]struct {
		refreshes, resumes bool
		old                []string // messages that stay throughout
		replyOmitsOld      bool
	}{
		"Get then Wait":                  {},
		"Refresh then Wait":              {refreshes: true},
		"Refresh then Resume":            {refreshes: true, resumes: true},
		"Wait beside an old decline":     {refreshes: true, old: []string{oldDecline}},
		"Resume beside an old decline":   {refreshes: true, resumes: true, old: []string{oldDecline}},
		"the reply omits an old decline": {resumes: true, old: []string{oldDecline}, replyOmitsOld: true},
	} {
		t.Run(name, func(t *testing.T) {
			ready := pageCheckout("ready_for_complete", 500, c.old...)
			onStage(t, ready, func(t *testing.T, s *stage) {
				reply := pageCheckout("complete_in_progress", 500, c.old...)
				if c.replyOmitsOld {
					reply = pageCheckout("complete_in_progress", 500)
				}
				s.complete = func() string { return s.show(reply) }
				co, err := s.pay()
				wantError(t, err, checkout.ErrPending)

				client := checkout.NewClient(s.shop)
				s.show(pageCheckout("requires_escalation", 500, append(c.old, needsBank)...))
				if c.refreshes {
					co = testkit.Must(client.Refresh(t.Context(), co))(t)
				} else {
					testkit.Must(client.Get(t.Context(), co.ID))(t)
				}
				s.show(ready) // the buyer has verified
				s.placeSoon()
				if c.resumes {
					co, err = s.wallet.Resume(t.Context(), s.shop, co)
				} else {
					co, err = client.Wait(t.Context(), co)
				}
				if err != nil || co.Order == nil {
					t.Errorf("got %v and %v, want the order", co, err)
				}
				s.expect(1, 0)
			})
		})
	}
}

func TestHeldPaymentIsAwaitedBesideAnOldDeclineAfterAReadDuringAFrame(t *testing.T) {
	declined := pageCheckout("ready_for_complete", 500, oldDecline)
	onStage(t, declined, func(t *testing.T, s *stage) {
		s.complete = func() string {
			return s.show(withActions(pageCheckout("complete_in_progress", 500, oldDecline), payment.ChallengeThreeDS))
		}
		s.present = func(*payment.Challenge) {
			s.show(pageCheckout("requires_escalation", 500, oldDecline, needsBank))
			testkit.Must(checkout.NewClient(s.shop).Get(t.Context(), s.reviewed.ID))(t)
			s.show(declined)
			s.placeSoon()
		}
		if co, err := s.pay(); err != nil || co.Order == nil {
			t.Errorf("got %v and %v, want the order", co, err)
		}
		s.expect(1, 1)
	})
}

func TestHeldPaymentIsAwaitedAgainBesideTheDeclineOfTheFirstCard(t *testing.T) {
	declined := pageCheckout("ready_for_complete", 500, oldDecline)
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string { return s.show(declined) }
		var err error
		s.reviewed, err = s.pay()
		wantError(t, err, checkout.ErrNotPlaced)

		s.complete = func() string { return s.show(pageCheckout("complete_in_progress", 500, oldDecline)) }
		pending, err := s.pay()
		wantError(t, err, checkout.ErrPending)

		client := checkout.NewClient(s.shop)
		s.show(pageCheckout("requires_escalation", 500, oldDecline, needsBank))
		_, err = client.Wait(t.Context(), pending)
		wantError(t, err, checkout.ErrNeedsBuyer)

		s.show(declined) // the buyer has verified
		s.placeSoon()
		if co, err := client.Wait(t.Context(), pending); err != nil || co.Order == nil {
			t.Errorf("got %v and %v, want the order", co, err)
		}
		s.expect(2, 0)
	})
}

func TestHeldSecondPaymentIsAwaitedFromAnOlderCopy(t *testing.T) {
	declined := pageCheckout("ready_for_complete", 500, oldDecline)
	for name, fromReviewed := range map[string]bool{"the reviewed one": true, "that of the first payment": false} {
		t.Run(name, func(t *testing.T) {
			onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
				client := checkout.NewClient(s.shop)
				s.complete = func() string { return s.show(pageCheckout("complete_in_progress", 500)) }
				first, err := s.pay()
				wantError(t, err, checkout.ErrPending)
				s.show(declined)
				s.reviewed = testkit.Must(client.Refresh(t.Context(), first))(t)

				s.complete = func() string { return s.show(pageCheckout("complete_in_progress", 500, oldDecline)) }
				second, err := s.pay()
				wantError(t, err, checkout.ErrPending)
				s.show(pageCheckout("requires_escalation", 500, oldDecline, needsBank))
				_, err = client.Wait(t.Context(), second)
				wantError(t, err, checkout.ErrNeedsBuyer)

				older := first
				if fromReviewed {
					older = s.reviewed
				}
				s.show(declined) // the buyer has verified
				s.placeSoon()
				if co, err := client.Wait(t.Context(), older); err != nil || co.Order == nil {
					t.Errorf("got %v and %v, want the order", co, err)
				}
				s.expect(2, 0)
			})
		})
	}
}

func TestDeclineOfAHeldPaymentIsReportedAfterARefresh(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string { return s.show(pageCheckout("complete_in_progress", 500)) }
		co, err := s.pay()
		wantError(t, err, checkout.ErrPending)

		client := checkout.NewClient(s.shop)
		s.show(pageCheckout("requires_escalation", 500, needsBank))
		co = testkit.Must(client.Refresh(t.Context(), co))(t)
		s.show(pageCheckout("ready_for_complete", 500, oldDecline))
		co = testkit.Must(client.Refresh(t.Context(), co))(t)
		_, err = client.Wait(t.Context(), co)
		wantError(t, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
	})
}

func TestHeldPaymentIsAwaitedThoughThePageIsReworded(t *testing.T) {
	ready, asks := pageCheckout("ready_for_complete", 500), pageCheckout("requires_escalation", 500, needsBank)
	onStage(t, ready, func(t *testing.T, s *stage) {
		s.complete = func() string {
			s.show(asks)
			return pageCheckout("complete_in_progress", 500, needsBank)
		}
		s.present = func(*payment.Challenge) {
			s.show(strings.Replace(asks, "Verify with", "Waiting for", 1))
			time.AfterFunc(time.Second, func() { s.show(ready) })
			time.AfterFunc(6*time.Second, func() { s.show(pageOrder) })
		}
		testkit.Must(s.pay())(t)
		s.expect(1, 1)
	})
}

func TestOrderReadBeforeAPageIsReturned(t *testing.T) {
	for _, code := range []string{"requires_3ds", "needs_review"} {
		t.Run(code, func(t *testing.T) {
			// The earlier decline makes the wallet read before the page.
			onStage(t, pageCheckout("ready_for_complete", 500, oldDecline), func(t *testing.T, s *stage) {
				s.complete = func() string {
					s.show(pageOrder)
					return pageCheckout("requires_escalation", 500, strings.Replace(needsBank, "requires_3ds", code, 1))
				}
				if co, err := s.pay(); err != nil || co.Order == nil {
					t.Errorf("got %v and %v, want the order", co, err)
				}
				s.expect(1, 0)
			})
		})
	}
}

func TestHandlersDeclineAfterAPageLeavesTheOrderToTheBuyer(t *testing.T) {
	r := newRig(t, styles["page"].option)
	inner := r.cfg.Handlers[0]
	r.rebuild(handlerFunc{processor, func(ctx context.Context, o payment.Offer) (*payment.Acquired, error) {
		if len(r.shown) > 0 {
			return nil, ucp.ErrPaymentDeclined
		}
		return inner.Acquire(ctx, o)
	}})
	co, err := r.pay(by(processor, ucptest.CardChallenge))
	wantError(t, err, checkout.ErrNeedsBuyer, ucp.ErrPaymentDeclined)
	testkit.Must(r.business.PayOnPage(co.ID))(t)
	r.expect(1, 1)
}

func TestFixableErrorOfThePagesPaymentLeavesTheOrderToTheBuyer(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.askThen(pageOrder)
		s.present = func(*payment.Challenge) {
			s.show(pageCheckout("complete_in_progress", 500))
			time.AfterFunc(2*time.Second, func() { s.show(pageCheckout("incomplete", 500, badPhone)) })
		}
		_, err := s.pay()
		wantError(t, err, checkout.ErrNeedsBuyer)
		s.expect(1, 1)
	})
}

func TestRepeatAfterAPageLeavesTheOrderToTheBuyer(t *testing.T) {
	const verifying = `{"type":"error","code":"invalid","severity":"recoverable","content":"Still verifying."}`
	refusal := pageCheckout("incomplete", 500, verifying)
	for name, afterPage := range map[string]string{
		"the terms changed":                 pageCheckout("ready_for_complete", 900),
		"the second completion was refused": pageCheckout("requires_escalation", 500, needsBank),
	} {
		t.Run(name, func(t *testing.T) {
			onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
				s.complete = func() string {
					if s.sends > 1 {
						return s.show(refusal)
					}
					return s.show(pageCheckout("requires_escalation", 500, needsBank))
				}
				s.present = func(*payment.Challenge) { s.show(afterPage) }
				for call := 1; call <= 2; call++ {
					if _, err := s.pay(ucp.WithIdempotencyKey("k")); !errors.Is(err, checkout.ErrNeedsBuyer) {
						t.Errorf("call %d: got %v, want %v", call, err, checkout.ErrNeedsBuyer)
					}
				}
				if s.shown != 1 {
					t.Errorf("challenges shown: got %d, want 1", s.shown)
				}
			})
		})
	}
}

func TestRepeatWithTheReturnedCheckoutLeavesTheOrderToTheBuyer(t *testing.T) {
	r := newRepricingRig(t)
	co, limit := r.checkout(), checkout.WithSpendingLimit(ucp.Money{Amount: 15_00, Currency: "USD"})
	for range 2 {
		var err error
		co, err = r.wallet.Pay(t.Context(), r.shop, co, challenged, sameKey, limit)
		wantError(t, err, checkout.ErrNeedsBuyer)
	}
	testkit.Must(r.business.PayOnPage(co.ID))(t)
	r.expect(1, 1)
}

func TestRepeatAfterAPageShownWithoutASendLeavesTheOrderToTheBuyer(t *testing.T) {
	r := newRepricingRig(t)
	reviewed, cannotPresent := r.checkout(), r.cfg
	cannotPresent.Present = nil
	earlier := testkit.Must(payment.NewWallet(cannotPresent))(t) // as before a restart
	for _, wallet := range []*payment.Wallet{earlier, r.wallet, r.wallet} {
		_, err := wallet.Pay(t.Context(), r.shop, reviewed, challenged, sameKey)
		wantError(t, err, checkout.ErrNeedsBuyer)
	}
	if len(r.shown) != 1 {
		t.Errorf("challenges shown: got %d, want 1", len(r.shown))
	}
	testkit.Must(r.business.PayOnPage(reviewed.ID))(t)
	r.expect(1, 1)
}

func TestRepeatWhileThePageIsOpenLeavesTheOrderToTheBuyer(t *testing.T) {
	r := newRepricingRig(t)
	reviewed, reprice := r.checkout(), r.finish
	var repeated error
	r.finish = func(ctx context.Context, c *payment.Challenge) error {
		testkit.Must(0, reprice(ctx, c))(t)
		_, repeated = r.wallet.Pay(t.Context(), r.shop, reviewed, challenged, sameKey)
		testkit.Must(r.business.PayOnPage(reviewed.ID))(t)
		return nil
	}
	testkit.Must(r.wallet.Pay(t.Context(), r.shop, reviewed, challenged, sameKey))(t)
	wantError(t, repeated, checkout.ErrNeedsBuyer)
	r.expect(1, 1)
}

func TestEarlierDeclineIsNotTheResultOfARepeatAfterAPage(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500, oldDecline), func(t *testing.T, s *stage) {
		s.complete = func() string {
			if s.sends > 1 {
				return s.show(pageCheckout("incomplete", 500, oldDecline, badPhone))
			}
			return s.show(pageCheckout("requires_escalation", 500, oldDecline, needsBank))
		}
		for range 2 {
			_, err := s.pay(sameKey)
			wantError(t, err, checkout.ErrNeedsBuyer)
		}
		s.expect(3, 1) // the repeat sends the second completion again
	})
}

func TestRepeatOfAPagesPendingPaymentLeavesAFixableErrorToTheBuyer(t *testing.T) {
	for name, fromReturned := range map[string]bool{"with the reviewed checkout": false, "with the returned checkout": true} {
		t.Run(name, func(t *testing.T) {
			onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
				s.askThen(pageOrder)
				s.present = func(*payment.Challenge) { s.show(pageCheckout("complete_in_progress", 500)) }
				co, err := s.pay(sameKey)
				wantError(t, err, checkout.ErrPending)
				if fromReturned {
					s.reviewed = co
				}
				time.AfterFunc(2*time.Second, func() { s.show(pageCheckout("incomplete", 500, badPhone)) })
				_, err = s.pay(sameKey)
				wantError(t, err, checkout.ErrNeedsBuyer)
				s.expect(1, 1)
			})
		})
	}
}

func TestRepeatUnderTheErrorsKeyLeavesTheOrderToTheBuyer(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string {
			if s.sends > 1 {
				return s.show(pageCheckout("incomplete", 500, badPhone))
			}
			return s.show(pageCheckout("requires_escalation", 500, needsBank))
		}
		_, err := s.pay()
		wantError(t, err, checkout.ErrNeedsBuyer)
		e, ok := errors.AsType[*ucp.Error](err)
		if !ok || e.IdempotencyKey == "" {
			t.Fatalf("got %v, want an error with an idempotency key", err)
		}
		_, err = s.pay(ucp.WithIdempotencyKey(e.IdempotencyKey))
		wantError(t, err, checkout.ErrNeedsBuyer)
		s.expect(3, 1) // the repeat sends the second completion again
	})
}

// A gateway answers 429 although the business took the payment, which then waits for 3-D Secure.
func TestThrottledPaymentThatAsksAnewForTheBuyerIsAwaited(t *testing.T) {
	const needsReview = `{"type":"error","code":"high_value_order","severity":"requires_buyer_review","content":"Review the order."}`
	onStage(t, pageCheckout("requires_escalation", 500, needsReview), func(t *testing.T, s *stage) {
		s.status = http.StatusTooManyRequests
		s.complete = func() string {
			if s.sends > 1 {
				return s.show(pageOrder)
			}
			s.show(pageCheckout("requires_escalation", 500, needsBank))
			return `{"code":"rate_limited","content":"Slow down."}`
		}
		s.present = func(*payment.Challenge) {
			s.show(pageCheckout("ready_for_complete", 500))
			s.placeSoon()
		}
		if co, err := s.pay(); err != nil || co.Order == nil {
			t.Errorf("got %v and %v, want the order", co, err)
		}
		s.expect(1, 1)
	})
}
