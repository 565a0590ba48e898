package embedded_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/ucpkit/ucpkit/embedded"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store"
)

func TestUsersOldestPageEnds(t *testing.T) {
	f := newFixture(t, order("guide"))
	cfg := f.handlerConfig("https://agent.example")
	cfg.MaxPagesPerUser = 2
	h := testkit.Must(embedded.NewHandler(cfg))(t)
	users := []string{"other", "buyer", "buyer", "buyer"}
	var pages []string
	for _, user := range users {
		pages = append(pages, testkit.Must(h.OpenCheckout(t.Context(), user, f.shop, f.co))(t))
	}
	for i, want := range []int{http.StatusOK, http.StatusNotFound, http.StatusOK, http.StatusOK} {
		r, w := httptest.NewRequest(http.MethodGet, pages[i], nil), httptest.NewRecorder()
		r.Header.Set("Test-User", users[i])
		h.ServeHTTP(w, r)
		if w.Code != want {
			t.Errorf("page %d: got HTTP %d, want %d", i, w.Code, want)
		}
	}
}

func TestLostRepliesOfTheStore(t *testing.T) {
	f := newFixture(t, order("guide"))
	cfg := f.handlerConfig("https://agent.example")
	cfg.Store, cfg.Keyring = &testkit.LossyStore{}, testkit.Must(store.NewKeyring(make([]byte, 32)))(t)
	h := testkit.Must(embedded.NewHandler(cfg))(t)
	s := load(t, testkit.Must(h.OpenCheckout(t.Context(), "buyer", f.shop, f.co))(t), h, h)
	s.send(request("ec.ready", allDelegations))
	s.post(agreeTo(s.send(request("ec.payment.credential_request", f.params()))))
	if got := f.releases(); got != 1 {
		t.Errorf("got %d credentials, want 1", got)
	}
}
