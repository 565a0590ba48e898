package completion

import (
	"testing"

	"github.com/ucpkit/ucpkit/internal/call"
)

func TestRecordedResendOutlivesTheFirstRefusal(t *testing.T) {
	refused := Progress{State: Unconfirmed, Request: "first", Key: "k"}
	p := Begin(refused, call.Unanswered{Key: "k", Resent: true}, Progress{})
	if got := p.Read(Reading{Status: statusReady}).State; got != InDoubt {
		t.Errorf("got %q, want %q", got, InDoubt)
	}
}
