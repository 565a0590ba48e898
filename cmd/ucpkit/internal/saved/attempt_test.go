package saved

import (
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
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
