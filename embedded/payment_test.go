package embedded_test

import (
	"bytes"
	"context"
	"errors"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/embedded"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// refused checks that a request for a credential gets none.
func (f *fixture) refused(s *embedded.Session, want error) {
	f.tb.Helper()
	reply, err := s.Handle(f.tb.Context(), request("ec.payment.credential_request", f.params()))
	if err == nil || want != nil && !errors.Is(err, want) {
		f.tb.Errorf("got the error %v, want %v", err, want)
	}
	if bytes.Contains(reply, []byte(`"credential"`)) {
		f.tb.Errorf("the page got a credential: %s", reply)
	}
}

func TestNoCredentialWhileAPaymentIsInDoubt(t *testing.T) {
	f := newFixture(t, order("guide"))
	s := f.ready(f.config(), agreeable())
	f.business.Inject(ucptest.Fault{Operation: "complete_checkout", Drop: true})
	req := checkout.CompleteRequest{Payment: ucp.PayWith(card("visa", "1111"))}
	_, _ = checkout.NewClient(f.shop).Complete(t.Context(), f.co, req, checkout.WithPollTimeout(time.Millisecond))
	f.refused(s, nil)
}

func TestNoCredentialWhileAnotherReplicasPaymentIsInDoubt(t *testing.T) {
	f := newFixture(t, order("guide"))
	other := testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), f.business.URL))(t)
	f.business.Inject(ucptest.Fault{Operation: "complete_checkout", Drop: true})
	req := checkout.CompleteRequest{Payment: ucp.PayWith(card("visa", "1111"))}
	f.co, _ = checkout.NewClient(other).Complete(t.Context(), f.co, req, checkout.WithPollTimeout(time.Millisecond))
	f.refused(f.ready(f.config(), agreeable()), nil)
}

func TestNoCredentialIfAPaymentLeavesDuringTheCallback(t *testing.T) {
	f := newFixture(t, order("guide"))
	f.business.Inject(ucptest.Fault{Operation: "complete_checkout", Drop: true})
	cfg := f.config()
	credential := cfg.Credential
	cfg.Credential = func(ctx context.Context, p embedded.Payment) (ucp.Instrument, error) {
		req := checkout.CompleteRequest{Payment: ucp.PayWith(card("visa", "1111"))}
		_, _ = checkout.NewClient(f.shop).Complete(ctx, f.co, req, checkout.WithPollTimeout(time.Millisecond))
		return credential(ctx, p)
	}
	ask(t, f.ready(cfg, agreeable()), "ec.payment.credential_request", f.params(), "invalid_state_error")
}

func TestPageGetsNoCardNumber(t *testing.T) {
	f := newFixture(t, order("guide"))
	cfg := f.config()
	cfg.Credential = func(context.Context, embedded.Payment) (ucp.Instrument, error) {
		in := card("visa", "1111")
		in.Credential = &ucp.Credential{Type: ucp.CredentialPAN, Number: ucp.NewSecret("4111111111111111")}
		return in, nil
	}
	f.refused(f.ready(cfg, agreeable()), ucp.ErrInvalidRequest)
}

func TestNoCredentialOnceTheBusinessStopsSigning(t *testing.T) {
	f := &fixture{tb: t}
	f.shop, f.business = testkit.Shop(t, negotiate.Config{AP2: true}, ucptest.WithAP2())
	f.co = testkit.Must(checkout.NewClient(f.shop).Create(t.Context(), order("guide")))(t)
	f.shop = testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), f.business.URL))(t)
	f.refused(f.ready(f.config(), agreeable()), ucp.ErrSignature)
}
