package payment_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const (
	oldDecline = `{"type":"error","code":"payment_failed","severity":"recoverable","content":"The first card was declined."}`
	needsBank  = `{"type":"error","code":"requires_3ds","severity":"requires_buyer_input","content":"Verify with your bank."}`
	pageToken  = "tok_live_s3cr3t"
)

func pageCheckout(status string, total int, messages ...string) string {
	return fmt.Sprintf(`{"id":"chk_1","status":%q,"currency":"USD","totals":[{"type":"total","amount":%d}],
		"continue_url":"https://shop.example/3ds","messages":[%s]}`, status, total, strings.Join(messages, ","))
}

// A pageScript is what a business shows around a 3-D Secure page.
type pageScript struct {
	// before, during and after are its reads: before the first completion, after that, and after the page.
	before, during, after string
	// reply answers the first completion. The second places the order.
	reply string
}

// pay returns how often the page was shown.
func (s pageScript) pay(t *testing.T, opts ...ucp.CallOption) (shown int, _ error) {
	var read atomic.Pointer[string]
	var sends atomic.Int32
	read.Store(&s.before)
	shop := testkit.Scripted(t, ucp.Version20260825, ucp.TransportREST, func(request []byte) (int, string) {
		switch {
		case len(request) == 0:
			return http.StatusOK, *read.Load()
		case sends.Add(1) > 1:
			return http.StatusOK, `{"id":"chk_1","status":"completed","order":{"id":"o"}}`
		}
		read.Store(&s.during)
		return http.StatusOK, s.reply
	})
	wallet := testkit.Must(payment.NewWallet(payment.Config{Present: func(context.Context, *payment.Challenge) error {
		shown++
		read.Store(&s.after)
		return nil
	}}))(t)
	reviewed := testkit.Must(checkout.NewClient(shop).Get(t.Context(), "chk_1"))(t)
	_, err := wallet.Pay(t.Context(), shop, reviewed, payment.With(payment.Token(ucptest.HandlerName, pageToken)), opts...)
	return shown, err
}

func TestEarlierDeclineIsNotTheResultOfAChallenge(t *testing.T) {
	declined, asks := pageCheckout("ready_for_complete", 500, oldDecline), pageCheckout("requires_escalation", 500, needsBank)
	asksBeside := pageCheckout("requires_escalation", 500, oldDecline, needsBank)
	for name, c := range map[string]struct {
		script pageScript
		want   error
	}{
		"it stays among the messages": {pageScript{before: declined, reply: asksBeside, during: asksBeside, after: declined}, nil},
		"reads lag":                   {pageScript{before: declined, reply: asks, during: declined, after: declined}, checkout.ErrNeedsBuyer},
		"it was seen to go":           {pageScript{before: declined, reply: asks, during: asks, after: declined}, checkout.ErrNotPlaced},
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

func TestReviewedTermsOutlastAPage(t *testing.T) {
	r := newRig(t, styles["page"].option)
	r.finish = func(_ context.Context, c *payment.Challenge) error {
		r.business.PassChallenge(c.URL)
		r.business.SetPrice("guide", 900)
		return nil
	}
	co, err := r.wallet.Pay(t.Context(), r.shop, r.checkout(), challenged)
	wantError(t, err, checkout.ErrNeedsBuyer, checkout.ErrTermsChanged)
	testkit.Must(r.business.PayOnPage(co.ID))(t)
	if placed := testkit.Must(checkout.NewClient(r.shop).Wait(t.Context(), co))(t); placed.Changes == nil {
		t.Error("got no Changes, want the new price")
	}
}
