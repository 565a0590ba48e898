package payment_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestTokenWorksOnceWhenTheStoreLosesReplies(t *testing.T) {
	tokenizer := newTokenizer(t, &testkit.LossyStore{})
	token := issue(t, tokenizer)
	for _, want := range []int{http.StatusOK, http.StatusNotFound} {
		if got := detokenize(tokenizer, "shop", redeem, token).Code; got != want {
			t.Errorf("got HTTP %d, want %d", got, want)
		}
	}
}

func TestActionsRunWhenTheStoreLosesReplies(t *testing.T) {
	r := newRig(t, ucptest.WithThreeDS())
	r.cfg.Store = &testkit.LossyStore{}
	r.rebuild()
	testkit.Must(r.wallet.Pay(t.Context(), r.shop, r.checkout(), challenged))(t)
	if got := len(r.shown); got != 2 {
		t.Errorf("got %d actions, want the collection and the challenge", got)
	}
}

func TestFallbackToMemoryIsLoggedOnce(t *testing.T) {
	r := newRig(t, ucptest.WithThreeDS())
	p := testkit.Platform(t, negotiate.Config{
		PaymentHandlers: r.wallet.Declarations(), PaymentAuthentication: true, Logger: r.logger, Store: &store.Memory{},
	})
	r.shop = testkit.Must(p.Connect(t.Context(), r.business.URL))(t)
	for range 2 {
		testkit.Must(r.pay(by(platform, ucptest.CardChallenge)))(t)
	}
	for _, setting := range []string{"payment.Config.Store", "payment.TokenizerConfig.Store"} {
		if got := strings.Count(r.logs.String(), setting); got != 1 {
			t.Errorf("%s: got %d warnings, want 1", setting, got)
		}
	}
}
