package ap2_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/ap2"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestMonthsAreCalendarMonths(t *testing.T) {
	for _, c := range []struct {
		frequency  ap2.Frequency
		first, due string
	}{
		{ap2.FrequencyMonthly, "2001-01-30", "2001-02-28"},
		{ap2.FrequencyQuarterly, "2000-03-31", "2000-06-30"},
		{ap2.FrequencyAnnually, "2000-02-29", "2001-02-28"},
	} {
		synctest.Test(t, func(t *testing.T) {
			time.Sleep(time.Until(must(time.Parse(time.DateOnly, c.first))))
			p, agent, in := offline(body(usd(540), "guide")), newAgent(&store.Memory{}), intent(10000)
			in.Frequency, in.ExpiresAt = c.frequency, time.Now().AddDate(2, 0, 0)
			open := must(newIssuer().Open(t.Context(), in))
			must(agent.Close(t.Context(), open, p))
			time.Sleep(time.Until(must(time.Parse(time.DateOnly, c.due))) - time.Second)
			_, err := agent.Close(t.Context(), open, p)
			wantError(t, err, "due at "+c.due, ap2.ErrConstraint)
			time.Sleep(time.Second)
			testkit.Must(agent.Close(t.Context(), open, p))(t)
		})
	}
}

func TestLostRepliesOfTheStore(t *testing.T) {
	ctx, p, agent := t.Context(), offline(body(usd(540), "guide")), newAgent(&testkit.LossyStore{})
	open := must(newIssuer().Open(ctx, intent(0)))
	closed := testkit.Must(agent.Close(ctx, open, p))(t)
	testkit.Must(0, agent.Release(ctx, closed))(t)
	testkit.Must(agent.Close(ctx, open, p))(t)
	testkit.Must(0, agent.Revoke(ctx, open))(t)
	if usage := must(agent.Usage(ctx, open)); usage.Purchases != 1 {
		t.Errorf("got %d purchases, want 1", usage.Purchases)
	}
}

// A blindStore shows nothing that has been written until it is mended.
type blindStore struct {
	testkit.LossyStore
	mended bool
}

func (s *blindStore) Get(ctx context.Context, key string) ([]byte, error) {
	value, err := s.LossyStore.Get(ctx, key)
	if err == nil && !s.mended {
		return nil, errors.New("the store is down")
	}
	return value, err
}

func TestUncertainReservationCanBeReleased(t *testing.T) {
	ctx, p, shared := t.Context(), offline(body(usd(540), "guide")), &blindStore{}
	agent, open := newAgent(shared), must(newIssuer().Open(ctx, intent(0)))
	unsigned, err := agent.Close(ctx, open, p)
	wantError(t, err, "may have taken effect", testkit.ErrReplyLost)
	if unsigned == nil || unsigned.AP2 != nil {
		t.Fatalf("got %v, want a reservation with no mandates", unsigned)
	}
	shared.mended = true
	testkit.Must(0, agent.Release(ctx, unsigned))(t)
	testkit.Must(agent.Close(ctx, open, p))(t)
}

func TestFailedFetchIsNoBadSignature(t *testing.T) {
	ctx := t.Context()
	down := func(context.Context, string) (ucp.JWK, error) {
		return ucp.JWK{}, &ucp.Error{Operation: "discovery", Status: 404, Kinds: []error{ucp.ErrNotFound}}
	}
	mandates := must(newIssuer().Authorize(ctx, offline(body(usd(540), "guide"))))
	_, ofBusiness := ap2.VerifyCheckout(ctx, sign(body(usd(540), "guide")), down)
	_, ofIssuer := ap2.Verify(ctx, mandates, ap2.Expect{Issuers: ap2.Trust{Keys: down}})
	for _, err := range []error{ofBusiness, ofIssuer} {
		for kind, want := range map[error]bool{ucp.ErrUnavailable: true, ucp.ErrSignature: false, ap2.ErrInvalid: false, ucp.ErrNotFound: false} {
			if got := errors.Is(err, kind); got != want {
				t.Errorf("%v matches %q: got %t, want %t", err, kind, got, want)
			}
		}
	}
}
