package saved

import (
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestResendOvertakesTheFirstRun(t *testing.T) {
	r := &Record{dir: t.TempDir(), Name: "checkout-1"}
	first := Attempt{Format: stateFormat, IdempotencyKey: "k"}
	testkit.Must(0, r.BeginAttempt("k"))(t)
	if r.Overtaken(&first) {
		t.Error("before a resend: got overtaken, want not")
	}
	testkit.Must(0, r.ResendAttempt(first))(t)
	if !r.Overtaken(&first) {
		t.Error("after a resend: got not overtaken, want it")
	}
	testkit.Must(0, r.EndAttempt())(t)
	if err := r.ResendAttempt(first); err == nil {
		t.Error("resending an attempt that has ended: got nil, want an error")
	}
}

func TestCheckoutHasOneNameUnderTwoOrigins(t *testing.T) {
	dir, co := t.TempDir(), &checkout.Checkout{ID: "c", Status: checkout.StatusReadyForComplete}
	at := func(origin string) *Record {
		return &Record{Format: stateFormat, dir: dir, ConnectionSettings: ConnectionSettings{Business: origin}, Endpoint: "https://api.shop.example"}
	}
	first, second := at("https://shop.example"), at("https://www.shop.example")
	testkit.Must(0, first.Keep(co))(t)
	testkit.Must(0, second.Adopt(co))(t)
	if second.Name != first.Name {
		t.Errorf("got the name %q, want %q", second.Name, first.Name)
	}
}

func TestAttemptThatHasEndedIsNotRepeated(t *testing.T) {
	r := &Record{dir: t.TempDir(), Name: "checkout-1"}
	testkit.Must(0, r.BeginAttempt("k"))(t)
	mayRepeat := call.Collect(nil, []ucp.CallOption{r.WhileAttempting(&Attempt{IdempotencyKey: "k"})}).BeforeRepeat
	testkit.Must(0, mayRepeat())(t)
	testkit.Must(0, r.EndAttempt())(t)
	if mayRepeat() == nil {
		t.Error("got nil, want a refusal")
	}
}
