package payment_test

import (
	"net/http"
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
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
