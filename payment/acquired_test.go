package payment_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestStoredFormatsOfAcquired(t *testing.T) {
	sample := json.RawMessage(testkit.Must(os.ReadFile("testdata/stored/acquired-1.json"))(t))
	var a payment.Acquired
	if err := json.Unmarshal(sample, &a); err != nil || !a.SingleUse || a.Instrument.Credential.Token.Reveal() != "tok_1" {
		t.Fatalf("got %v, %v", a, err)
	}
	if diff := cmp.Diff(tree(t, sample), tree(t, a)); diff != "" {
		t.Error(diff)
	}
	if err := json.Unmarshal([]byte(`{"v":2}`), &a); err == nil {
		t.Error("a later format was read")
	}
}

func TestAcquiredPaysForOnePurchase(t *testing.T) {
	r, other, ctx := newRig(t), newRig(t), t.Context()
	co := r.checkout()
	offer := testkit.Must(r.wallet.Match(r.shop, co, by(payment.GooglePayName, "alice")))(t)[0]
	var a payment.Acquired
	if err := json.Unmarshal(testkit.Must(json.Marshal(testkit.Must(payment.GooglePayInstrument(offer, googleResult("first")))(t)))(t), &a); err != nil {
		t.Fatal(err)
	}
	want := func(token string) func(*payment.Acquired, error) {
		return func(got *payment.Acquired, err error) {
			t.Helper()
			if err != nil || got.Instrument.Credential.Token.Reveal() != token {
				t.Errorf("got %v, %v; want the token %q", got, err, token)
			}
		}
	}
	want("first")(r.wallet.Acquire(ctx, r.shop, co, payment.Source{Acquired: &a}))
	// The rig's sheet answers with the buyer's id.
	want("bob")(r.wallet.Acquire(ctx, r.shop, co, payment.Source{Acquired: &a, User: "bob"}))
	want("alice")(r.wallet.Acquire(ctx, r.shop, co, payment.Source{Acquired: &a, Amount: 1}))
	want("alice")(r.wallet.Acquire(ctx, r.shop, r.checkout(), payment.Source{Acquired: &a}))
	want("alice")(r.wallet.Acquire(ctx, other.shop, co, payment.Source{Acquired: &a}))

	google, card := &co.UCP.PaymentHandlers[payment.GooglePayName][0], &co.UCP.PaymentHandlers[processor][0]
	google.ID, card.ID = card.ID, google.ID
	want("alice")(r.wallet.Acquire(ctx, r.shop, co, payment.Source{Acquired: &a}))
}

func TestAcquiredThatCannotBeRenewed(t *testing.T) {
	r := newRig(t, ucptest.WithSavedCard())
	for want, a := range map[string]*payment.Acquired{
		"is unknown":       {Instrument: ucp.TokenInstrument(ucptest.HandlerID, "tok")},
		"another purchase": testkit.Must(r.wallet.Acquire(t.Context(), r.shop, r.checkout(), payment.Saved(ucptest.SavedCardID)))(t),
		"to renew it":      testkit.Must(r.wallet.Acquire(t.Context(), r.shop, r.checkout(), payment.Token(payment.GooglePayName, "tok")))(t),
	} {
		if _, err := r.pay(payment.Source{Acquired: a}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	r.expect(0, 0)
}
