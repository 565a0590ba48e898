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

func TestEscalationOfAnAcceptedPaymentAllowsNoSecond(t *testing.T) {
	escalated := Reading{Status: statusEscalated, Messages: []ucp.Message{{Type: ucp.MessageError, Code: "requires_3ds"}}}
	sent := Progress{}.Send(Reading{Status: statusReady}, "k", false)
	held := sent.Read(Reading{Status: statusInProgress}).Read(escalated)
	for name, c := range map[string]struct {
		p    Progress
		want bool
	}{
		"the reply turned it down": {sent.Reply(escalated, 200), true},
		"only reads showed it":     {held, false},
		"a gateway answered":       {sent.Fail(&ucp.Error{Status: 429}).Read(escalated), false},
		"a later call finds it":    {Begin(Progress{}, held).Read(escalated).Withhold(true), false},
	} {
		e := &ucp.Error{}
		Mark(e, c.p)
		if got := AwaitsOnlyTheBuyer(e); got != c.want {
			t.Errorf("%s: got %t, want %t", name, got, c.want)
		}
	}
}
