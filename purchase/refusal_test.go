package purchase_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucptest"
)

// behindRepeatingGateway returns a replica whose completion arrives twice. The
// business accepts the first copy, meanwhile runs, and the replica gets the second's 400.
func (r *rig) behindRepeatingGateway(meanwhile func()) *purchase.Ledger {
	return r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method != http.MethodPost {
			return
		}
		meanwhile()
		_ = resp.Body.Close()
		resp.StatusCode, resp.ContentLength = http.StatusBadRequest, -1
		resp.Body = io.NopCloser(strings.NewReader(`{"code":"bad_request","content":"The checkout cannot be changed now."}`))
	}))
}

func TestRefusalFreesNoPaymentThatACheckSawInProgress(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	sender := r.behindRepeatingGateway(func() { testkit.Must(r.Check(t.Context(), "a"))(t) })
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	r.want("a", purchase.StateUnsettled, guide)
}

func TestPaymentInProgressIsHeldThoughARefusalOvertakesTheCheckThatSawIt(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	read, refused, checked := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	checker := r.replica(r.afterFirst(http.MethodGet, func() {
		close(read)
		<-refused
	}))
	sender := r.behindRepeatingGateway(func() {
		go func() {
			_, err := checker.Check(t.Context(), "a")
			checked <- err
		}()
		<-read
	})
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrNotPlaced) // the sender has only the 400 to go by
	r.want("a", purchase.StateOpen, 0)

	close(refused)
	testkit.Must(0, <-checked)(t)
	r.want("a", purchase.StateUnsettled, guide)
}
