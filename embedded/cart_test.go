package embedded_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/embedded"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func (f *fixture) cart() *cart.Cart {
	f.tb.Helper()
	return testkit.Must(cart.NewClient(f.shop).Create(f.tb.Context(), cart.Request{LineItems: order("mug").LineItems}))(f.tb)
}

func TestCartSession(t *testing.T) {
	f := newFixture(t, order("mug"))
	c, cfg := f.cart(), f.config()
	cfg.ColorScheme = embedded.Light
	s := testkit.Must(embedded.NewCartSession(f.shop, c, cfg))(t)
	if want := "?ep_version=2026-08-25&ep_color_scheme=light"; !strings.HasSuffix(s.URL(), want) {
		t.Errorf("the URL is %s, want it to end %s", s.URL(), want)
	}
	ask(t, s, "ep.cart.ready", allDelegations, "")
	ask(t, s, "ep.cart.payment.credential_request", f.params(), "not_supported_error")
	ask(t, s, "ep.cart.start", `{"cart":{"id":"other"}}`, "-32602")

	testkit.Must(cart.NewClient(f.shop).Cancel(t.Context(), c.ID))(t)
	if _, err := s.Handle(t.Context(), notification("ep.cart.complete", `{}`)); !errors.Is(err, ucp.ErrNotFound) || s.Ended() {
		t.Errorf("completing a canceled cart: %v", err)
	}

	f = newFixture(t, order("mug"), ucptest.WithVersion(ucp.VersionFebruaryDraft))
	if _, err := embedded.CartOffer(f.shop, f.cart()); !errors.Is(err, embedded.ErrNotOffered) {
		t.Errorf("a cart before April: %v", err)
	}
}
