package completion

import (
	"testing"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestRecordedResendOutlivesTheFirstRefusal(t *testing.T) {
	refused := Progress{State: Unconfirmed, Request: "first", Key: "k"}
	p := refused.With(call.Unanswered{Key: "k", Resent: true})
	if got := p.Read(Reading{Status: statusReady}).State; got != InDoubt {
		t.Errorf("got %q, want %q", got, InDoubt)
	}
}

func TestDeclineOfAnEarlierPaymentIsNotOurs(t *testing.T) {
	p := Progress{State: Accepted}.With(call.Unanswered{Key: "k"})
	declined := Reading{Status: statusIncomplete, Messages: []ucp.Message{{Type: ucp.MessageError, Code: "payment_failed"}}}
	if got := p.Read(declined).State; got != InDoubt {
		t.Errorf("got %q, want %q", got, InDoubt)
	}
}

func TestRequestOfThePageIsNotRepeated(t *testing.T) {
	if p := (Progress{}).With(call.Unanswered{Foreign: true}).Read(Reading{Status: statusReady}); p.MaySend() {
		t.Errorf("got %+v, which may send; want it not to", p)
	}
}

func TestRequestOfThePageKnowsEarlierErrors(t *testing.T) {
	declined := Reading{Status: statusIncomplete, Messages: []ucp.Message{{Type: ucp.MessageError, Code: "payment_failed"}}}
	p := Progress{}.With(call.Unanswered{Foreign: true}).Knowing(Reading{}, OldErrors{}.afterWrite(declined.Messages))
	if got := p.Read(Reading{Status: statusInProgress}).Read(declined).State; got != Accepted {
		t.Errorf("got %q, want %q", got, Accepted)
	}
}

func TestJoinKeepsErrorsThatReadsHaveYetToShow(t *testing.T) {
	declined := Reading{Status: statusIncomplete, Messages: []ucp.Message{{Type: ucp.MessageError, Code: "payment_failed"}}}
	own := Progress{State: Accepted, Foreign: true, OldErrors: OldErrors{}.afterWrite(declined.Messages)}
	if got := own.Join(Progress{State: Accepted}).Read(declined).State; got != Accepted {
		t.Errorf("got %q, want %q", got, Accepted)
	}
}

func TestUnfamiliarStatusLeavesAnOldErrorOld(t *testing.T) {
	declined := []ucp.Message{{Type: ucp.MessageError, Code: "payment_failed"}}
	p := Progress{State: Accepted, OldErrors: OldErrors{}.afterWrite(declined)}
	p = p.Read(Reading{Status: "payment_failed", Messages: declined}).Read(Reading{Status: statusReady, Messages: declined})
	if p.State != Accepted {
		t.Errorf("got %q, want %q", p.State, Accepted)
	}
}
