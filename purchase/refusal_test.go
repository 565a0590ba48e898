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
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// refuse turns an answer into a 400 whose words do not tell of another payment.
func refuse(resp *http.Response, code string) {
	_ = resp.Body.Close()
	resp.StatusCode, resp.ContentLength = http.StatusBadRequest, -1
	resp.Body = io.NopCloser(strings.NewReader(`{"code":"` + code + `","content":"The checkout cannot be changed now."}`))
}

// behindRepeatingGateway returns a replica whose completion arrives twice. The
// business accepts the first copy, meanwhile runs, and the replica gets the second's 400.
func (r *rig) behindRepeatingGateway(meanwhile func(), adjust ...func(*purchase.Config)) *purchase.Ledger {
	return r.replica(append(adjust, r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			meanwhile()
			refuse(resp, "bad_request")
		}
	}))...)
}

// stallRefusal pays for "a" behind a repeating gateway, and holds the 400 back until release is called.
func (r *rig) stallRefusal() (release func()) {
	sent, resume, done := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	sender := r.behindRepeatingGateway(func() {
		close(sent)
		<-resume
	})
	go func() {
		_, err := sender.Complete(r.t.Context(), "a", pay(ucptest.TokenAsync), quick)
		done <- err
	}()
	<-sent
	return func() {
		close(resume)
		wantError(r.t, <-done, checkout.ErrPending)
	}
}

// wantHeldUntilPlaced checks that the payment of "a" is held, and that a sweep finds its order once reads show one.
func (r *rig) wantHeldUntilPlaced() {
	r.t.Helper()
	r.want("a", purchase.StateUnsettled, guide)
	sweeper := r.replica(r.editing(func(co map[string]any) {
		co["status"], co["order"] = "completed", map[string]any{"id": "o", "permalink_url": "https://shop.example/o"}
	}))
	r.store.makeDue(r.t)
	testkit.Must(0, sweeper.Sweep(r.t.Context()))(r.t)
	r.want("a", purchase.StatePlaced, guide)
	r.wantSends(1)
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
	checker := r.replica(r.afterFirst(http.MethodGet, r.stallRefusal()))
	testkit.Must(checker.Check(t.Context(), "a"))(t)
	r.want("a", purchase.StateUnsettled, guide)
}

func TestPaymentInProgressIsHeldThoughARefusalOvertakesASecondComplete(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	second := r.replica(r.afterFirst(http.MethodGet, r.stallRefusal()))
	_, err := second.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	r.wantHeldUntilPlaced()
}

func TestPaymentInProgressIsHeldThoughItsRefusalIsWrittenTwice(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	losesReply := false
	write := func(write recordWrite) (bool, error) {
		written, err := write()
		if !losesReply || !written {
			return written, err
		}
		losesReply = false
		r.store.failWith(func(call int) (bool, bool) { return call == 1, false }) // the read that would show that it landed
		return false, errDown
	}
	sender := r.behindRepeatingGateway(func() {
		testkit.Must(r.Check(t.Context(), "a"))(t)
		losesReply = true
	}, func(cfg *purchase.Config) { cfg.Store = recordHookStore{r.store, write} })
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	r.wantHeldUntilPlaced()
}

func TestPaymentInProgressIsHeldThoughReadsFailOnceItsRefusalOvertakesASweep(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	release := r.stallRefusal()
	sweeper := r.replica(r.afterFirst(http.MethodGet, func() {
		release()
		r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusServiceUnavailable, Times: -1})
	}))
	r.store.makeDue(t)
	testkit.Must(0, sweeper.Sweep(t.Context()))(t)
	r.business.ClearFaults()
	r.wantHeldUntilPlaced()
}

func TestRefusedPurchaseIsNotReplacedWhileItsPaymentIsInProgress(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	co := r.open("a")
	release := r.stallRefusal()
	checker := r.replica(r.afterFirst(http.MethodGet, func() {
		release()
		_, err := r.Open(t.Context(), r.request("b", co))
		wantError(t, err, purchase.ErrConflict)
	}))
	testkit.Must(checker.Check(t.Context(), "a"))(t)
	r.wantHeldUntilPlaced()
}

func TestPaymentInProgressIsHeldThoughTheReadAfterAPrivacyRefusalFails(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour), ucptest.WithAffiliateAttribution())
	r.open("a")
	sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			refuse(resp, "pii_not_allowed")
			testkit.Must(r.Check(t.Context(), "a"))(t)
			r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusServiceUnavailable, Times: -1})
		}
	}))
	req := pay(ucptest.TokenAsync)
	req.AffiliateAttribution = &ucp.AffiliateAttribution{Provider: "network.example", Token: ucp.NewSecret("affiliate_secret")}
	_, err := sender.Complete(t.Context(), "a", req, quick)
	wantError(t, err, checkout.ErrPending)
	r.business.ClearFaults()
	r.wantHeldUntilPlaced()
}
