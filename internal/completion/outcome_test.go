package completion

import (
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/ucpkit/ucpkit/ucp"
)

func TestCauseAddsNoSecondOutcome(t *testing.T) {
	cause := fmt.Errorf("%w: %w", ErrOutcomeUnknown, io.EOF)
	err := WithOutcome(&ucp.Error{Err: cause}, ErrNeedsBuyer)
	for target, want := range map[error]bool{ErrNeedsBuyer: true, io.EOF: true, ErrOutcomeUnknown: false} {
		if got := errors.Is(err, target); got != want {
			t.Errorf("matches %q: got %t, want %t", target, got, want)
		}
	}
}

func TestEscalationThatOnlyReadsShowedAllowsNoSecondPayment(t *testing.T) {
	for _, inferred := range []bool{false, true} {
		e := &ucp.Error{}
		Mark(e, WithBuyer, inferred)
		if got := AwaitsOnlyTheBuyer(e); got == inferred {
			t.Errorf("inferred %t: got %t, want the opposite", inferred, got)
		}
	}
}
